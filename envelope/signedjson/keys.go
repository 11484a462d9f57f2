package signedjson

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"slices"
	"strings"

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

// smallOrder is every encoding of the y of a point whose order divides 8.
var smallOrder = []string{
	"0000000000000000000000000000000000000000000000000000000000000000",
	"0100000000000000000000000000000000000000000000000000000000000000",
	"26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05",
	"c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a",
	"ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", // p-1
	"edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", // p, which is 0
	"eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", // p+1, which is 1
}

// checkPublicKey also refuses the points of small order, such as a placeholder
// of zeros. Anyone can sign for those, and crypto/ed25519 accepts them.
func checkPublicKey(key ed25519.PublicKey) error {
	if len(key) != ed25519.PublicKeySize {
		return fault.Invalidf("the public key has %d bytes, not the %d of Ed25519", len(key), ed25519.PublicKeySize)
	}
	y := slices.Clone(key)
	y[len(y)-1] &^= 0x80 // the sign of x
	if slices.Contains(smallOrder, hex.EncodeToString(y)) {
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
