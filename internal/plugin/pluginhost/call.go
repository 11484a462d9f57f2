package pluginhost

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/notaryproject/notation-plugin-framework-go/plugin"

	"github.com/signet-oci/signet/internal/base/bounded"
	"github.com/signet-oci/signet/internal/base/childenv"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	// maxOutput bounds each of a plugin's two output streams.
	maxOutput = 8 << 20
	// maxExcerpt bounds how much of a plugin's own words goes into an error.
	maxExcerpt = 2000
	// maxErrorDetails bounds how many entries of a plugin's errorMetadata are shown.
	maxErrorDetails = 10
	// pipeGrace is how long a plugin's children may keep its output open after it has ended.
	pipeGrace = time.Second
)

var (
	errTooMuchOutput = errors.New("too much output")
	errTimedOut      = errors.New("timed out")
)

// request is the request of one command of the plugin contract.
type request interface{ Command() plugin.Command }

// call runs one command. The request goes on standard input, never in arguments.
func call[Response any](ctx context.Context, p *Plugin, request request) (Response, error) {
	var response Response
	input, err := json.Marshal(request)
	if err != nil {
		return response, fault.Invalidf("cannot write a request for the plugin %q: %w", p.name, err)
	}
	output, err := p.run(ctx, request.Command(), input)
	if err != nil {
		return response, err
	}
	response, err = strictjson.Decode[Response](output)
	if err != nil {
		return response, fault.Invalidf("the plugin %q gave a malformed answer to %s: %w",
			p.name, request.Command(), err)
	}
	return response, nil
}

// run starts the plugin, and returns its standard output. It stops one that hangs or writes too much.
func (p *Plugin) run(parent context.Context, command plugin.Command, input []byte) ([]byte, error) {
	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	timer := time.AfterFunc(p.Timeout, func() { stop(errTimedOut) })
	defer timer.Stop()

	tooMuch := func() { stop(errTooMuchOutput) }
	stdout := &bounded.Buffer{Limit: maxOutput, OnOverflow: tooMuch}
	stderr := &bounded.Buffer{Limit: maxOutput, OnOverflow: tooMuch}
	cmd := exec.CommandContext(ctx, p.path, string(command))
	cmd.Stdin = bytes.NewReader(input)
	cmd.Stdout = stdout
	cmd.Stderr = stderr
	cmd.WaitDelay = pipeGrace
	cmd.Env = childenv.Environ(p.secrets...)

	err := runInProcessGroup(cmd)
	exit, exited := errors.AsType[*exec.ExitError](err)
	cause := context.Cause(ctx)
	switch {
	case stdout.Overflowed(), stderr.Overflowed():
		return nil, fault.Invalidf("the plugin %q wrote more than %d MiB in answer to %s, and was stopped",
			p.name, maxOutput>>20, command)
	case err == nil, errors.Is(err, exec.ErrWaitDelay):
		return stdout.Bytes(), nil
	case errors.Is(cause, errTimedOut):
		return nil, fault.Unavailablef("the plugin %q did not answer %s within %s, and was stopped",
			p.name, command, p.Timeout)
	case cause != nil:
		return nil, fault.Unavailablef("the plugin %q was stopped during %s: %w", p.name, command, cause)
	case exited:
		return nil, p.failure(command, exit, stderr.Bytes())
	}
	return nil, fault.Invalidf("cannot run the plugin %q: %w", p.name, err).
		WithHint("check that it was built for this system")
}

// failure passes the plugin's own error through.
func (p *Plugin) failure(command plugin.Command, exit *exec.ExitError, stderr []byte) error {
	reported, err := strictjson.Decode[plugin.Error](stderr)
	if err != nil || reported.ErrCode == "" {
		return fault.Invalidf("the plugin %q failed on %s (%w): %s", p.name, command, exit, reasonGiven(string(stderr)))
	}
	errorf := fault.Invalidf
	if reported.ErrCode == plugin.ErrorCodeTimeout || reported.ErrCode == plugin.ErrorCodeThrottled {
		errorf = fault.Unavailablef
	}
	failure := errorf("the plugin %q failed on %s: %s: %s",
		p.name, command, excerpt(string(reported.ErrCode)), reasonGiven(reported.Message))
	names := slices.Sorted(maps.Keys(reported.Metadata))
	for _, name := range names[:min(len(names), maxErrorDetails)] {
		failure = failure.WithDetail("%s: %s", excerpt(name), excerpt(reported.Metadata[name]))
	}
	return failure
}

func reasonGiven(words string) string { return cmp.Or(excerpt(words), "it gave no reason") }

// excerpt shortens a plugin's own words for an error.
func excerpt(words string) string {
	return text.Shorten(strings.TrimSpace(words), maxExcerpt)
}
