package cli

import (
	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/flags"
)

func pinCommand(*flags.Global) *cobra.Command { return flags.Group("pin", "Pin images") }
