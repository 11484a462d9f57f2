package cli

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/policycmd"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/internal/attestation/condition"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain"
)

func policyCommand(g *flags.Global) *cobra.Command {
	return flags.Group("policy", "Draft, import, show and check the trust policy",
		policyDraftCommand(g), policycmd.Import(g), policycmd.Show(g), policyCheckCommand(g))
}

type policyCheckFlags struct {
	file string
	blob bool
}

func policyCheckCommand(g *flags.Global) *cobra.Command {
	var f policyCheckFlags
	command := &cobra.Command{
		Use:   "check [flags] [REFERENCE...]",
		Short: "Validate the trust policy and its stores, and say which statement applies",
		Long: `Validate the trust policy and its stores, and say which statement applies.

A statement is one entry of the policy. With references, the statement for each
is named. No signature is checked: signet verify does that.`,
		Example: "  signet policy check\n  signet policy check --policy trustpolicy.json registry.example/app:1.0",
		RunE:    func(_ *cobra.Command, args []string) error { return f.check(g, args) },
	}
	f.register(command.Flags())
	return command
}

func (f *policyCheckFlags) register(set *pflag.FlagSet) {
	set.StringVar(&f.file, "policy", "", "trust policy `file` (default: the one in the configuration folder)")
	set.BoolVar(&f.blob, "blob", false, "check the policy for files, trustpolicy.blob.json")
}

func (f *policyCheckFlags) check(g *flags.Global, references []string) error {
	if f.blob && len(references) > 0 {
		return fault.Invalidf("--blob takes no reference: a file's statement is chosen by name")
	}
	load := policy.Load
	if f.blob {
		load = policy.LoadBlob
	}
	trust, err := load(g.Dirs().Config, policy.LoadOptions{File: f.file})
	if err != nil {
		return err
	}
	exit := describePolicy(g, trust)
	for _, warning := range trust.Warnings() {
		g.Warnf("%s", warning)
	}
	for _, written := range references {
		if err := printApplicable(g, trust, written); err != nil {
			g.Fail(err)
			exit = exit.Worse(console.ExitFor(err))
		}
	}
	return exit.AsError()
}

func describePolicy(g *flags.Global, trust *policy.Policy) console.Exit {
	exit := console.Done
	for _, statement := range trust.Statements() {
		if err := describeStatement(g, statement); err != nil {
			g.Fail(err)
			exit = console.Invalid
		}
	}
	if exit == console.Done {
		g.Linef("ok: the policy and its trust stores are valid")
	}
	return exit
}

// describeStatement prints all that it can, and gives the first error of a trust store.
func describeStatement(g *flags.Global, statement *policy.Statement) error {
	g.Linef("statement %q: %s", statement.Name(), statement.Level())
	if scopes := statement.Scopes(); len(scopes) > 0 {
		g.Linef("  scopes: %s", strings.Join(scopes, ", "))
	}
	errs := []error{
		describeStore(g, "  ", statement.Anchors, policy.TSA),
		describeRequirement(g, statement.Signatures()),
	}
	for _, requirement := range statement.Attestations() {
		errs = append(errs, describeRequirement(g, requirement))
	}
	return cmp.Or(errs...)
}

func describeRequirement(g *flags.Global, r policy.Requirement) error {
	if len(r.Signers) == 0 {
		return nil
	}
	what := "signatures"
	if r.PredicateType != "" {
		what = "attestations of type " + r.PredicateType
	}
	g.Linef("  %s, from %d of:", what, r.Threshold)
	var errs []error
	for _, signer := range r.Signers {
		errs = append(errs, describeSigner(g, signer))
	}
	if conditions := condition.Of(r); conditions != nil {
		g.Linef("    with conditions: %s", strings.Join(conditions.Kinds(), ", "))
	}
	if r.MaxAge > 0 {
		g.Linef("    at most %s old", r.MaxAge)
	}
	for _, key := range slices.Sorted(maps.Keys(r.Metadata)) {
		g.Linef("    with metadata %s=%s", key, r.Metadata[key])
	}
	return cmp.Or(errs...)
}

func describeSigner(g *flags.Global, signer *policy.Signer) error {
	g.Linef("    %s", strings.TrimSpace("signer "+signer.Name()))
	for _, identity := range signer.Identities() {
		g.Linef("      identity: %s", identity)
	}
	if count := len(signer.Keys()); count > 0 {
		g.Linef("      public keys: %d", count)
	}
	sigstore := keyless.TrustOf(signer)
	for _, rule := range sigstore.Rules {
		g.Linef("      keyless: %s", rule)
	}
	if sigstore.RequiresLog {
		g.Linef("      a transparency log entry is required")
	}
	if sigstore.NeedsRoot() {
		g.Linef("      under %s", sigstore.Source)
	}
	caErr := describeStore(g, "      ", signer.Anchors, policy.CA)
	authorityErr := describeStore(g, "      ", signer.Anchors, policy.SigningAuthority)
	return cmp.Or(caErr, authorityErr)
}

// anchorsFunc gives the trust anchors in the stores of one type.
type anchorsFunc func(policy.StoreType) (*x509chain.Anchors, error)

func describeStore(g *flags.Global, indent string, anchorsOf anchorsFunc, storeType policy.StoreType) error {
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
