package cli

import (
	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/cli/flags"
)

func completionCommand(g *flags.Global) *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish|powershell",
		Short: "Print a shell's completion script",
		Example: `  source <(signet completion bash)
  signet completion zsh > "${fpath[1]}/_signet"
  signet completion fish | source`,
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(command *cobra.Command, args []string) error {
			switch root := command.Root(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(g, true)
			case "zsh":
				return root.GenZshCompletion(g)
			case "fish":
				return root.GenFishCompletion(g, true)
			default:
				return root.GenPowerShellCompletionWithDesc(g)
			}
		},
	}
}
