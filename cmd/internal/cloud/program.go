// Package cloud reaches keys in key management services, and the registries of cloud vendors. It links no vendor's
// SDK: it starts signet-cloud, or for another kind of key a sigstore-kms plugin, when one is needed.
package cloud

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/signet-oci/signet/internal/base/bounded"
	"github.com/signet-oci/signet/internal/base/childenv"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	programName = "signet-cloud"
	maxInFlight = 32
	// pipeDelay is how long a child's own children may keep its pipes open after it has ended.
	pipeDelay = time.Second
)

var errNotInstalled = errors.New(programName + " is not installed")

// program is a running signet-cloud. It is safe for concurrent use.
type program struct {
	kill  context.CancelFunc
	slots chan struct{}
	ended chan struct{}
	cause error // why it ended; set before ended is closed

	writing  sync.Mutex
	requests *json.Encoder

	mu      sync.Mutex
	lastID  uint64
	waiting map[uint64]chan reply
}

// findProgram prefers the signet-cloud beside the running program, which is of the same release.
func findProgram() (string, error) {
	var candidates []string
	if self, err := os.Executable(); err == nil {
		candidates = append(candidates, filepath.Join(filepath.Dir(self), programName))
	}
	for _, candidate := range append(candidates, programName) {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fault.Invalidf("%w", errNotInstalled).
		WithHint("it is in Signet's archive: put it beside this program, or on PATH")
}

// command prepares a child that has none of Signet's secrets, nor the registry logins that a CI job holds.
func command(ctx context.Context, path string, args ...string) (*exec.Cmd, *bounded.Buffer) {
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Env = slices.DeleteFunc(childenv.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "DOCKER_AUTH_CONFIG=")
	})
	stderr := &bounded.Buffer{Limit: maxMessageSize}
	cmd.Stderr = stderr
	cmd.WaitDelay = pipeDelay
	return cmd, stderr
}

// start runs signet-cloud until stop is called.
func start() (*program, error) {
	path, err := findProgram()
	if err != nil {
		return nil, err
	}
	ctx, kill := context.WithCancel(context.Background())
	cmd, stderr := command(ctx, path, "serve", protocol)
	stdin, stdinErr := cmd.StdinPipe()
	stdout, stdoutErr := cmd.StdoutPipe()
	err = errors.Join(stdinErr, stdoutErr)
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		kill()
		return nil, fault.Invalidf("cannot start %s: %w", path, err)
	}
	context.AfterFunc(ctx, func() { _ = stdout.Close() }) // in case a grandchild holds the other end
	p := &program{
		kill:     kill,
		slots:    make(chan struct{}, maxInFlight),
		ended:    make(chan struct{}),
		requests: json.NewEncoder(stdin),
		waiting:  map[uint64]chan reply{},
	}
	go func() {
		defer close(p.ended)
		p.deliver(stdout)
		kill()
		_ = cmd.Wait() // the state tells
		said := printable(stderr.String())
		p.cause = fault.Unavailablef("%s ended without an answer (%s): %s", path, cmd.ProcessState, said)
	}()
	return p, nil
}

// deliver hands out replies until there are no more.
func (p *program) deliver(stdout io.Reader) {
	replies := json.NewDecoder(stdout)
	for {
		var next reply
		if replies.Decode(&next) != nil {
			return
		}
		p.mu.Lock()
		waiter, isAwaited := p.waiting[next.ID]
		delete(p.waiting, next.ID)
		p.mu.Unlock()
		if isAwaited {
			waiter <- next
		}
	}
}

// ask sends a request and waits for its reply, for at most timeout once it is its turn.
func (p *program) ask(ctx context.Context, timeout time.Duration, r request) (reply, error) {
	p.slots <- struct{}{}
	defer func() { <-p.slots }()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	waiter := make(chan reply, 1)
	p.mu.Lock()
	p.lastID++
	r.ID = p.lastID
	p.waiting[r.ID] = waiter
	p.mu.Unlock()
	go p.send(r) // a child that does not read must not hold up the timeout

	select {
	case got := <-waiter:
		return got, got.Failure.asError()
	case <-p.ended:
		if len(waiter) == 0 {
			return reply{}, p.cause
		}
		got := <-waiter
		return got, got.Failure.asError()
	case <-ctx.Done():
		p.kill() // the rest of a batch need not wait as long again
		return reply{}, fault.Unavailablef("%s gave no answer within %s", programName, timeout)
	}
}

func (p *program) send(r request) {
	p.writing.Lock()
	defer p.writing.Unlock()
	_ = p.requests.Encode(r) // this fails only once the program has ended, which ask reports
}

// stop ends the program, which holds nothing that could be lost. It may be called twice.
func (p *program) stop() error {
	p.kill()
	<-p.ended
	return nil
}

// printable makes one safe line of what a child or a service has said.
func printable(said string) string {
	return text.Printable(strings.Join(strings.Fields(said[:min(len(said), maxMessageSize)]), " "))
}
