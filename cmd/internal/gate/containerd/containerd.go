// Package containerd is signet-containerd, an image verifier that containerd's bindir plugin runs before each pull.
package containerd

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/internal/base/version"
	"github.com/signet-oci/signet/policy"
)

const (
	defaultConfigDir  = "/etc/signet"
	configDirVariable = "SIGNET_CONFIG_DIR"
	maxLineLength     = 4096

	usage = `Verify an image before containerd pulls it.

Usage:
  signet-containerd -name REFERENCE -digest DIGEST -stdin-media-type TYPE < descriptor.json
  signet-containerd install|uninstall [flags]

Examples:
  signet-containerd install -config-dir /etc/signet

Commands:
  install    Install this program as containerd's image verifier
  uninstall  Remove what install has put in place

containerd runs this from the bin_dir of its image verifier. The trust policy, the
trust store and containerd.json are read from $` + configDirVariable + ` or $NOTATION_CONFIG,
else from ` + defaultConfigDir + `, or from notation's folder if that does not exist.
A program that install has put in place reads only the copies that were made with it.
Exit code 0 allows the pull. The reason is one line on standard output.
`
)

// Main runs the process's command line and returns its exit code. containerd's begins with a flag, never a verb.
func Main() int {
	args := os.Args[1:]
	if len(args) > 0 && (args[0] == installVerb || args[0] == uninstallVerb) {
		return runInstaller(args[0], args[1:], os.Stdout, os.Stderr)
	}
	return Run(args, os.Stdin, os.Stdout)
}

// Run verifies one pull, prints the reason and returns the exit code, of which only 0 allows it.
// It may set the process's environment, so a process calls it once.
func Run(args []string, stdin io.Reader, stdout io.Writer) int {
	given, err := parseArguments(args)
	switch {
	case errors.Is(err, flag.ErrHelp) && len(args) == 1:
		fmt.Fprint(stdout, usage)
		return 0
	case given.version && len(args) == 1:
		fmt.Fprintln(stdout, "signet-containerd", version.String())
		return 0
	}
	conf, settingsErr := readSettings(locate(defaultConfigDir))
	err = cmp.Or(settingsErr, err)
	var reason string
	if err == nil {
		reason, err = checkPull(conf, given, stdin)
	}
	if err != nil {
		reason = hint.OnNode(err)
	}
	auditing := settingsErr == nil && conf.Mode == auditMode
	if err != nil && auditing {
		reason = "audit mode allows what would be blocked: " + reason
		err = nil
	}
	for _, warning := range conf.warnings() {
		reason += "; warning: " + warning
	}
	fmt.Fprintln(stdout, oneLine(reason))
	return int(console.ExitFor(err))
}

// oneLine escapes and shortens a reason for containerd's error and log.
func oneLine(reason string) string {
	return text.Shorten(text.Printable(reason), maxLineLength)
}

// checkPull gives the reason for allowing the pull, or the error that blocks it.
func checkPull(conf settings, given arguments, stdin io.Reader) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), conf.timeout)
	defer cancel()
	p, err := given.pull(ctx, stdin)
	if err != nil {
		return "", err
	}
	if entry, exempt := conf.Exempt.covering(p.ref); exempt {
		return fmt.Sprintf("not checked, since %s is exempt", entry), nil
	}
	trust, err := policy.Load(conf.dir, policy.LoadOptions{})
	if err != nil {
		return "", err
	}
	result, err := verify(ctx, conf, trust, p)
	if err != nil {
		if !fault.Classified(err) {
			err = fault.Unavailablef("%w", err)
		}
		return "", err
	}
	line := fmt.Sprintf("%s by policy %q", result.Status, result.Policy)
	for _, signature := range result.Signatures {
		if signature.Verified != nil {
			for _, warning := range signature.Verified.Warnings {
				line += "; warning: " + signet.Explain(warning).Reason
			}
		}
	}
	for _, warning := range trust.Warnings() {
		line += "; warning: " + warning
	}
	return line, nil
}
