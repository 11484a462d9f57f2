// Package admission is the signet-admission server: a mutating and a validating
// webhook for Kubernetes, and an external data provider for Gatekeeper.
package admission

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
	"github.com/signet-oci/signet/internal/base/version"
)

// Main runs the process's command line and returns its exit code. The first
// signal lets the requests in flight finish; a second ends the process.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	return Run(ctx, os.Args[1:], os.Stdout, os.Stderr)
}

// Run serves until ctx ends, with its log on stderr, or runs the scan command. It returns the exit code.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if len(args) > 0 && args[0] == "scan" {
		return runScan(ctx, args[1:], stdout, stderr)
	}
	opts, err := parseOptions(args, stdout)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		return 0
	case err == nil && opts.version:
		fmt.Fprintln(stdout, "signet-admission", version.String())
		return 0
	case err == nil:
		err = serve(ctx, opts, slog.New(slog.NewJSONHandler(stderr, nil)))
	}
	if err != nil {
		fmt.Fprintln(stderr, "signet-admission:", hint.AtAdmission(err))
	}
	return int(console.ExitFor(err))
}
