// Package document is what the commands dsse, intoto, json and varsig share:
// each reads one document, and prints a product on standard output.
package document

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/text"
)

const mayBeEmpty = "may-be-empty"

// Group is flags.Group for commands that refuse an empty flag, so that an unset
// variable in a script neither turns a check off nor selects the default key.
func Group(name, short string, commands ...*cobra.Command) *cobra.Command {
	for _, command := range commands {
		command.PreRunE = refuseEmptyFlags
	}
	return flags.Group(name, short, commands...)
}

// AllowEmpty exempts a flag for which the empty value has a meaning.
func AllowEmpty(flag *pflag.Flag) { flag.Annotations = map[string][]string{mayBeEmpty: nil} }

func refuseEmptyFlags(command *cobra.Command, _ []string) (err error) {
	command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if _, allowed := flag.Annotations[mayBeEmpty]; flag.Changed && !allowed && flag.Value.Type() == "string" && flag.Value.String() == "" {
			err = fault.Invalidf("--%s is empty", flag.Name).WithHint("give it a value, or leave it out")
		}
	})
	return err
}

// OneFile is the arguments of a command that reads one document.
func OneFile(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return errors.New("give one file, or - for standard input")
	}
	return nil
}

// ReadText reads a file or standard input, in any encoding that a shell or an editor gives it.
func ReadText(g *flags.Global, path string, limit int64) ([]byte, error) {
	data, err := g.ReadInput(path, limit)
	if err != nil {
		return nil, err
	}
	if data, err = text.Decode(data); err != nil {
		return nil, fault.Invalidf("cannot read %s: %w", path, err)
	}
	return data, nil
}

// ReportVerified says on standard error what was verified, and who signed it.
func ReportVerified(g *flags.Global, what string, signers ...string) {
	g.Notef("verified: %s", what)
	for _, signer := range signers {
		g.Notef("  signed by: %s", signer)
	}
}

// PrintLine prints a product that is text, and ends its line. On a terminal it is escaped.
func PrintLine(g *flags.Global, product []byte) error {
	g.Product(product)
	return g.OutputError()
}

// PrintExact prints a product byte for byte, except on a terminal, where it is escaped.
func PrintExact(g *flags.Global, product []byte) error {
	g.Exact(product)
	return g.OutputError()
}
