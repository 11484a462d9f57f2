package cli

import (
	"context"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/registry"
)

const hintListDigests = "signet list prints the digest of each signature"

type removeFlags struct {
	runFlags
	signature string
}

func removeCommand(g *flags.Global) *cobra.Command {
	var f removeFlags
	command := &cobra.Command{
		Use:   "remove --signature DIGEST [flags] REFERENCE",
		Short: "Delete one signature or attestation of an image",
		Long: `Delete one signature or attestation of an image.

signet list prints the digest of each signature. The image itself is not deleted.`,
		Example: "  signet remove --signature sha256:5b0e… registry.example/app:1.0",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return f.remove(command.Context(), g, args)
		},
	}
	f.register(command.Flags())
	return command
}

func (f *removeFlags) register(set *pflag.FlagSet) {
	f.runFlags.register(set)
	f.registry.RegisterPush(set)
	f.registerLayout(set)
	set.StringVar(&f.signature, "signature", "", "`digest` of the signature, as list prints it")
}

func (f *removeFlags) remove(ctx context.Context, g *flags.Global, args []string) error {
	manifest, err := parseSignatureDigest(f.signature)
	if err != nil {
		return err
	}
	remove := func(ctx context.Context, place storage.Place, ref registry.Reference) report.Entry {
		subject, err := removeSignature(ctx, place, ref, manifest)
		entry := report.Entry{Digest: subject, Outcome: report.OutcomeOf(err, statusRemoved, statusFailed)}
		if err == nil {
			entry.Signatures = []report.Signature{{Digest: manifest, Outcome: entry.Outcome}}
		}
		return entry
	}
	return f.runInRepositories(ctx, g, args, "removing", remove)
}

// removeSignature gives the digest of the image, once that is known.
func removeSignature(
	ctx context.Context, place storage.Place, ref registry.Reference, manifest digest.Digest,
) (digest.Digest, error) {
	subject, entries, err := storage.Discover(ctx, place, ref, defaultMaxSignatures)
	if err != nil {
		return subject.Digest, err
	}
	if _, absent := onlySignature(entries, manifest); absent != nil {
		// The tags are read only for a better message, so their failure does not matter.
		tagged, _ := storage.UnderTags(ctx, place.Signatures, subject.Digest, allKinds)
		if _, err := onlySignature(tagged, manifest); err != nil {
			return subject.Digest, absent
		}
		return subject.Digest, fault.Invalidf("%s is a layer under one of cosign's tags, not a manifest", manifest).
			WithHint("cosign clean deletes such a tag, with every signature in it")
	}
	return subject.Digest, place.Signatures.Detach(ctx, ocispec.Descriptor{Digest: subject.Digest}, manifest)
}

func parseSignatureDigest(written string) (digest.Digest, error) {
	parsed, err := digest.Parse(written)
	if err != nil {
		return "", fault.Invalidf("--signature %q is not a digest", written).WithHint(hintListDigests)
	}
	return parsed, nil
}

// onlySignature narrows entries to one signature, so that no other manifest can be named by mistake.
func onlySignature(entries []storage.Entry, manifest digest.Digest) ([]storage.Entry, error) {
	found := slices.DeleteFunc(slices.Clone(entries), func(e storage.Entry) bool { return e.Digest != manifest })
	if len(found) == 0 {
		return nil, fault.Invalidf("the image has no signature %s", manifest).WithHint(hintListDigests)
	}
	return found, nil
}
