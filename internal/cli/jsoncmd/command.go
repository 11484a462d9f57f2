// Package jsoncmd is the command "signet json".
package jsoncmd

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/envelope/signedjson"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/text"
)

// Command makes the command and its subcommands.
func Command(g *flags.Global) *cobra.Command {
	return flags.Group("json", "Sign and verify JSON documents, as Matrix does", signCommand(g), verifyCommand(g), canonicalCommand(g))
}

func canonicalCommand(g *flags.Global) *cobra.Command {
	return &cobra.Command{
		Use:   "canonical FILE",
		Short: "Print the canonical form of a JSON value",
		Example: `  signet json canonical release.json
  signet json canonical - < release.json | sha256sum`,
		Args: oneDocument,
		RunE: func(_ *cobra.Command, args []string) error {
			document, err := readDocument(g, args[0])
			if err != nil {
				return err
			}
			canonical, err := signedjson.Canonical(document)
			if err != nil {
				return err
			}
			_, err = g.Write(canonical)
			return err
		},
	}
}

func oneDocument(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return errors.New("give one JSON file, or - for standard input")
	}
	return nil
}

func readDocument(g *flags.Global, path string) ([]byte, error) {
	data, err := g.ReadInput(path, signedjson.MaxSize)
	if err != nil {
		return nil, err
	}
	if data, err = text.Decode(data); err != nil {
		return nil, fault.Invalidf("cannot read the document: %w", err)
	}
	return data, nil
}

// refuseEmpty keeps an unset variable in a script from turning a check off.
func refuseEmpty(set *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if set.Changed(name) && set.Lookup(name).Value.String() == "" {
			return fault.Invalidf("--%s is empty", name)
		}
	}
	return nil
}

// unsignedMember is the --unsigned-member flag.
type unsignedMember struct{ signedjson.Options }

func (u *unsignedMember) register(set *pflag.FlagSet) {
	set.Var(u, "unsigned-member", "the member that the signature does not cover")
}

func (u *unsignedMember) Set(written string) error {
	if written != "unsigned" && written != "meta" {
		return errors.New("write unsigned or meta")
	}
	u.Meta = written == "meta"
	return nil
}

func (u *unsignedMember) String() string {
	if u.Meta {
		return "meta"
	}
	return "unsigned"
}

func (*unsignedMember) Type() string { return "unsigned|meta" }
