package intotocmd

import (
	"context"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli/document"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/envelope/intoto"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/policy"
)

const publicKeyUsage = "recognised signer: a `file` or env://VAR " +
	"with a public key, a certificate or a trusted layout (repeatable)"

type verifyFlags struct {
	trust      flags.Trust
	policyName string
	// bundleFlags names the flags that concern Sigstore bundles only.
	bundleFlags []string

	kind          kindFlag
	dsseOnly      bool
	allowPKCS1v15 bool
	subject       string
	predicateType string
	output        flags.Output
}

func verifyCommand(g *flags.Global) *cobra.Command {
	var f verifyFlags
	command := &cobra.Command{
		Use:   "verify (--public-key KEY... | --certificate-identity ID --certificate-oidc-issuer URL) [flags] FILE",
		Short: "Verify a file's signatures, print its message and name its signers",
		Long: `Verify a file's signatures, print its message and name its signers.

FILE is an envelope, a Sigstore bundle, or one of either on each line (*.intoto.jsonl).
One line must pass every check. The others are passed over, and are not printed.`,
		Example: `  signet intoto verify --public-key alice.pub --type layout root.layout
  signet intoto verify --public-key bob.pub --public-key carl.pub --dsse-only build.link
  signet intoto verify --public-key ci.pub --subject app.tar --predicate-type slsaprovenance1 app.tar.intoto.jsonl`,
		Args: document.OneFile,
		RunE: func(command *cobra.Command, args []string) error { return f.run(command.Context(), g, args[0]) },
	}
	f.register(command.Flags())
	return command
}

func (f *verifyFlags) register(set *pflag.FlagSet) {
	f.trust.Register(set)
	set.StringVar(&f.policyName, "policy-name", "", "`name` of the policy statement (default: the global one)")
	set.Lookup("public-key").Usage = publicKeyUsage
	set.Lookup("policy").Usage = "trust policy `file` for blobs, to judge Sigstore bundles by"
	set.VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "public-key" {
			f.bundleFlags = append(f.bundleFlags, flag.Name)
		}
	})
	set.Var(&f.kind, "type", kindUsage)
	set.BoolVar(&f.dsseOnly, "dsse-only", false, "refuse the old signed/signatures wrapper")
	document.RegisterPKCS1v15(set, &f.allowPKCS1v15)
	set.StringVar(&f.subject, "subject", "", "`file`, or digest such as sha256:HEX, that the Statement must be about")
	set.StringVar(&f.predicateType, "predicate-type", "",
		"predicate `type` that the Statement must have: a URI, or a name such as slsaprovenance1")
	f.output.Register(set)
}

// fileVerifier judges the envelopes and bundles of one file.
type fileVerifier struct {
	recognised []intoto.Signer
	options    intoto.VerifyOptions
	// subject is nil, and predicateType empty, if any will do.
	subject       *subject
	predicateType string

	policy        *policy.Policy
	bundleOptions signet.VerifyBlobOptions
	// demand is a given flag that only a bundle can meet, so that taking an envelope out of its bundle gains nothing.
	demand string
}

func (f *verifyFlags) run(ctx context.Context, g *flags.Global, path string) error {
	verdicts, err := f.verify(ctx, g, path)
	if err == nil {
		err = conclude(verdicts)
	}
	if f.output.JSON && document.IsVerdict(err) {
		return printJSON(g, path, verdicts, err)
	}
	if err != nil {
		return err
	}
	return f.printText(g, verdicts)
}

func (f *verifyFlags) verify(ctx context.Context, g *flags.Global, path string) ([]verdict, error) {
	v, err := f.newVerifier(g)
	if err != nil {
		return nil, err
	}
	if f.subject != "" {
		v.subject, err = openSubject(f.subject)
		if err != nil {
			return nil, err
		}
		defer v.subject.close()
	}
	lines, err := readLines(g, path)
	if err != nil {
		return nil, err
	}
	hasBundle := slices.ContainsFunc(lines, func(line document.Line) bool { return cosign.IsBundle(line.Data) })
	if hasBundle || slices.ContainsFunc(f.bundleFlags, g.IsGiven) {
		if err := f.loadBundleTrust(g, v); err != nil {
			return nil, err
		}
	}
	if !hasBundle && v.demand == "" && len(v.recognised) > 0 {
		g.WarnUnused("on a file that has no Sigstore bundle", f.bundleFlags...)
	}
	return v.judge(ctx, lines)
}

func (f *verifyFlags) newVerifier(g *flags.Global) (*fileVerifier, error) {
	v := &fileVerifier{
		options: intoto.VerifyOptions{DSSEOnly: f.dsseOnly, Kind: intoto.Kind(f.kind), AllowPKCS1v15: f.allowPKCS1v15},
		demand:  givenDemand(g),
	}
	if f.subject != "" || f.predicateType != "" {
		if f.kind != "" && v.options.Kind != intoto.Statement {
			return nil, fault.Invalidf("--subject and --predicate-type are for Statements, not for --type %s", f.kind)
		}
		v.options.Kind = intoto.Statement
	}
	var err error
	if f.predicateType != "" {
		v.predicateType, err = attestation.PredicateType(f.predicateType)
		if err != nil {
			return nil, err
		}
	}
	needsKeys := g.IsGiven("public-key") || !slices.ContainsFunc(f.bundleFlags, g.IsGiven)
	if needsKeys {
		v.recognised, err = recognisedSigners(f.trust.PublicKeys())
	}
	return v, err
}

// givenDemand names a given flag that asks more of a key's signature than a bare envelope can show.
func givenDemand(g *flags.Global) string {
	demands := []string{"policy", "require-transparency-log", "tsa-root", "user-metadata"}
	if !g.IsGiven("certificate-identity") && !g.IsGiven("certificate-identity-regexp") {
		demands = append(demands, "trusted-root", "tuf-mirror", "tuf-root")
	}
	if i := slices.IndexFunc(demands, g.IsGiven); i >= 0 {
		return demands[i]
	}
	return ""
}

func (f *verifyFlags) loadBundleTrust(g *flags.Global, v *fileVerifier) (err error) {
	v.policy, err = f.trust.Policy(g, policy.LoadBlob)
	if err != nil {
		return err
	}
	common, err := f.trust.Options(g)
	if err != nil {
		return err
	}
	v.bundleOptions = signet.VerifyBlobOptions{
		Statement:    f.policyName,
		Metadata:     common.Metadata,
		Revocation:   common.Revocation,
		PluginDir:    common.PluginDir,
		PluginConfig: common.PluginConfig,
		TrustedRoots: common.TrustedRoots,
		Bundle:       true,
		Attestation:  v.predicateType,
	}
	return nil
}

func readLines(g *flags.Global, path string) ([]document.Line, error) {
	data, err := document.ReadEnvelope(g, path)
	if err != nil {
		return nil, err
	}
	return document.Lines(data)
}

// judge gives a verdict on every line, so that their order decides nothing.
func (v *fileVerifier) judge(ctx context.Context, lines []document.Line) ([]verdict, error) {
	verdicts := make([]verdict, len(lines))
	for i, line := range lines {
		verify := v.verifyEnvelope
		if cosign.IsBundle(line.Data) {
			verify = v.verifyBundle
		}
		passed, err := verify(ctx, line.Data)
		if ctx.Err() != nil {
			return nil, fault.Unavailablef("%w", context.Cause(ctx))
		}
		verdicts[i] = newVerdict(line.Number, passed, err)
	}
	return verdicts, nil
}
