package jsoncmd

import (
	"context"
	"crypto/ed25519"
	"errors"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/envelope/signedjson"
	"github.com/signet-oci/signet/internal/cli/document"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/fault"
)

type verifying struct {
	trust       trust
	name, keyID string
	unsigned    unsignedMember
}

func verifyCommand(g *flags.Global) *cobra.Command {
	var v verifying
	command := &cobra.Command{
		Use:   "verify --name ENTITY (--public-key KEY... | --key-server URL) FILE",
		Short: "Check an entity's signature on a JSON object, and print what it covers",
		Example: `  signet json verify --name example.org --public-key json.pub signed.json
  signet json verify --name example.org --key-server https://matrix.example.org signed.json
  signet json verify --name example.org --key-server https://notary.example --notary-key notary.pub signed.json`,
		Args: document.OneFile,
		RunE: func(command *cobra.Command, args []string) error {
			return v.run(command.Context(), g, args[0])
		},
	}
	v.trust.register(command.Flags())
	v.unsigned.register(command.Flags())
	command.Flags().StringVar(&v.name, "name", "", "the `entity` whose signature is required")
	command.Flags().StringVar(&v.keyID, "key-id", "", "count only the signature under this `identifier`")
	return command
}

func (v *verifying) run(ctx context.Context, g *flags.Global, path string) error {
	if v.name == "" {
		return fault.Invalidf("--name is required").WithHint("name the entity whose signature you require, such as example.org")
	}
	keys, err := v.trust.keys(g)
	if err != nil {
		return err
	}
	if v.keyID != "" {
		keys = oneID{keys, v.keyID}
	}
	data, err := document.ReadText(g, path, signedjson.MaxSize)
	if err != nil {
		return err
	}
	verified, err := signedjson.Verify(ctx, data, v.name, keys, v.unsigned.Options)
	if errors.Is(err, signedjson.ErrBadSignature) {
		return v.explainMismatch(ctx, data, keys, err)
	}
	if err != nil {
		return err
	}
	document.ReportVerified(g, "JSON of "+v.name, describeKey(verified.KeyID, verified.Key))
	return document.PrintExact(g, verified.Content)
}

// explainMismatch finds out whether the signer left the other member unsigned. It refuses either way.
func (v *verifying) explainMismatch(ctx context.Context, data []byte, keys signedjson.Keys, mismatch error) error {
	other := unsignedMember{signedjson.Options{Meta: !v.unsigned.Meta}}
	if _, err := signedjson.Verify(ctx, data, v.name, keys, other.Options); err != nil {
		return mismatch
	}
	return fault.Refusedf("%w", mismatch).
		WithHint("it would match with --unsigned-member %s, which leaves %[1]q unprotected in place of %q", other.String(), v.unsigned.String())
}

// oneID trusts no key under another identifier.
type oneID struct {
	keys signedjson.Keys
	id   string
}

func (o oneID) Lookup(ctx context.Context, entity, keyID string) ([]ed25519.PublicKey, error) {
	if keyID != o.id {
		return nil, fault.Refusedf("%w for %.80s of %q", signedjson.ErrNoKey, keyID, entity).WithDetail("--key-id allows only %s", o.id)
	}
	return o.keys.Lookup(ctx, entity, keyID)
}
