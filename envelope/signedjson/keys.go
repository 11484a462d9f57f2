package signedjson

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"strings"

	"filippo.io/edwards25519"

	"github.com/signet-oci/signet/internal/fault"
)

// Keys finds verification keys.
type Keys interface {
	// Lookup returns the keys that are trusted to sign for entity under keyID.
	// If there is none it returns none, or an error that wraps ErrNoKey and says
	// why. Any other error means that it could not tell.
	Lookup(ctx context.Context, entity, keyID string) ([]ed25519.PublicKey, error)
}

// Key is a public key that is trusted to sign for one entity.
type Key struct {
	Entity string
	// ID is the key's identifier, such as "ed25519:1". If it is empty, the key
	// is tried on each of the entity's signatures.
	ID     string
	Public ed25519.PublicKey
}

// KeySet is a fixed list of trusted keys.
type KeySet []Key

// Lookup implements Keys.
func (s KeySet) Lookup(_ context.Context, entity, keyID string) ([]ed25519.PublicKey, error) {
	var found []ed25519.PublicKey
	for _, key := range s {
		if key.Entity == entity && (key.ID == "" || key.ID == keyID) {
			found = append(found, key.Public)
		}
	}
	return found, nil
}

// ParsePublicKey reads a key as Matrix publishes it: 32 bytes in base64.
func ParsePublicKey(encoded string) (ed25519.PublicKey, error) {
	key, ok := decodeBase64(encoded)
	if !ok {
		return nil, fault.Invalidf("the public key is not base64")
	}
	if err := checkPublicKey(key); err != nil {
		return nil, err
	}
	return key, nil
}

// checkPublicKey also refuses the points of small order, such as a placeholder
// of zeros. Anyone can sign for those, and crypto/ed25519 accepts them.
func checkPublicKey(key ed25519.PublicKey) error {
	if len(key) != ed25519.PublicKeySize {
		return fault.Invalidf("the public key has %d bytes, not the %d of Ed25519", len(key), ed25519.PublicKeySize)
	}
	point, err := new(edwards25519.Point).SetBytes(key)
	if err != nil {
		return fault.Invalidf("the public key is damaged: it is not a point of Ed25519")
	}
	if point.MultByCofactor(point).Equal(edwards25519.NewIdentityPoint()) == 1 {
		return fault.Invalidf("the public key is of small order, so anyone could sign for it")
	}
	return nil
}

// decodeBase64 reads either alphabet, padded or not.
func decodeBase64(encoded string) ([]byte, bool) {
	encoding := base64.StdEncoding
	if strings.ContainsAny(encoded, "-_") {
		encoding = base64.URLEncoding
	}
	if !strings.HasSuffix(encoded, "=") {
		encoding = encoding.WithPadding(base64.NoPadding)
	}
	decoded, err := encoding.DecodeString(encoded)
	return decoded, err == nil
}
