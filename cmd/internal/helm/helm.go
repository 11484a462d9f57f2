// Package helm runs the user's helm, version 3 or 4, so that it renders a chart and reaches nothing outside it.
package helm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/signet-oci/signet/internal/base/bounded"
	"github.com/signet-oci/signet/internal/base/childenv"
)

const (
	timeLimit      = 2 * time.Minute
	maxOutputSize  = 32 << 20
	maxMessageSize = 64 << 10
	// skipSchemas keeps helm from fetching what a chart's schema refers to. It is known since Helm 3.16.
	skipSchemas = "--skip-schema-validation"
)

// Version gives what helm says of its version.
func Version(program string) ([]byte, error) { return run(program, "version", "--short") }

// Template runs helm template, without the user's plugins, repositories, logins or cluster.
// The arguments must name only local files. An error has what helm said, which may quote a value.
func Template(program string, args []string) ([]byte, error) {
	args = append([]string{"template"}, args...)
	output, err := run(program, append(args, skipSchemas)...)
	isOld := err != nil && strings.Contains(err.Error(), "unknown flag: "+skipSchemas)
	switch {
	case !isOld:
		return output, err
	case slices.ContainsFunc(args, mayHaveSchema):
		return nil, errors.New("a helm before 3.16 cannot be kept from fetching what a chart's schema refers to")
	}
	return run(program, args...)
}

func run(program string, args ...string) ([]byte, error) {
	home, err := os.MkdirTemp("", "signet-helm-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(home)
	ctx, cancel := context.WithTimeout(context.Background(), timeLimit)
	defer cancel()
	stdout := &bounded.Buffer{Limit: maxOutputSize, OnOverflow: cancel}
	stderr := &bounded.Buffer{Limit: maxMessageSize}
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = environment(home)
	cmd.Stdout = stdout
	cmd.Stderr = stderr
	cmd.WaitDelay = time.Second
	err = cmd.Run()
	switch {
	case stdout.Overflowed():
		return nil, fmt.Errorf("it gives more than the limit of %d MiB", maxOutputSize>>20)
	case ctx.Err() != nil:
		return nil, fmt.Errorf("it takes longer than the limit of %s", timeLimit)
	case err != nil:
		return nil, failure(stderr.String(), err)
	}
	return stdout.Bytes(), nil
}

// environment gives helm an empty folder for all that it would take from the user's.
func environment(home string) []string {
	inherited := slices.DeleteFunc(childenv.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "HELM_") || strings.HasPrefix(variable, "KUBERNETES_SERVICE_")
	})
	return append(inherited,
		"HELM_CONFIG_HOME="+home,
		"HELM_CACHE_HOME="+home,
		"HELM_DATA_HOME="+home,
		"KUBECONFIG="+filepath.Join(home, "none"),
	)
}

// failure gives helm's error without the warnings before it and the advice after it.
func failure(said string, exit error) error {
	if _, message, found := strings.Cut("\n"+said, "\nError: "); found {
		said = message
	}
	said, _, _ = strings.Cut(strings.TrimSpace(said), "\n\n")
	if said == "" {
		return fmt.Errorf("helm failed: %w", exit)
	}
	return errors.New(said)
}
