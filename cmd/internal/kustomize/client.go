package kustomize

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"time"

	"github.com/signet-oci/signet/internal/base/childenv"
)

// defaultTimeLimit bounds one build, unless the Client has another limit.
const defaultTimeLimit = 2 * time.Minute

// Client starts the program at the first build and keeps it for the others. It is not safe for concurrent use.
type Client struct {
	// Path is where the program is.
	Path      string
	TimeLimit time.Duration

	running *process
}

type process struct {
	cmd      *exec.Cmd
	kill     context.CancelFunc
	requests *json.Encoder
	replies  *json.Decoder
}

// Build builds one kustomization. A build that ends the program or passes a limit fails, and the next starts afresh.
func (c *Client) Build(request Request) Reply {
	reply, err := c.exchange(request)
	if err != nil {
		return Reply{Failure: &Failure{Cause: err.Error(), Message: err.Error()}}
	}
	return reply
}

func (c *Client) exchange(request Request) (reply Reply, err error) {
	if c.running == nil {
		c.running, err = start(c.Path)
		if err != nil {
			return reply, fmt.Errorf("cannot start %s: %w", c.Path, err)
		}
	}
	p := c.running
	limit := c.TimeLimit
	if limit == 0 {
		limit = defaultTimeLimit
	}
	timer := time.AfterFunc(limit, p.kill)
	err = p.requests.Encode(request)
	if err == nil {
		err = p.replies.Decode(&reply)
	}
	inTime := timer.Stop()
	if err == nil && inTime {
		return reply, nil
	}
	c.Close()
	switch {
	case !inTime:
		return reply, fmt.Errorf("it takes longer than the limit of %s", limit)
	case p.cmd.ProcessState.ExitCode() == ExitMemory:
		return reply, fmt.Errorf("it needs more than the limit of %d MiB of memory", MemoryLimit>>20)
	}
	return reply, fmt.Errorf("%s crashed, or is of another release than signet (%s)", c.Path, p.cmd.ProcessState)
}

func start(path string) (*process, error) {
	ctx, kill := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, path, "serve", Protocol)
	cmd.Env = childenv.Environ()
	stdin, stdinErr := cmd.StdinPipe()
	stdout, stdoutErr := cmd.StdoutPipe()
	err := errors.Join(stdinErr, stdoutErr)
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		kill()
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = stdout.Close() }) // in case a plugin holds the other end
	return &process{cmd: cmd, kill: kill, requests: json.NewEncoder(stdin), replies: json.NewDecoder(stdout)}, nil
}

// Close ends the program, if it runs.
func (c *Client) Close() {
	if c.running != nil {
		c.running.kill()
		_ = c.running.cmd.Wait() // the state tells
		c.running = nil
	}
}
