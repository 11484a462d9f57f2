package flags

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/internal/fault"
)

const mayBeEmpty = "may-be-empty"

// AllowEmpty exempts a flag for which the empty value has a meaning.
func AllowEmpty(flag *pflag.Flag) { flag.Annotations = map[string][]string{mayBeEmpty: nil} }

// RefuseEmpty runs before every command, so that an unset variable in a script
// neither turns a check off nor selects the default key.
func RefuseEmpty(command *cobra.Command, _ []string) (err error) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		if _, allowed := flag.Annotations[mayBeEmpty]; !allowed && flag.Value.Type() == "string" && flag.Value.String() == "" {
			err = fault.Invalidf("--%s is empty", flag.Name).WithHint("give it a value, or leave it out")
		}
	})
	return err
}
