package cluster

import (
	"cmp"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

const (
	// containerVariable makes the test program start a container, in place of running tests.
	containerVariable = "SIGNET_TEST_CLUSTER_CONTAINER"
	// releasedVariable names a folder with the last release's programs, which are then the image's tag releasedTag.
	// Without it, today's programs run under the released manifests.
	releasedVariable = "SIGNET_TEST_RELEASED_PROGRAMS"
	releasedTag      = "released"
)

// container is a process with a read-only root of its own, which has nothing but the mounts.
type container struct {
	Root      string
	Mounts    []bindMount
	User      int
	Args, Env []string
}

type bindMount struct {
	Source, Target string
	Writable       bool
}

// commandLine is the container's, but for one change: the pods share a network, so each listens on its own address.
func (p *ownPod) commandLine() []string {
	line := slices.Clone(p.container().Command)
	if len(line) == 0 {
		line = []string{"/signet-admission"}
	}
	for _, arg := range p.container().Args {
		line = append(line, strings.Replace(arg, "--listen=:", "--listen="+p.ip+":", 1))
	}
	return line
}

// exec prepares a command with the container's files, variables and user.
func (p *ownPod) exec(args ...string) *exec.Cmd {
	c := container{
		Root: filepath.Join(p.dir, "root"),
		User: int(*p.Spec.SecurityContext.RunAsUser),
		Args: args,
		Env:  []string{"KUBERNETES_SERVICE_HOST=" + apiHost, "KUBERNETES_SERVICE_PORT=" + apiPort},
	}
	for _, variable := range p.container().Env {
		if variable.ValueFrom != nil {
			variable.Value = p.field(variable.ValueFrom.FieldRef)
		}
		c.Env = append(c.Env, variable.Name+"="+variable.Value)
	}
	image := filepath.Join(scratch, "image")
	if strings.HasSuffix(p.container().Image, ":"+releasedTag) {
		image = cmp.Or(os.Getenv(releasedVariable), image)
	}
	for _, program := range must(os.ReadDir(image)) {
		c.Mounts = append(c.Mounts, bindMount{Source: filepath.Join(image, program.Name()), Target: program.Name()})
	}
	// The libraries are for programs that were built with cgo, as those in the real image are not.
	for _, path := range []string{"/lib", "/lib64", "/proc", "/dev/null", "/etc/hosts"} {
		if _, err := os.Stat(path); err == nil {
			c.Mounts = append(c.Mounts, bindMount{Source: path, Target: path})
		}
	}
	for _, mount := range p.container().VolumeMounts {
		volume := bindMount{Source: p.volumeDir(mount.Name), Target: mount.MountPath, Writable: !mount.ReadOnly}
		c.Mounts = append(c.Mounts, volume)
	}
	cmd := exec.Command("/proc/self/exe")
	cmd.Env = []string{containerVariable + "=" + string(gatetest.JSON(c))}
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	return cmd
}

// enterContainer never returns. Its mounts are in a namespace that nobody else sees, and end with the process.
func enterContainer(description string) {
	var c container
	must(0, json.Unmarshal([]byte(description), &c))
	readOnly := func(path string) { must(0, unix.Mount("", path, "", unix.MS_REMOUNT|unix.MS_BIND|unix.MS_RDONLY, "")) }
	must(0, os.MkdirAll(c.Root, 0o755))
	must(0, unix.Mount("tmpfs", c.Root, "tmpfs", 0, "mode=755"))
	for _, mount := range c.Mounts {
		target := filepath.Join(c.Root, mount.Target)
		if must(os.Stat(mount.Source)).IsDir() {
			must(0, os.MkdirAll(target, 0o755))
		} else {
			writeFile(target, nil)
		}
		must(0, unix.Mount(mount.Source, target, "", unix.MS_BIND, ""))
		if !mount.Writable {
			readOnly(target)
		}
	}
	readOnly(c.Root)
	must(0, syscall.Chroot(c.Root))
	must(0, os.Chdir("/"))
	must(0, syscall.Setgroups(nil))
	must(0, syscall.Setgid(c.User))
	must(0, syscall.Setuid(c.User))
	panic(syscall.Exec(c.Args[0], c.Args, c.Env))
}
