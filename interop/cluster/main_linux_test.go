package cluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/signet-oci/signet/internal/testkit/peer"
)

const (
	// scratchVariable names the folder of one run. It is set only inside the namespaces.
	scratchVariable = "SIGNET_TEST_CLUSTER_SCRATCH"
	// patience is how long a test waits for what must happen.
	patience = 3 * time.Minute
)

// scratch is empty if the namespaces could not be made.
var scratch = os.Getenv(scratchVariable)

// TestMain builds the programs, which may need the network, and then runs itself again without one.
func TestMain(m *testing.M) {
	if description := os.Getenv(containerVariable); description != "" {
		enterContainer(description)
	}
	if scratch != "" {
		isolate()
		os.Exit(m.Run())
	}
	if os.Getuid() != 0 {
		os.Exit(m.Run()) // every test skips, or fails in CI
	}
	dir := must(os.MkdirTemp("", "cluster"))
	code := runIsolated(dir)
	os.RemoveAll(dir)
	os.Exit(code)
}

// runIsolated makes the tests the first process of a PID namespace, so that no server outlives them.
func runIsolated(dir string) int {
	build := exec.Command("go", "build", "-ldflags", "-s -w", "-o", filepath.Join(dir, "image")+"/",
		"./cmd/signet", "./cmd/signet-admission", "./cmd/signet-containerd")
	build.Dir = peer.Checkout()
	build.Stderr = os.Stderr
	if err := build.Run(); err != nil {
		fmt.Println("cannot build the programs:", err)
		return 1
	}
	runtime.LockOSThread() // Pdeathsig follows the thread
	again := exec.Command(must(os.Executable()), os.Args[1:]...)
	again.Env = append(os.Environ(), scratchVariable+"="+dir)
	again.Stdout = os.Stdout
	again.Stderr = os.Stderr
	again.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:   syscall.CLONE_NEWNET | syscall.CLONE_NEWPID,
		Unshareflags: syscall.CLONE_NEWNS,
		Pdeathsig:    syscall.SIGKILL,
	}
	if err := again.Run(); again.ProcessState == nil {
		fmt.Println("cannot make namespaces for the network, processes and mounts:", err)
	}
	return again.ProcessState.ExitCode()
}

// isolate furnishes the new namespaces. containerd would otherwise write to the machine's /run.
func isolate() {
	if os.Getpid() != 1 {
		panic(scratchVariable + " is set, but these are not new namespaces")
	}
	must(0, unix.Mount("proc", "/proc", "proc", 0, ""))
	must(0, unix.Mount("tmpfs", "/run", "tmpfs", 0, ""))
	hosts := filepath.Join(scratch, "hosts")
	must(0, os.WriteFile(hosts, []byte("127.0.0.1 localhost\n"), 0o644))
	must(0, unix.Mount(hosts, "/etc/hosts", "", unix.MS_BIND, ""))

	socket := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))
	defer func() { _ = unix.Close(socket) }()
	request := must(unix.NewIfreq("lo"))
	request.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK | unix.IFF_RUNNING)
	must(0, unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request))
}

// command runs a program that make has built, as the cluster's administrator and with nothing of the user's.
func command(t *testing.T, program string, args ...string) *exec.Cmd {
	t.Helper()
	path, err := exec.LookPath(filepath.Join(peer.Checkout(), ".tools", "cluster", program))
	if err != nil {
		peer.Missing(t, program+`, which "make cluster-tools" builds`)
	}
	cmd := exec.Command(path, args...)
	cmd.Env = []string{"HOME=" + scratch, "KUBECONFIG=" + filepath.Join(scratch, "kubeconfig")}
	return cmd
}

// output runs a command, and gives both its streams as a user sees them. They are in the error too.
func output(cmd *exec.Cmd) (string, error) {
	printed, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, printed)
	}
	return string(printed), err
}

// daemon starts a server. If it has no test, it runs until all have ended.
func daemon(t *testing.T, cmd *exec.Cmd) {
	log := must(os.Create(logOf(filepath.Base(cmd.Path))))
	defer log.Close()
	cmd.Stdout = log
	cmd.Stderr = log
	must(0, cmd.Start())
	if t == nil {
		return
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		if t.Failed() {
			t.Log(tail(log.Name()))
		}
	})
}

func logOf(name string) string { return filepath.Join(scratch, name+".log") }

func tail(path string) string {
	text, _ := os.ReadFile(path)
	lines := slices.Compact(strings.Split(strings.TrimSpace(string(text)), "\n"))
	return filepath.Base(path) + " ends in:\n" + strings.Join(lines[max(0, len(lines)-6):], "\n")
}

// eventually repeats the assertions until they hold.
func eventually(t *testing.T, check func(t *assert.CollectT)) {
	t.Helper()
	require.EventuallyWithT(t, check, patience, 200*time.Millisecond)
}

func writeFile(path string, data []byte) string {
	must(0, os.MkdirAll(filepath.Dir(path), 0o755))
	must(0, os.WriteFile(path, data, 0o644))
	return path
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
