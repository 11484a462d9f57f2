// Package jsoncmd is the command "signet json".
package jsoncmd

import (
	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/flags"
)

// Command makes the command and its subcommands.
func Command(_ *flags.Global) *cobra.Command {
	return flags.Group("json", "Sign and verify JSON documents, as Matrix does")
}
