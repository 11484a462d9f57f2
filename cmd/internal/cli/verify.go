package cli

import (
	"context"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
)

const defaultMaxSignatures = 100

// verifyFlags are the flags of verify. Those that register adds are pin's too.
type verifyFlags struct {
	runFlags
	trust         flags.Trust
	attestations  []string
	recursive     bool
	maxSignatures int

	scope            string
	attestationsOnly bool
	printPredicates  bool
	provenance       provenanceFlags
	reports          reportFlags
}

func verifyCommand(g *flags.Global) *cobra.Command {
	var f verifyFlags
	command := &cobra.Command{
		Use:   "verify [flags] REFERENCE...",
		Short: "Verify images against a trust policy",
		Long: `Verify images against a trust policy.

The policy is the one in the configuration folder, unless you give --policy or name
the signer with --ca and --identity, --public-key or --certificate-identity. With -f,
the images come from manifests, charts, Compose files, Dockerfiles or a whole folder.

The exit code is 0 if every image is verified, or skipped by the policy; 1 if one is
refused; 2 if the command or an input is wrong; and 3 if Signet could not tell.`,
		Example: `  signet verify registry.example/app:1.0
  signet verify --ca root.pem --identity "C=US, ST=WA, O=Acme, CN=ci" registry.example/app:1.0
  signet verify --public-key cosign.pub registry.example/app:1.0
  signet verify --certificate-identity dev@example.com --certificate-oidc-issuer https://accounts.google.com \
      registry.example/app:1.0
  signet verify --attestation spdx --print-predicate registry.example/app:1.0
  helm template ./chart | signet verify --output json -f -
  signet verify -f . --report sarif=signet.sarif --report markdown=summary.md
  signet verify --offline --oci-layout --scope registry.example/app app.tar:1.0`,
		RunE: func(command *cobra.Command, args []string) error {
			return f.verify(command.Context(), g, args)
		},
	}
	f.output.OffersReports = true
	f.register(command.Flags())
	f.registerVerifyOnly(command.Flags())
	return command
}

func (f *verifyFlags) register(set *pflag.FlagSet) {
	f.runFlags.register(set)
	f.registerChecks(set)
}

// registerChecks adds the flags that say what must hold, which copy has too.
func (f *verifyFlags) registerChecks(set *pflag.FlagSet) {
	f.trust.Register(set)
	set.StringArrayVar(&f.attestations, "attestation", nil,
		"also require an attestation of this `type`: a URI, or spdx, cyclonedx, slsaprovenance")
	set.BoolVar(&f.recursive, "recursive", false, "also verify all that an index lists")
	set.IntVar(&f.maxSignatures, "max-signatures", defaultMaxSignatures, "most signatures to try for one image")
	flags.AllowOverride(set, "max-signatures")
}

func (f *verifyFlags) registerVerifyOnly(set *pflag.FlagSet) {
	f.registerLayout(set)
	f.registerFiles(set, "`file` or folder with Kubernetes objects, Compose files, Dockerfiles "+
		"or one reference a line, or - for standard input")
	f.workload.register(set)
	f.provenance.register(set)
	f.reports.register(set)
	set.StringVar(&f.scope, "scope", "",
		"`repository` that the images came from, for a mirror or a layout; it selects the policy")
	set.BoolVar(&f.attestationsOnly, "attestation-only", false,
		"check --attestation and nothing else, as cosign verify-attestation does: the image may be unsigned")
	set.BoolVar(&f.printPredicates, "print-predicate", false,
		"print the verified predicate of --attestation; the verdicts go to standard error")
}

// collectWorkloads gives the arguments, and then the images in the files and folders.
func (f *targetFlags) collectWorkloads(g *flags.Global, args []string) ([]target, error) {
	if len(f.files) == 0 || f.layout {
		g.WarnUnused("without workload files", "build-arg", "build-context", "env-file", "ignore-kind")
		g.WarnUnused("without workload files", "values", "set", "enable-helm", "enable-plugins")
		g.WarnUnused("without workload files", "exclude", "strict")
	}
	stop := f.workload.render.shareBuilder()
	defer stop()
	return f.collect(args, func(path string) ([]target, error) { return f.readWorkloads(g, path) })
}

func (f *verifyFlags) verify(ctx context.Context, g *flags.Global, args []string) error {
	results, err := f.newReporter(g)
	if err != nil {
		return err
	}
	defer f.workload.summarize(g)
	stopped := f.verifyAll(ctx, g, args, results)
	return results.finish(&f.workload, stopped)
}

// verifyAll gives each verdict to results. It fails only if it cannot start.
func (f *verifyFlags) verifyAll(ctx context.Context, g *flags.Global, args []string, results *reporter) error {
	targets, err := f.collectWorkloads(g, args)
	if err != nil {
		return err
	}
	verify, err := f.job(g, targets)
	if err != nil {
		return err
	}
	if f.printPredicates && !f.output.JSON {
		verify.print = func(entry report.Entry) { printPredicates(g, entry) }
	}
	f.each(ctx, results.logStreams, targets, verify, results.add)
	return nil
}

// job loads the policy, and gives the job that verifies targets against it.
func (f *verifyFlags) job(g *flags.Global, targets []target) (job, error) {
	if f.maxSignatures < 1 {
		return job{}, fault.Invalidf("--max-signatures must be at least 1")
	}
	needsAttestation := f.attestationsOnly || f.printPredicates
	if needsAttestation && len(f.attestations) == 0 && !f.provenance.isGiven() {
		return job{}, fault.Invalidf("--attestation-only and --print-predicate need --attestation TYPE")
	}
	if len(f.attestations) > 0 {
		collectGarbageEagerly()
	}
	trust, err := f.trust.Policy(g, policy.Load)
	if err != nil {
		return job{}, err
	}
	opts, err := f.verifyOptions(g, targets)
	if err != nil {
		return job{}, err
	}
	verify := func(ctx context.Context, ref registry.Reference) report.Entry {
		opts := opts
		opts.SignatureRepository = f.signatures.Given()
		opts.FallbackSignatureRepository = f.signatures.Inherited(ref)
		return report.Verdict(signet.Verify(ctx, ref, trust, opts))
	}
	return job{
		progressLabel: "verifying",
		failureStatus: string(signet.StatusRefused),
		do:            oncePerTag(targets, verify),
	}, nil
}

func (f *verifyFlags) verifyOptions(g *flags.Global, targets []target) (signet.VerifyOptions, error) {
	opts, err := f.trust.Options(g)
	if err != nil {
		return signet.VerifyOptions{}, err
	}
	opts.Provenance, err = f.provenance.required()
	if err != nil {
		return signet.VerifyOptions{}, err
	}
	opts.Scope = f.scope
	opts.Recursive = f.recursive
	opts.MaxSignatures = f.maxSignatures
	opts.Attestations = f.attestations
	opts.AttestationsOnly = f.attestationsOnly
	opts.KeepPredicates = f.printPredicates
	opts.Cache = signet.NewCache(signet.CacheOptions{RefusalAge: time.Minute})
	opts.Registry, err = f.client(g, targets)
	return opts, err
}

// oncePerTag shares one verdict between the places of a repeated tag, so that
// they all get one digest even if the tag moves.
func oncePerTag(targets []target, verify referenceFunc) referenceFunc {
	type sharedVerdict struct {
		once  sync.Once
		entry report.Entry
	}
	seen := map[registry.Reference]bool{}
	repeated := map[registry.Reference]*sharedVerdict{}
	for _, t := range targets {
		if t.ref.Digest != "" {
			continue
		}
		if seen[t.ref] {
			repeated[t.ref] = &sharedVerdict{}
		}
		seen[t.ref] = true
	}
	return func(ctx context.Context, ref registry.Reference) report.Entry {
		verdict := repeated[ref]
		if verdict == nil {
			return verify(ctx, ref)
		}
		verdict.once.Do(func() { verdict.entry = verify(ctx, ref) })
		return verdict.entry
	}
}
