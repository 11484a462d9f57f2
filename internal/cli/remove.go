package cli

import (
	"context"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/cli/report"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/registry"
)

func removeCommand(g *flags.Global) *cobra.Command {
	var f runFlags
	var signature string
	command := &cobra.Command{
		Use:     "remove --signature DIGEST [flags] REFERENCE",
		Short:   "Delete one signature or attestation of an image",
		Example: "  signet remove --signature sha256:5b0e… registry.example/app:1.0",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			manifest, err := parseSignatureDigest(signature)
			if err != nil {
				return err
			}
			return f.runInRepositories(command.Context(), g, args, "removing", func(ctx context.Context, repo *registry.Repository, ref registry.Reference) report.Entry {
				return remove(ctx, repo, ref, manifest)
			})
		},
	}
	f.register(command.Flags())
	f.registry.RegisterPush(command.Flags())
	f.registerLayout(command.Flags())
	command.Flags().StringVar(&signature, "signature", "", "`digest` of the signature, as list prints it")
	return command
}

func remove(ctx context.Context, repo *registry.Repository, ref registry.Reference, manifest digest.Digest) report.Entry {
	const statusRemoved = "removed"
	subject, referrers, err := stored.Discover(ctx, repo, ref)
	if err == nil {
		_, err = onlySignature(referrers, manifest)
	}
	if err == nil {
		err = repo.Detach(ctx, subject, manifest)
	}
	entry := report.Entry{Digest: subject.Digest, Outcome: report.OutcomeOf(err, statusRemoved, statusFailed)}
	if err == nil {
		entry.Signatures = []report.Signature{{Digest: manifest, Outcome: entry.Outcome}}
	}
	return entry
}

func parseSignatureDigest(written string) (digest.Digest, error) {
	parsed, err := digest.Parse(written)
	if err != nil {
		return "", fault.Invalidf("--signature %q is not a digest", written).WithHint("signet list prints the digest of each signature")
	}
	return parsed, nil
}

// onlySignature narrows referrers to one signature, so that no other manifest can be named by mistake.
func onlySignature(referrers []ocispec.Descriptor, manifest digest.Digest) ([]stored.Entry, error) {
	found := slices.DeleteFunc(stored.Among(referrers, stored.Signatures|stored.Attestations), func(e stored.Entry) bool { return e.Digest != manifest })
	if len(found) == 0 {
		return nil, fault.Invalidf("the image has no signature %s", manifest).WithHint("signet list prints the digest of each signature")
	}
	return found, nil
}
