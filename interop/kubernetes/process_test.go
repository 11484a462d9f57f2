// Package kubernetes measures the built signet-admission with reviews like those of the API server.
package kubernetes

import (
	"context"
	"fmt"
	"io"
	"os/exec"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
)

// process runs the built signet-admission, and stops it as the kubelet does.
type process struct {
	path string
	pid  atomic.Int64
}

func (p *process) run(ctx context.Context, args []string, _, stderr io.Writer) int {
	cmd := exec.CommandContext(ctx, p.path, args...)
	cmd.Stderr = stderr
	cmd.WaitDelay = gatetest.Patience
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	if err := cmd.Start(); err != nil {
		fmt.Fprintln(stderr, err)
		return -1
	}
	p.pid.Store(int64(cmd.Process.Pid))
	_ = cmd.Wait() // the exit code says it all
	return cmd.ProcessState.ExitCode()
}

func newProcess(t testing.TB) *process { return &process{path: peer.Build(t, "signet-admission")} }
