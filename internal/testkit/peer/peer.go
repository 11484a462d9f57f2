// Package peer finds the independent programs and public vectors that tests compare against.
package peer

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Missing ends a test whose peer is not installed: a skip for a developer, a failure in CI.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed, and CI must run every peer test", what)
	}
	t.Skipf("%s is not installed", what)
}

// Path finds a program on PATH, or ends the test through Missing.
func Path(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Missing(t, program)
	}
	return path
}

// Run runs a program in dir and returns its standard output. Failure ends the test.
func Run(t testing.TB, dir, program string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), Path(t, program), args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s%s", program, args, err, out, &stderr)
	}
	return out
}

// Checkout is the top folder of the source tree.
func Checkout() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// Vectors gives a path among the public test vectors, which are kept beside the
// checkout. The test is skipped where they are absent.
func Vectors(t testing.TB, elements ...string) string {
	t.Helper()
	dir := filepath.Join(Checkout(), "..", "shared", "vectors")
	if _, err := os.Stat(dir); err != nil {
		t.Skip("the public test vectors are not beside the checkout, in ../shared/vectors")
	}
	return filepath.Join(append([]string{dir}, elements...)...)
}
