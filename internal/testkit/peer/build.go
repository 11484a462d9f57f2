package peer

import (
	"os/exec"
	"path/filepath"
	"testing"
)

// Build compiles one of the checkout's commands, such as "signet", and returns its path.
func Build(t testing.TB, command string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), command)
	cmd := exec.CommandContext(t.Context(), "go", "build", "-ldflags", "-s -w", "-o", path, "./cmd/"+command)
	cmd.Dir = Checkout()
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("building %s: %v\n%s", command, err, out)
	}
	return path
}
