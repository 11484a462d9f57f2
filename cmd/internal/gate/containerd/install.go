package containerd

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"syscall"
	"time"

	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

const (
	installVerb   = "install"
	uninstallVerb = "uninstall"
	defaultBinDir = "/opt/containerd/image-verifier/bin"

	installUsage = `Install this program as containerd's image verifier.

It checks the configuration, and copies it and this program for containerd to use.

Usage:
  signet-containerd install -config-dir FOLDER [-bin-dir FOLDER] [-own-image REFERENCE] [-watch INTERVAL]

Examples:
  signet-containerd install -config-dir /etc/signet

Flags:
  -config-dir FOLDER     the trust policy, trust store and containerd.json; they are checked and copied
  -bin-dir FOLDER        containerd's bin_dir (default ` + defaultBinDir + `)
  -own-image REFERENCE   the installer's image, whose repository can always be pulled
  -watch INTERVAL        go on running: copy each change, and uninstall at a signal
`

	uninstallUsage = `Remove the image verifier that install has put in place.

Usage:
  signet-containerd uninstall [-bin-dir FOLDER]

Examples:
  signet-containerd uninstall

Flags:
  -bin-dir FOLDER   containerd's bin_dir (default ` + defaultBinDir + `)
`
)

// installer keeps a node's verifier the same as this program and a configuration folder.
type installer struct {
	installation
	configDir     string
	ownRepository string
	watch         time.Duration

	program string
	// name begins the names of this installer's versions.
	name      string
	installed snapshot
	log       io.Writer
}

// runInstaller runs the verb install or uninstall, and returns the exit code.
func runInstaller(verb string, args []string, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	in, err := newInstaller(verb, args, stderr)
	switch {
	case errors.Is(err, flag.ErrHelp) && verb == uninstallVerb:
		fmt.Fprint(stdout, uninstallUsage)
		return 0
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(stdout, installUsage)
		return 0
	case err == nil && verb == installVerb:
		err = in.run(ctx)
	case err == nil:
		err = in.locked(func(string) error { return in.uninstall() })
	}
	if err != nil {
		if !fault.Classified(err) {
			err = fault.Invalidf("cannot %s: %w", verb, err)
		}
		fmt.Fprintln(stderr, "signet-containerd:", oneLine(hint.OnNode(err)))
	}
	return int(console.ExitFor(err))
}

func newInstaller(verb string, args []string, log io.Writer) (*installer, error) {
	in := &installer{name: rand.Text()[:12] + "-", log: log}
	var binDir, ownImage, watch string
	set := flag.NewFlagSet(verb, flag.ContinueOnError)
	set.SetOutput(io.Discard)
	set.Func("bin-dir", "", setNotEmpty("bin-dir", &binDir))
	if verb == installVerb {
		set.Func("config-dir", "", setNotEmpty("config-dir", &in.configDir))
		set.Func("own-image", "", setNotEmpty("own-image", &ownImage))
		set.Func("watch", "", setNotEmpty("watch", &watch))
	}
	const see = "see: signet-containerd install -help"
	err := set.Parse(args)
	switch {
	case err != nil:
		return nil, fault.Invalidf("%w", err).WithHint(see)
	case set.NArg() > 0:
		return nil, fault.Invalidf("unexpected argument %q", set.Arg(0)).WithHint(see)
	case verb == installVerb && in.configDir == "":
		return nil, fault.Invalidf("-config-dir is required").WithHint(see)
	case binDir == "":
		binDir = defaultBinDir
	}
	if watch != "" {
		in.watch, err = time.ParseDuration(watch)
		if err != nil || in.watch <= 0 {
			return nil, fault.Invalidf(`-watch is %q, not a length of time such as "5s"`, watch)
		}
	}
	if ownImage != "" {
		ref, err := registry.ParseReference(ownImage)
		if err != nil {
			return nil, fmt.Errorf("-own-image: %w", err)
		}
		in.ownRepository = ref.Name()
	}
	in.binDir, err = filepath.Abs(binDir)
	if err != nil {
		return nil, err
	}
	in.program, err = os.Executable()
	return in, err
}

func setNotEmpty(name string, stored *string) func(string) error {
	return func(value string) error {
		if value == "" {
			return errors.New("it is empty")
		}
		return setOnce(name, stored)(value)
	}
}

// run installs over any other installer's version. If it watches, it goes on until ctx ends.
func (in *installer) run(ctx context.Context) error {
	if err := in.locked(in.install); err != nil || in.watch == 0 {
		return err
	}
	var reported string
	for {
		select {
		case <-ctx.Done():
			return in.locked(in.leave)
		case <-time.After(in.watch):
		}
		var problem string
		if err := in.locked(in.update); err != nil {
			problem = oneLine(hint.OnNode(err))
		}
		if problem != "" && problem != reported {
			fmt.Fprintln(in.log, "warning: the verifier stays as it was:", problem)
		}
		reported = problem
	}
}

// update leaves a successor's version alone. In a rolling update, the new pod starts before the old one stops.
func (in *installer) update(current string) error {
	if current != "" && !madeBy(current, in.name) {
		return nil
	}
	return in.install(current)
}

// install does nothing if its own last version is in force and up to date.
func (in *installer) install(current string) error {
	config, err := takeSnapshot(in.configDir)
	if err != nil {
		return err
	}
	if in.ownRepository != "" {
		if err := config.exempt(in.ownRepository); err != nil {
			return err
		}
	}
	if madeBy(current, in.name) && config.equal(in.installed) {
		return nil
	}
	if err := in.replace(current, in.name, in.program, config); err != nil {
		return in.namingSource(err)
	}
	in.installed = config
	fmt.Fprintln(in.log, "installed", in.link())
	return nil
}

// namingSource has an error name the user's files, and not their copies, which are gone.
func (in *installer) namingSource(err error) error {
	copies := regexp.QuoteMeta(filepath.Join(in.versions(), in.name)) + `\d+.` + configFolder
	return fault.Invalidf("%s", regexp.MustCompile(copies).ReplaceAllLiteralString(hint.OnNode(err), in.configDir))
}

// leave uninstalls, unless a successor has taken over.
func (in *installer) leave(current string) error {
	if current != "" && !madeBy(current, in.name) {
		fmt.Fprintln(in.log, "left", in.link(), "to the installer that took it over")
		return nil
	}
	return in.uninstall()
}

func (in *installer) uninstall() error {
	if err := in.remove(); err != nil {
		return err
	}
	fmt.Fprintln(in.log, "uninstalled", in.link())
	return nil
}
