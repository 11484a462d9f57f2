package intotocmd

import (
	"cmp"
	"crypto"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/envelope/dsse"
	"github.com/signet-oci/signet/envelope/intoto"
	"github.com/signet-oci/signet/internal/cli/document"
	"github.com/signet-oci/signet/internal/cli/flags"
)

// signerFlags say who signs.
type signerFlags struct {
	key   flags.Key
	keyID string
}

func (f *signerFlags) register(set *pflag.FlagSet) {
	f.key.Register(set)
	set.StringVar(&f.keyID, "key-id", "", "key `ID` to write, if the layout knows the key by another (default: the key's ID in in-toto)")
}

// print opens the key, and prints what sign makes with it.
func (f *signerFlags) print(g *flags.Global, sign func(key crypto.Signer, keyID string) ([]byte, error)) error {
	key, err := f.key.Open(g)
	if err != nil {
		return err
	}
	defer key.Close() //nolint:errcheck // the signature is made; nothing is lost
	signed, err := sign(key.Signer, cmp.Or(f.keyID, key.ID))
	if err != nil {
		return err
	}
	return document.PrintLine(g, signed)
}

func signCommand(g *flags.Global) *cobra.Command {
	var signer signerFlags
	var opts intoto.SignOptions
	command := &cobra.Command{
		Use:   "sign --key KEY [flags] FILE",
		Short: "Sign a link, layout or Statement and print the envelope",
		Example: `  signet intoto sign --key key.pem layout.json > root.layout
  signet intoto sign --key second.pem --append root.layout > both.layout
  signet intoto sign --key key.pem --legacy link.json > build.link`,
		Args: document.OneFile,
		RunE: func(_ *cobra.Command, args []string) error {
			data, err := document.ReadText(g, args[0], dsse.MaxSize)
			if err != nil {
				return err
			}
			return signer.print(g, func(key crypto.Signer, keyID string) ([]byte, error) {
				opts.KeyID = keyID
				return intoto.Sign(data, key, opts)
			})
		},
	}
	signer.register(command.Flags())
	command.Flags().BoolVar(&opts.Legacy, "legacy", false, "write the old signed/signatures wrapper, for verifiers that lack DSSE")
	command.Flags().BoolVar(&opts.Append, "append", false, "FILE is an envelope: add a signature to it")
	return command
}
