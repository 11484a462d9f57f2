package cli

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/console"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain"
)

func policyCommand(g *flags.Global) *cobra.Command {
	var file string
	var blob bool
	check := &cobra.Command{
		Use:     "check [flags] [REFERENCE...]",
		Short:   "Validate the trust policy and its stores, and say which statement applies",
		Example: "  signet policy check\n  signet policy check --policy trustpolicy.json registry.example/app:1.0",
		RunE: func(_ *cobra.Command, args []string) error {
			if blob && len(args) > 0 {
				return fault.Invalidf("--blob takes no reference: a file's statement is chosen by name")
			}
			load := policy.Load
			if blob {
				load = policy.LoadBlob
			}
			trust, err := load(g.Dirs().Config, policy.LoadOptions{File: file})
			if err != nil {
				return err
			}
			exit := describePolicy(g, trust)
			for _, warning := range trust.Warnings() {
				g.Warnf("%s", warning)
			}
			for _, written := range args {
				if err := printApplicable(g, trust, written); err != nil {
					g.Fail(err)
					exit = exit.Worse(console.ExitFor(err))
				}
			}
			return exit.AsError()
		},
	}
	check.Flags().StringVar(&file, "policy", "", "trust policy `file` (default: the one in the configuration folder)")
	check.Flags().BoolVar(&blob, "blob", false, "check the policy for files, trustpolicy.blob.json")
	return flags.Group("policy", "Examine trust policies", check)
}

func describePolicy(g *flags.Global, trust *policy.Policy) console.Exit {
	exit := console.Done
	for _, statement := range trust.Statements() {
		g.Linef("statement %q: %s", statement.Name(), statement.Level())
		if scopes := statement.Scopes(); len(scopes) > 0 {
			g.Linef("  scopes: %s", strings.Join(scopes, ", "))
		}
		err := describeStore(g, "  ", statement.Anchors, policy.TSA)
		for _, requirement := range append([]policy.Requirement{statement.Signatures()}, statement.Attestations()...) {
			err = cmp.Or(err, describeRequirement(g, requirement))
		}
		if err != nil {
			g.Fail(err)
			exit = console.Invalid
		}
	}
	if exit == console.Done {
		g.Linef("ok: the policy and its trust stores are valid")
	}
	return exit
}

func describeRequirement(g *flags.Global, r policy.Requirement) (err error) {
	if len(r.Signers) == 0 {
		return nil
	}
	what := "signatures"
	if r.PredicateType != "" {
		what = "attestations of type " + r.PredicateType
	}
	g.Linef("  %s, from %d of:", what, r.Threshold)
	for _, signer := range r.Signers {
		g.Linef("    %s", strings.TrimSpace("signer "+signer.Name()))
		for _, identity := range signer.Identities() {
			g.Linef("      identity: %s", identity)
		}
		if count := len(signer.Keys()); count > 0 {
			g.Linef("      public keys: %d", count)
		}
		err = cmp.Or(err, describeStore(g, "      ", signer.Anchors, policy.CA), describeStore(g, "      ", signer.Anchors, policy.SigningAuthority))
	}
	if r.MaxAge > 0 {
		g.Linef("    at most %s old", r.MaxAge)
	}
	for _, key := range slices.Sorted(maps.Keys(r.Metadata)) {
		g.Linef("    with metadata %s=%s", key, r.Metadata[key])
	}
	return err
}

func describeStore(g *flags.Global, indent string, anchorsOf func(policy.StoreType) (*x509chain.Anchors, error), storeType policy.StoreType) error {
	anchors, err := anchorsOf(storeType)
	for _, cert := range anchors.Certificates() {
		g.Linef("%s%s: %s, until %s", indent, storeType, x509chain.Subject(cert), cert.NotAfter.Format(time.DateOnly))
	}
	return err
}

func printApplicable(g *flags.Global, trust *policy.Policy, written string) error {
	ref, err := registry.ParseReference(written)
	if err != nil {
		return err
	}
	statement, err := trust.ForRepository(ref.Name())
	if err != nil {
		return err
	}
	g.Linef("%s: statement %q applies (%s)", ref.Name(), statement.Name(), statement.Level())
	return statement.CheckArtifact(ref.Digest)
}
