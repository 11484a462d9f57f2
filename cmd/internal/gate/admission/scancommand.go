package admission

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/scan"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
	"github.com/signet-oci/signet/internal/base/fault"
)

const scanUsage = `Verify the images that run in a cluster, by the digests that its nodes report.

Usage:
  signet-admission scan [flags]

Examples:
  signet-admission scan --kubeconfig ~/.kube/config --config-dir trust --namespace shop
  kubectl -n signet-system exec deploy/signet-admission -- signet-admission scan --output json

Flags:
`

// sharedWithScan are the server's flags that the scan command has too, or how their names begin.
var sharedWithScan = []string{
	"config-dir", "named-policy", "max-envelope-size", "offline", "crl", "revocation-timeout", "ca-file", "mirror",
	"insecure-registry", "image-credential-provider-", "no-pull-secrets",
	"kubeconfig", "kube-context", "kube-server", "kube-token-file", "kube-ca-file",
	"scan-exclude-namespace", "scan-concurrency", "scan-events", "scan-reports", "scan-socket",
}

// scanRequest is what the scan command asks, of itself or of a server.
type scanRequest struct {
	Scope   scan.Scope `json:"scope"`
	Output  string     `json:"output"`
	Publish bool       `json:"publish"`
}

// scanOutcome is all that the scan command tells besides the report.
type scanOutcome struct {
	Exit     console.Exit `json:"exit"`
	Messages []string     `json:"messages"`
}

// runScan is the scan command.
func runScan(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	opts, request, err := parseScanOptions(args, stdout)
	if errors.Is(err, pflag.ErrHelp) {
		return 0
	}
	var outcome scanOutcome
	switch {
	case err != nil:
	case opts.scan.socket != "":
		outcome, err = askServer(ctx, opts.scan.socket, request, stdout)
	default:
		outcome, err = scanHere(ctx, opts, request, stdout, stderr)
	}
	outcome.add(err)
	if opts != nil {
		outcome.Messages = append(opts.warnings, outcome.Messages...)
	}
	for _, message := range outcome.Messages {
		fmt.Fprintln(stderr, "signet-admission:", message)
	}
	return int(outcome.Exit)
}

func parseScanOptions(args []string, help io.Writer) (*options, scanRequest, error) {
	var o options
	var request scanRequest
	set := pflag.NewFlagSet("scan", pflag.ContinueOnError)
	set.SortFlags = false
	set.SetOutput(io.Discard)
	set.Usage = func() { fmt.Fprint(help, scanUsage, set.FlagUsages()) }
	set.StringArrayVarP(&request.Scope.Namespaces, "namespace", "n", nil,
		"`name` of a namespace to scan (default: all)")
	set.StringVarP(&request.Output, "output", "o", "text", "`format` of the report: text or json")
	set.BoolVar(&request.Publish, "publish", false, "also write Events and PolicyReports")
	o.registerShared(set)

	warnings, err := parseFlags(set, args)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		return nil, request, err
	case err != nil:
		return nil, request, fault.Invalidf("%w", err).WithHint("see: signet-admission scan --help")
	case set.NArg() > 0:
		return nil, request, fault.Invalidf("unexpected argument %q", set.Arg(0)).
			WithHint("to scan one namespace, name it with --namespace")
	case !request.Publish && (set.Changed("scan-events") || set.Changed("scan-reports")):
		warnings = append(warnings, "--scan-events and --scan-reports have no effect without --publish")
	}
	o.warnings = slices.Concat(slices.DeleteFunc(warnings, isEmptySocket), o.unusedValues())
	o.kube.asKubectl = true
	request.Scope.Excluded = o.scan.excluded
	if o.scan.socket != "" {
		err = refuseOwnSettings(set)
	}
	return &o, request, cmp.Or(err, request.check(), o.scan.check(), o.kube.check())
}

// isEmptySocket finds the warning for --scan-socket=, which is the way to override the variable.
func isEmptySocket(warning string) bool { return warning == "--scan-socket is empty" }

// registerShared gives all options their defaults, and adds the flags that bear on a scan to set.
func (o *options) registerShared(set *pflag.FlagSet) {
	all := pflag.NewFlagSet("signet-admission", pflag.ContinueOnError)
	all.SortFlags = false
	o.register(all)
	all.VisitAll(func(flag *pflag.Flag) {
		if slices.ContainsFunc(sharedWithScan, func(name string) bool { return strings.HasPrefix(flag.Name, name) }) {
			set.AddFlag(flag)
		}
	})
}

// refuseOwnSettings finds a flag that a server, which scans with its own settings, would ignore.
func refuseOwnSettings(set *pflag.FlagSet) (err error) {
	passedOn := []string{"namespace", "output", "publish", "scan-exclude-namespace", "scan-socket"}
	set.Visit(func(flag *pflag.Flag) {
		if err == nil && !slices.Contains(passedOn, flag.Name) {
			err = fault.Invalidf("--%s cannot change the settings of the server that is to scan", flag.Name).
				WithHint("leave it out, or scan without the server by adding --scan-socket=")
		}
	})
	return err
}

func (r scanRequest) check() error {
	if r.Output != "text" && r.Output != "json" {
		return fault.Invalidf("--output is %q, but must be text or json", r.Output)
	}
	for _, name := range r.Scope.Namespaces {
		if slices.Contains(r.Scope.Excluded, name) {
			return fault.Invalidf("the namespace %q is both to be scanned and excluded", name)
		}
	}
	return checkNamespaces("--namespace", r.Scope.Namespaces)
}

// scanHere loads the trust files as a server would, once.
func scanHere(ctx context.Context, opts *options, request scanRequest, stdout, stderr io.Writer) (scanOutcome, error) {
	gate := imagecheck.Options{PolicyNames: opts.rules.Policies, LargestEnvelope: int64(opts.envelopeMiB) << 20}
	s := &server{
		opts:     opts,
		gate:     imagecheck.New(gate),
		logger:   slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: slog.LevelWarn})),
		scanning: make(chan struct{}, 1),
	}
	for _, source := range s.policySources(config.Locate(opts.configDir).Config) {
		if _, err := source.load(""); err != nil {
			return scanOutcome{}, err
		}
	}
	if _, err := s.loadCRLs(""); err != nil {
		return scanOutcome{}, err
	}
	return s.answerScan(ctx, request, stdout), nil
}

// answerScan scans and prints the report. A namespace that is asked for is scanned even if the server excludes it.
func (s *server) answerScan(ctx context.Context, request scanRequest, out io.Writer) scanOutcome {
	scope := request.Scope
	scope.Namespaces = slices.Compact(slices.Sorted(slices.Values(scope.Namespaces)))
	if len(scope.Namespaces) == 0 {
		scope.Excluded = slices.Concat(scope.Excluded, s.opts.scan.excluded)
	}
	report, err := s.scan(ctx, scope, request.Publish)
	var outcome scanOutcome
	if report != nil {
		outcome = scanOutcome{Exit: report.Exit(), Messages: report.Notes}
		write := report.WriteText
		if request.Output == "json" {
			write = report.WriteJSON
		}
		if err := write(out); err != nil {
			outcome.add(fault.Unavailablef("cannot print the report: %w", err))
		}
	}
	outcome.add(err)
	return outcome
}

func (o *scanOutcome) add(err error) {
	if err != nil {
		o.Exit = o.Exit.Worse(console.ExitFor(err))
		o.Messages = append(o.Messages, hint.AtAdmission(err))
	}
}
