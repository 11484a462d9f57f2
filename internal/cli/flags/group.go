package flags

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/internal/fault"
)

// Group makes a command that only holds others. A missing or misspelled
// subcommand is an error: cobra would print help and exit with 0, like a pass.
func Group(name, short string, commands ...*cobra.Command) *cobra.Command {
	group := &cobra.Command{Use: name, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2}
	group.FParseErrWhitelist.UnknownFlags = true // so that the subcommand is what gets blamed
	group.AddCommand(commands...)
	var examples []string
	for _, command := range commands {
		first, _, _ := strings.Cut(command.Example, "\n")
		examples = append(examples, first)
	}
	group.Example = strings.Join(examples[:min(len(examples), 3)], "\n")
	group.RunE = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return fault.Invalidf("%s needs a command", group.CommandPath()).WithHint("see: %s --help", group.CommandPath())
		}
		unknown := fault.Invalidf("%s has no command %q", group.CommandPath(), args[0])
		if similar := group.SuggestionsFor(args[0]); len(similar) > 0 {
			return unknown.WithHint("did you mean %s?", similar[0])
		}
		return unknown.WithHint("see: %s --help", group.CommandPath())
	}
	return group
}
