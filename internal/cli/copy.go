package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/cli/report"
	"github.com/signet-oci/signet/registry"
)

func copyCommand(g *flags.Global) *cobra.Command {
	var f runFlags
	var toLayout bool
	command := &cobra.Command{
		Use:   "copy [flags] SOURCE DESTINATION",
		Short: "Copy an image with its signatures and all else attached to it",
		Long: `Copy an image with its signatures and all else attached to it, digests unchanged.

A destination without a tag takes the source's. A layout whose name ends in
.tar is an archive; any other is a folder. Such an archive, and a path that
begins with / or ./, is a layout even without a flag.`,
		Example: `  signet copy registry.example/app:1.0 mirror.example/app
  signet copy --to-oci-layout registry.example/app:1.0 app.tar
  signet copy --from-oci-layout app.tar:1.0 inside.example/app`,
		Args: cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			f.layout, toLayout = f.layout || isPlainlyLayout(args[0]), toLayout || isPlainlyLayout(args[1])
			sources, err := f.collectValid(g, args[:1])
			if err != nil {
				return err
			}
			parse := registry.ParseDestination
			if toLayout {
				parse = registry.ParseLayoutDestination
			}
			to, err := parse(args[1])
			if err != nil {
				return err
			}
			client, err := f.client(g, sources, to)
			if err != nil {
				return err
			}
			return f.run(command.Context(), g, sources, job{failed: statusFailed, unhurried: true, do: func(ctx context.Context, from registry.Reference) report.Entry {
				meter := g.Meter("copying, MiB")
				defer meter.Close()
				copied, err := client.Copy(ctx, from, to, registry.CopyOptions{Progress: meter.Add})
				entry := report.Entry{Digest: copied.Root.Digest, Outcome: report.OutcomeOf(err, "copied", statusFailed)}
				if err == nil {
					entry.Notes = []string{"to: " + to.WithDigest(entry.Digest).String(), fmt.Sprintf("manifests: %d, attached to them: %d", copied.Manifests, copied.Referrers)}
				}
				return entry
			}})
		},
	}
	set := command.Flags()
	f.register(set)
	f.registry.RegisterPush(set)
	set.BoolVar(&f.layout, "from-oci-layout", false, "the source is an OCI layout: PATH:TAG or PATH@DIGEST")
	set.BoolVar(&toLayout, "to-oci-layout", false, "the destination is an OCI layout: PATH or PATH:TAG")
	return command
}

// isPlainlyLayout keeps a forgotten flag from sending an image to Docker Hub as "app.tar".
func isPlainlyLayout(written string) bool {
	ref, err := registry.ParseLayoutDestination(written)
	if err != nil {
		return false
	}
	first, _, inFolder := strings.Cut(filepath.ToSlash(ref.Layout), "/")
	namesHost := inFolder && (strings.ContainsAny(first, ".:") || first == "localhost")
	return filepath.IsAbs(ref.Layout) || strings.HasPrefix(written, ".") || strings.HasSuffix(ref.Layout, ".tar") && !namesHost
}
