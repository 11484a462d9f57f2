// Package keysig signs and verifies with bare keys, as DSSE, in-toto and cosign
// do: no certificate, and an algorithm that follows from the key.
package keysig

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	_ "crypto/sha256" // the hashes that Key names
	_ "crypto/sha512"
	"crypto/x509"
	"fmt"

	"github.com/signet-oci/signet/internal/fault"
)

// The sizes of RSA key that are used, in bits.
const (
	MinRSABits = 2048
	MaxRSABits = 16384
)

// Key is a public key of a supported type.
type Key struct {
	public crypto.PublicKey
	spki   []byte
	hash   crypto.Hash // zero for Ed25519
}

// NewKey takes Ed25519, ECDSA on P-256, P-384 or P-521, and RSA.
func NewKey(public crypto.PublicKey) (Key, error) {
	if edwards, ok := public.(ed25519.PublicKey); ok {
		if err := CheckEd25519(edwards); err != nil {
			return Key{}, err
		}
	}
	hash, unsupported := hashFor(public)
	if unsupported != "" {
		return Key{}, fault.Invalidf("the key is %s, which is not supported here", unsupported).
			WithHint("use Ed25519, ECDSA on P-256, P-384 or P-521, or RSA with %d to %d bits", MinRSABits, MaxRSABits)
	}
	spki, err := x509.MarshalPKIXPublicKey(public)
	if err != nil {
		return Key{}, fault.Invalidf("the public key is damaged: %w", err)
	}
	return Key{public: public, spki: spki, hash: hash}, nil
}

func hashFor(public crypto.PublicKey) (hash crypto.Hash, unsupported string) {
	switch key := public.(type) {
	case ed25519.PublicKey:
		return 0, ""
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < MinRSABits || bits > MaxRSABits {
			return 0, fmt.Sprintf("RSA with %d bits", bits)
		}
		return crypto.SHA256, ""
	case *ecdsa.PublicKey:
		switch key.Curve {
		case elliptic.P256():
			return crypto.SHA256, ""
		case elliptic.P384():
			return crypto.SHA384, ""
		case elliptic.P521():
			return crypto.SHA512, ""
		}
		return 0, "ECDSA on " + key.Params().Name
	}
	return 0, fmt.Sprintf("of type %T", public)
}

// Message is bytes to sign or verify. It is hashed once for each hash function,
// however many signatures are tried. It is not safe for concurrent use.
type Message struct {
	parts   [][]byte
	digests map[crypto.Hash][]byte
}

// NewMessage is the concatenation of parts, which are not copied.
func NewMessage(parts ...[]byte) *Message {
	return &Message{parts: parts, digests: map[crypto.Hash][]byte{}}
}

func (m *Message) digest(hash crypto.Hash) []byte {
	if m.digests[hash] == nil {
		state := hash.New()
		for _, part := range m.parts {
			state.Write(part)
		}
		m.digests[hash] = state.Sum(nil)
	}
	return m.digests[hash]
}

// whole joins the parts, once, for the algorithms that take no digest.
func (m *Message) whole() []byte {
	if len(m.parts) != 1 {
		m.parts = [][]byte{bytes.Join(m.parts, nil)}
	}
	return m.parts[0]
}
