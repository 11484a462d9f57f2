// Package cli is the signet command. It reads a command line, calls the library,
// prints the results and turns them into an exit code.
package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/cmd/internal/cli/certcmd"
	"github.com/signet-oci/signet/cmd/internal/cli/doctor"
	"github.com/signet-oci/signet/cmd/internal/cli/dssecmd"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/intotocmd"
	"github.com/signet-oci/signet/cmd/internal/cli/jsoncmd"
	"github.com/signet-oci/signet/cmd/internal/cli/keycmd"
	"github.com/signet-oci/signet/cmd/internal/cli/logincmd"
	"github.com/signet-oci/signet/cmd/internal/cli/plugincmd"
	"github.com/signet-oci/signet/cmd/internal/cli/usage"
	"github.com/signet-oci/signet/cmd/internal/cli/varsigcmd"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/version"
)

// Main runs the process's command line and returns its exit code. The first
// interrupt stops the work cleanly; a second ends the process.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	return Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

// Run runs one command line and returns its exit code.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	g := flags.NewGlobal(console.New(stdin, stdout, stderr))
	root := treeFor(g, args)
	root.SetOut(g)
	root.SetErr(stderr)
	return execute(ctx, g, root, args)
}

// execute runs args on the tree of commands, and explains an error that no command has explained.
func execute(ctx context.Context, g *flags.Global, root *cobra.Command, args []string) int {
	root.SetArgs(append([]string{}, args...)) // never nil, which cobra takes for os.Args
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error { return g.CheckGiven(command, args) }
	root.PersistentPostRun = func(*cobra.Command, []string) { g.WarnUnusedConfigDir() }
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = g.OutputError()
	}
	_, explained := errors.AsType[console.Exit](err)
	if err == nil || explained {
		g.WarnUnusedCRLs()
	} else {
		if !fault.Classified(err) { // only cobra's errors have no kind
			err = fault.Invalidf("%w", err).WithHint("see: %s --help", command.CommandPath())
		}
		g.Fail(err)
	}
	return int(console.ExitFor(err))
}

// treeFor spares the commands that are run most often the millisecond that it takes to build all the others.
func treeFor(g *flags.Global, args []string) *cobra.Command {
	var frequent *cobra.Command
	switch firstOf(args) {
	case "sign":
		frequent = signCommand(g)
	case "verify":
		frequent = verifyCommand(g)
	case "version":
		frequent = versionCommand(g)
	default:
		return rootCommand(g)
	}
	root := bareRoot(g)
	root.AddCommand(frequent)
	usage.Apply(root, g.Console)
	return root
}

func firstOf(args []string) string {
	if len(args) == 0 {
		return ""
	}
	return args[0]
}

// rootCommand is the whole tree.
func rootCommand(g *flags.Global) *cobra.Command {
	root := bareRoot(g)
	usage.AddSection(root, "Sign and verify images",
		signCommand(g),
		verifyCommand(g),
		attestCommand(g),
		listCommand(g),
		inspectCommand(g),
	)
	usage.AddSection(root, "Move and maintain signed images",
		pinCommand(g),
		copyCommand(g),
		timestampCommand(g),
		removeCommand(g),
	)
	usage.AddSection(root, "Set up",
		initCommand(g),
		keycmd.Command(g),
		certcmd.Command(g),
		policyCommand(g),
		logincmd.Login(g),
		logincmd.Logout(g),
		plugincmd.Command(g),
		trustedRootCommand(g),
		doctor.Command(g),
	)
	usage.AddSection(root, "Sign and verify files and documents",
		blobCommand(g),
		dssecmd.Command(g),
		intotocmd.Command(g),
		jsoncmd.Command(g),
		varsigcmd.Command(g),
	)
	root.AddCommand(completionCommand(g), versionCommand(g))
	usage.Apply(root, g.Console)
	return root
}

func bareRoot(g *flags.Global) *cobra.Command {
	root := flags.Group("signet", "Sign container images, and verify them before they are deployed")
	root.Example = `  signet init
  signet sign registry.example/app:1.0
  signet verify registry.example/app:1.0`
	root.Long = root.Short + `.

A REFERENCE names an image, such as registry.example/app:1.0. To try Signet, run
signet init. If something does not work, run signet doctor.

Exit codes: 0 done; 1 refused; 2 the command, a key, a policy or an input is
wrong; 3 could not tell, because a service was unreachable or throttled.`
	root.Version = version.String()
	root.SilenceErrors = true
	root.SilenceUsage = true
	g.Register(root.PersistentFlags())
	root.CompletionOptions.DisableDefaultCmd = true
	return root
}
