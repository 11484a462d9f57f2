// Package dssecmd is the command "signet dsse".
package dssecmd

import (
	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/flags"
)

// Command makes the command and its subcommands.
func Command(_ *flags.Global) *cobra.Command {
	return flags.Group("dsse", "Sign and verify DSSE envelopes")
}
