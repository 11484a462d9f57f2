package keys

import (
	"crypto/ed25519"
	"encoding/hex"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keyform"
	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/internal/keys/pubkey"
)

// parseJSONPrivate reads an unencrypted private key.
func parseJSONPrivate(document []byte, s secretSource) (*Key, error) {
	stored, err := pubkey.DecodeInToto(document)
	switch {
	case err != nil:
		return nil, err
	case stored.Value == nil:
		return nil, fault.Invalidf(`it is JSON, but not an in-toto key: it has no "keyval"`)
	case stored.Value.Private == "":
		return nil, errPublicKey()
	}
	public, err := stored.PublicKey()
	if err != nil {
		return nil, err
	}
	key, err := parseJSONSecret(stored, s)
	if err != nil {
		return nil, err
	}
	if !keysig.SameKey(key.Signer.Public(), public) {
		return nil, fault.Invalidf("its private and public halves do not belong together")
	}
	key.ID = stored.ID
	return key, nil
}

func parseJSONSecret(k pubkey.InTotoKey, s secretSource) (*Key, error) {
	if k.Scheme != "ed25519" {
		return parsePrivate([]byte(k.Value.Private), s)
	}
	// Python writes the seed, and Go the seed and then the public key.
	secret, err := hex.DecodeString(k.Value.Private)
	knownSize := len(secret) == ed25519.SeedSize || len(secret) == ed25519.PrivateKeySize
	if err != nil || !knownSize {
		return nil, keyform.ErrDamaged("private key")
	}
	return &Key{Signer: ed25519.NewKeyFromSeed(secret[:ed25519.SeedSize])}, nil
}
