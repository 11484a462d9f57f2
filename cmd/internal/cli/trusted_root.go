package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/trustedroot"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
)

func trustedRootCommand(g *flags.Global) *cobra.Command {
	return flags.Group("trusted-root", "Get Sigstore's trusted root", trustedRootSaveCommand(g))
}

func trustedRootSaveCommand(g *flags.Global) *cobra.Command {
	var source trustedroot.Choice
	command := &cobra.Command{
		Use:   "save [flags] FILE",
		Short: "Fetch the trusted root by TUF and save it, for --trusted-root in an air gap",
		Long: `Fetch the trusted root by TUF and save it, for --trusted-root in an air gap.

The trusted root lists the certificate authorities, transparency logs and timestamp
authorities of a Sigstore instance. Verifying a keyless signature needs it.`,
		Example: `  signet trusted-root save trusted_root.json
  signet trusted-root save --tuf-mirror https://tuf.example --tuf-root root.json -`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return saveTrustedRoot(command.Context(), g, source, args[0])
		},
	}
	flags.RegisterTUF(command.Flags(), &source)
	command.Flags().BoolVar(&source.Offline, "offline", false, "take the cached copy, if it has not expired")
	return command
}

func saveTrustedRoot(ctx context.Context, g *flags.Global, source trustedroot.Choice, path string) error {
	if path != "-" && files.Exists(path) {
		old, err := files.Read(path, keyless.MaxRootSize)
		if err != nil {
			return err
		}
		if _, err := keyless.ParseRoot(old, path); err != nil && len(old) > 0 {
			return fault.Invalidf("%s exists, and is not a trusted root", path).WithHint("name another file")
		}
	}
	data, err := source.Target(ctx, keyless.TrustedRootTarget)
	if err != nil {
		return err
	}
	if _, err := keyless.ParseRoot(data, "what the mirror serves"); err != nil {
		return err
	}
	if path == "-" {
		_, err = g.Write(data)
		return err
	}
	if err := files.Replace(path, data, 0o644); err != nil {
		return err
	}
	g.Linef("saved %s", path)
	return nil
}
