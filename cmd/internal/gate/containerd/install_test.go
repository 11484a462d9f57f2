//go:build linux

package containerd

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

const asProgram = "SIGNET_TEST_AS_VERIFIER"

// TestMain lets the test program, and the copies that it installs of itself, be signet-containerd.
func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		os.Exit(Main())
	}
	os.Exit(m.Run())
}

// host is a node with an empty folder for containerd.
type host struct {
	node
	installation
}

func newHost(t *testing.T) host {
	h := host{node: newNode(t), installation: installation{binDir: filepath.Join(t.TempDir(), "bin")}}
	t.Setenv(asProgram, "1")
	t.Setenv(configDirVariable, t.TempDir()) // an installed verifier must not look there
	return h
}

func (h host) installer(args ...string) *installer {
	in, err := newInstaller(installVerb, append(args, "-config-dir", h.Dir, "-bin-dir", h.binDir), io.Discard)
	require.NoError(h.t, err)
	return in
}

// ask runs the one file in bin_dir as containerd does.
func (h host) ask(name string, image gatetest.Image) (allowed bool, reason string) {
	h.t.Helper()
	require.Equal(h.t, []string{programName}, namesIn(h.t, h.binDir))
	cmd := exec.CommandContext(h.t.Context(), h.link(), argumentsFor(name, image.Descriptor)...)
	cmd.Stdin = bytes.NewReader(gatetest.JSON(image.Descriptor))
	output, err := cmd.Output()
	if _, ran := errors.AsType[*exec.ExitError](err); !ran {
		require.NoError(h.t, err)
	}
	return err == nil, string(output)
}

func (h host) allows(image gatetest.Image) bool {
	allowed, _ := h.ask(image.Tagged, image)
	return allowed
}

func (h host) assertClean() {
	h.t.Helper()
	assert.Empty(h.t, namesIn(h.t, h.binDir))
	assert.Equal(h.t, []string{"bin"}, namesIn(h.t, filepath.Dir(h.binDir)))
}

func namesIn(t *testing.T, dir string) (names []string) {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestAWatchingInstallerFollowsChangesAndLeavesNothing(t *testing.T) {
	h := newHost(t)
	signed := h.Signed(h.Registry, "app:1")
	unsigned := h.Unsigned(h.Registry, "app:2")
	cmd := exec.CommandContext(t.Context(), os.Args[0], "install", "--config-dir="+h.Dir, "--bin-dir="+h.binDir,
		"--own-image=localhost:1/signet:1.0", "--watch=10ms")
	require.NoError(t, cmd.Start())
	waitFor := func(happened func() bool) {
		for deadline := time.Now().Add(2 * time.Minute); !happened(); time.Sleep(20 * time.Millisecond) {
			require.True(t, time.Now().Before(deadline))
		}
	}
	waitFor(func() bool { _, err := os.Stat(h.link()); return err == nil })
	assert.True(t, h.allows(signed))
	assert.False(t, h.allows(unsigned))
	allowed, reason := h.ask("localhost:1/signet:2.0", unsigned)
	assert.True(t, allowed, reason)

	h.set(`{"mode": "audit"}`)
	waitFor(func() bool { return h.allows(unsigned) })

	require.NoError(t, cmd.Process.Signal(syscall.SIGTERM))
	require.NoError(t, cmd.Wait())
	h.assertClean()
}

func TestABrokenConfigurationIsNotInstalled(t *testing.T) {
	h := newHost(t)
	signed := h.Signed(h.Registry, "app:1")
	in := h.installer()
	require.NoError(t, in.locked(in.install))
	good, err := takeSnapshot(h.Dir)
	require.NoError(t, err)
	withoutStore := strings.Replace(string(good["trustpolicy.json"].data), `"ca:`, `"ca:absent-`, 1)
	for _, broken := range []struct{ file, content, reason string }{
		{"trustpolicy.json", "{", filepath.Join(h.Dir, "trustpolicy.json")},
		{"trustpolicy.json", withoutStore, "absent-"},
		{settingsFile, `{"mood": "audit"}`, "mood"},
		{settingsFile, `{"caFiles": ["absent.pem"]}`, "absent.pem"},
		{settingsFile, `{"crlFiles": ["absent.crl"]}`, "absent.crl"},
	} {
		h.Write(broken.file, []byte(broken.content))
		assert.ErrorContains(t, in.locked(in.update), broken.reason)
		require.NoError(t, good.writeTo(h.Dir))
	}
	assert.Len(t, namesIn(t, h.versions()), 1)
	assert.True(t, h.allows(signed))
}

func TestAProgramThatDoesNotRunIsNotInstalled(t *testing.T) {
	h := newHost(t)
	in := h.installer()
	in.program = filepath.Join(h.Dir, "trustpolicy.json")
	assert.ErrorContains(t, in.locked(in.install), "does not run")
	assert.Empty(t, namesIn(t, h.binDir))
}

func TestARollingUpdateLeavesNoGap(t *testing.T) {
	h := newHost(t)
	version := func() string {
		target, err := os.Readlink(h.link())
		require.NoError(t, err)
		return target
	}
	older := h.installer()
	newer := h.installer()
	require.NoError(t, older.locked(older.install))
	first := version()
	require.NoError(t, older.locked(older.update))
	assert.Equal(t, first, version(), "nothing has changed")

	require.NoError(t, newer.locked(newer.install))
	second := version()
	assert.NotEqual(t, first, second)
	require.NoError(t, older.locked(older.update))
	require.NoError(t, older.locked(older.leave))
	assert.Equal(t, second, version())

	// The update is rolled back.
	require.NoError(t, newer.locked(newer.leave))
	h.assertClean()
	require.NoError(t, older.locked(older.update))
	assert.False(t, h.allows(h.Unsigned(h.Registry, "app:1")))
}

func TestAVolumeIsCopiedWithoutItsLinks(t *testing.T) {
	h := newHost(t)
	h.Write("docker/config.json", []byte("{}"))
	volume := t.TempDir()
	require.NoError(t, os.CopyFS(filepath.Join(volume, "..2026"), os.DirFS(h.Dir)))
	require.NoError(t, os.Symlink("..2026", filepath.Join(volume, "..data")))
	require.NoError(t, os.Symlink("..data/removed", filepath.Join(volume, "removed")))
	programs := t.TempDir()
	require.NoError(t, copyProgram(os.Args[0], filepath.Join(programs, programName)))
	require.NoError(t, os.WriteFile(filepath.Join(programs, cloudProgramName), nil, 0o700))
	in := h.installer()
	in.configDir = volume
	in.program = filepath.Join(programs, programName)
	for range 3 {
		in.installed = nil
		require.NoError(t, in.locked(in.install))
	}
	assert.Len(t, namesIn(t, h.versions()), 2, "the version in force, and the one before")
	assert.True(t, h.allows(h.Signed(h.Registry, "app:1")))

	program, err := filepath.EvalSymlinks(h.link())
	require.NoError(t, err)
	assert.FileExists(t, filepath.Join(filepath.Dir(program), cloudProgramName))
	login, err := os.Stat(filepath.Join(filepath.Dir(program), configFolder, "docker", "config.json"))
	require.NoError(t, err)
	assert.Zero(t, login.Mode()&0o077)
}

func TestInstallerCommandLines(t *testing.T) {
	h := newHost(t)
	run := func(code int, message, verb string, args ...string) {
		t.Helper()
		var out strings.Builder
		assert.Equal(t, code, runInstaller(verb, append([]string{"-bin-dir", h.binDir}, args...), &out, &out))
		assert.Contains(t, out.String(), message)
	}
	run(0, "Usage:", installVerb, "-help")
	run(2, "-config-dir is required", installVerb)
	run(2, "it is empty", installVerb, "-config-dir", h.Dir, "-own-image=")
	run(2, "given twice", installVerb, "-bin-dir", t.TempDir())
	run(2, "not a length of time", installVerb, "-config-dir", h.Dir, "-watch", "5")
	run(2, "-own-image", installVerb, "-config-dir", h.Dir, "-own-image", "a b")
	run(2, "cannot read the configuration", installVerb, "-config-dir", filepath.Join(h.Dir, "absent"))
	run(2, "not defined: -watch", uninstallVerb, "-watch", "5s")
	run(0, "installed", installVerb, "-config-dir", h.Dir)
	run(0, "uninstalled", uninstallVerb)
	h.assertClean()

	require.NoError(t, os.WriteFile(h.link(), []byte("by hand"), 0o700))
	run(2, "installed in another way", installVerb, "-config-dir", h.Dir)
	run(2, "installed in another way", uninstallVerb)
	assert.FileExists(t, h.link())

	h.binDir = filepath.Join(t.TempDir(), "bin")
	elsewhere := t.TempDir()
	require.NoError(t, os.Symlink(elsewhere, h.binDir))
	run(2, "is a symbolic link", installVerb, "-config-dir", h.Dir)
	assert.Empty(t, namesIn(t, elsewhere))
}
