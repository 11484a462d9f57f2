package cli

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/registry"
)

// signFlags are the flags of sign, and of attest.
type signFlags struct {
	runFlags
	signatureFlags
	bindName  bool
	scope     string
	recursive bool
	// predicateType is set by attest.
	predicateType string
}

func signCommand(g *flags.Global) *cobra.Command {
	var f signFlags
	command := &cobra.Command{
		Use:   "sign [flags] REFERENCE...",
		Short: "Sign images and push the signatures",
		Long: `Sign images and push the signatures.

A tag is resolved to its digest, and the digest is signed. The signature is stored
beside the image, in the same repository, and the image itself does not change.
Without --key, --plugin or --keyless, the default key of signet key list signs.`,
		Example: `  signet sign registry.example/app:1.0
  signet sign --key key.pem --cert chain.pem --expiry 30d -m build=42 registry.example/app:1.0
  signet sign --timestamp-url https://tsa.example --timestamp-root-cert tsa-root.pem registry.example/app:1.0
  signet sign --keyless --yes registry.example/app:1.0
  signet sign --recursive -f release.txt`,
		RunE: func(command *cobra.Command, args []string) error {
			return f.sign(command.Context(), g, args, nil)
		},
	}
	f.register(command.Flags(), "jws (default) or cose, which notation reads; dsse; or sigstore, which cosign reads")
	return command
}

func (f *signFlags) register(set *pflag.FlagSet, formats string) {
	f.runFlags.register(set)
	f.registry.RegisterPush(set)
	f.registerLayout(set)
	f.registerFiles(set, listUsage)
	f.signatureFlags.register(set, formats)
	set.BoolVar(&f.bindName, "bind-name", false, "make the signature valid in this repository only")
	set.StringVar(&f.scope, "scope", "", "`repository` for --bind-name, in place of the reference's own")
	set.BoolVar(&f.recursive, "recursive", false, "also sign all that an index lists")
}

// sign pushes signatures, or the attestation if there is one.
func (f *signFlags) sign(ctx context.Context, g *flags.Global, args []string, attestation *signet.Attestation) error {
	if f.scope != "" && !f.bindName {
		return fault.Invalidf("--scope has no effect without --bind-name")
	}
	targets, err := f.collectValid(g, args)
	if err != nil {
		return err
	}
	opts, err := f.signOptions(g, targets, attestation)
	if err != nil {
		return err
	}
	signImage, done, err := f.openSigner(ctx, g, opts.Format)
	if err != nil {
		return err
	}
	defer done()
	sign := func(ctx context.Context, ref registry.Reference) report.Entry {
		opts := opts
		opts.SignatureRepository = f.signatures.For(ref)
		entry := signImage(ctx, ref, opts)
		entry.SignatureRepository = opts.SignatureRepository
		return entry
	}
	if opts.Format != bundleFormat {
		f.warnOfInheritedRepository(g, targets)
	}
	return f.run(ctx, g, targets, job{progressLabel: "signing", failureStatus: statusFailed, do: sign})
}

// warnOfInheritedRepository is for the formats that cosign does not read, and so its variable may not be meant for.
func (f *signFlags) warnOfInheritedRepository(g *flags.Global, targets []target) {
	for _, t := range targets {
		if inherited := f.signatures.Inherited(t.ref); inherited != "" {
			g.Warnf("$COSIGN_REPOSITORY sends the signatures to %s, where notation does not look, nor does a gate "+
				"unless its policy names it; unset the variable to sign beside the image, "+
				"or give --signature-repository if this is meant", inherited)
			return
		}
	}
}

type imageSigner func(context.Context, registry.Reference, signet.SignOptions) report.Entry

// openSigner opens the key, or prepares to sign keyless. Call done when the signing is over.
func (f *signFlags) openSigner(
	ctx context.Context, g *flags.Global, format string,
) (sign imageSigner, done func(), err error) {
	if f.keyless.On {
		signer, err := f.keyless.Signer(ctx, g)
		return f.keylessImageSigner(signer), func() {}, err
	}
	if f.key.IsDefault() {
		if err := f.registry.RefuseSigningKey(); err != nil {
			return nil, nil, err
		}
	}
	bareKey := format == bundleFormat
	signer, done, err := f.key.Signer(ctx, g, bareKey)
	sign = func(ctx context.Context, ref registry.Reference, opts signet.SignOptions) report.Entry {
		signed, err := signet.Sign(ctx, ref, signer, opts)
		return f.entry(signed, opts.Format, err)
	}
	return sign, done, err
}

func (f *signFlags) signOptions(
	g *flags.Global, targets []target, attestation *signet.Attestation,
) (signet.SignOptions, error) {
	formatNamed := storage.FormatNamed
	if attestation != nil {
		formatNamed = storage.AttestationFormatNamed
	}
	opts, err := f.options(g, formatNamed)
	if err != nil {
		return signet.SignOptions{}, err
	}
	opts.Attestation = attestation
	opts.BindName = f.bindName
	opts.Scope = f.scope
	opts.Recursive = f.recursive
	opts.Registry, err = f.client(g, targets)
	return opts, err
}

func (f *signFlags) entry(signed signet.Signed, format string, err error) report.Entry {
	entry := report.Entry{
		Digest:   signed.Digest,
		Platform: signed.Platform,
		Outcome:  report.OutcomeOf(err, statusSigned, statusFailed),
	}
	entry.Warnings = signed.Warnings
	if signed.Signature != "" {
		entry.Signatures = []report.Signature{{
			Digest:        signed.Signature,
			Format:        format,
			PredicateType: f.predicateType,
			Outcome:       report.Outcome{Status: statusSigned},
		}}
	}
	for _, listed := range signed.Manifests {
		if listed.Signature != "" {
			entry.Manifests = append(entry.Manifests, f.entry(listed, format, nil))
		}
	}
	return entry
}
