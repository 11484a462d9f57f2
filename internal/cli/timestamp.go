package cli

import (
	"cmp"
	"context"
	"slices"

	"github.com/opencontainers/go-digest"
	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/cli/report"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/restamp"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/tsa"
)

func timestampCommand(g *flags.Global) *cobra.Command {
	var f runFlags
	var timestamp flags.Timestamp
	var signature string
	command := &cobra.Command{
		Use:   "timestamp --timestamp-url URL --timestamp-root-cert FILE [flags] REFERENCE...",
		Short: "Timestamp existing signatures, so that they outlive their certificates",
		Long: `Timestamp existing signatures, so that they outlive their certificates.

No private key is needed. Each signature is pushed again with a token, and the
old one is kept. A signature whose certificate has already expired is refused.`,
		Example: "  signet timestamp --timestamp-url https://tsa.example --timestamp-root-cert tsa-root.pem -f release.txt",
		RunE: func(command *cobra.Command, args []string) error {
			authority, err := timestamp.Authority()
			if err == nil && authority == nil {
				err = fault.Invalidf("--timestamp-url and --timestamp-root-cert are required")
			}
			var only digest.Digest
			if err == nil && command.Flags().Changed("signature") {
				only, err = parseSignatureDigest(signature)
			}
			if err != nil {
				return err
			}
			return f.runInRepositories(command.Context(), g, args, "timestamping", func(ctx context.Context, repo *registry.Repository, ref registry.Reference) report.Entry {
				return addTimestamps(ctx, repo, ref, authority, only)
			})
		},
	}
	set := command.Flags()
	f.register(set)
	f.registry.RegisterPush(set)
	f.registerLayout(set)
	f.registerFiles(set, listUsage)
	timestamp.Register(set)
	set.StringVar(&signature, "signature", "", "`digest` of the one signature to timestamp (default: all)")
	return command
}

func addTimestamps(ctx context.Context, repo *registry.Repository, ref registry.Reference, authority *tsa.Authority, only digest.Digest) report.Entry {
	subject, referrers, err := stored.Discover(ctx, repo, ref)
	all := stored.Among(referrers, stored.Signatures|stored.Attestations)
	chosen := all
	if err == nil && only != "" {
		chosen, err = onlySignature(referrers, only)
	}
	entry := report.Entry{Digest: subject.Digest, Outcome: report.OutcomeOf(err, "", statusFailed)}
	if err != nil {
		return entry
	}
	results := restamp.Job{Repository: repo, Subject: subject, Authority: authority}.Run(ctx, all, chosen)
	entry.Outcome = timestampOutcome(results)
	for _, result := range results {
		signature := report.Signature{Digest: cmp.Or(result.Copy, result.Original), Timestamp: result.Stamp.Time}
		signature.Outcome = report.OutcomeOf(result.Err, string(result.State), string(result.State))
		if len(results) == 1 && result.State == restamp.Failed {
			signature.Outcome = report.Outcome{Status: signature.Status} // the entry has the explanation
		}
		entry.Signatures, entry.Warnings = append(entry.Signatures, signature), append(entry.Warnings, result.Stamp.Warnings...)
	}
	return entry
}

func timestampOutcome(results []restamp.Result) report.Outcome {
	for _, state := range []restamp.State{restamp.Failed, restamp.Timestamped, restamp.Unchanged} {
		if i := slices.IndexFunc(results, func(r restamp.Result) bool { return r.State == state }); i >= 0 {
			return report.OutcomeOf(results[i].Err, string(state), statusFailed)
		}
	}
	return report.OutcomeOf(fault.Refusedf("the image has no signature that a timestamp can be added to"), "", statusFailed)
}
