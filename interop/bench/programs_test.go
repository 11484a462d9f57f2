package bench

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
)

// buildReleased builds one of the checkout's commands as the release archives have it, without cgo.
func buildReleased(b *testing.B, command string) string {
	b.Setenv("CGO_ENABLED", "0")
	return install(b, peer.Build(b, command))
}

// installedPeer installs the program of that name on PATH, if there is one.
func installedPeer(b *testing.B, name string) (path string, found bool) {
	path, err := exec.LookPath(name)
	if err != nil {
		return "", false
	}
	return install(b, path), true
}

// install copies a program with one write, so that all programs lie in the page cache alike.
// Linux gives large pages to a file written at once, and it can start in two thirds of the time of one that was not.
func install(b *testing.B, program string) string {
	content, err := os.ReadFile(program)
	require.NoError(b, err)
	path := filepath.Join(b.TempDir(), filepath.Base(program))
	file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o700)
	require.NoError(b, err)
	defer file.Close()
	_, err = file.Write(content)
	require.NoError(b, err)
	require.NoError(b, file.Sync()) // or the disk would be written while the first row is timed
	return path
}
