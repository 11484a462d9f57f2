package keysig

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"slices"

	"github.com/signet-oci/signet/internal/ecdsasig"
	"github.com/signet-oci/signet/internal/fault"
)

// MaxEd25519Work is the most bytes that one search may hash for Ed25519, which
// by its design reads the whole message again for each pair of key and signature.
const MaxEd25519Work int64 = 4 << 30

// Signature is signature bytes, and an unauthenticated hint at their key.
type Signature struct {
	KeyID string
	Sig   []byte
}

// VerifyOptions widen what is accepted.
type VerifyOptions struct {
	AllowPKCS1v15 bool // besides PSS
}

// Signers returns, in order, the index of each key that made one of signatures.
// Of keys with the same material only the first is listed. Key IDs only order the work.
func (m *Message) Signers(keys []Key, signatures []Signature, opts VerifyOptions) ([]int, error) {
	s := search{message: m, opts: opts, budget: MaxEd25519Work}
	return s.run(keys, signatures)
}

type search struct {
	message *Message
	opts    VerifyOptions
	budget  int64
}

func (s *search) run(keys []Key, signatures []Signature) ([]int, error) {
	var signers []int
	distinct, spent := Distinct(keys), make([]bool, len(signatures))
	for _, hinted := range []bool{true, false} {
		for _, k := range distinct {
			id := keys[k].ID()
			for i, signature := range signatures {
				if spent[i] || (signature.KeyID == id) != hinted || slices.Contains(signers, k) {
					continue
				}
				if err := s.charge(keys[k], signature.Sig); err != nil {
					return nil, err
				}
				if spent[i] = s.message.verifies(keys[k], signature.Sig, s.opts); spent[i] {
					signers = append(signers, k)
				}
			}
		}
	}
	slices.Sort(signers)
	return signers, nil
}

func (s *search) charge(key Key, sig []byte) error {
	if key.hash != 0 || len(sig) != ed25519.SignatureSize {
		return nil
	}
	if s.budget -= int64(len(s.message.whole())); s.budget < 0 {
		return fault.Refusedf("trying these signatures with Ed25519 keys would hash more than the limit of %d bytes", MaxEd25519Work).
			WithHint("give fewer keys, or remove the signatures that do not matter")
	}
	return nil
}

// Distinct returns the index of each key whose material no earlier key has.
func Distinct(keys []Key) []int {
	var distinct []int
	seen := map[string]bool{}
	for i, key := range keys {
		if !seen[string(key.spki)] {
			seen[string(key.spki)], distinct = true, append(distinct, i)
		}
	}
	return distinct
}

func (m *Message) verifies(key Key, sig []byte, opts VerifyOptions) bool {
	switch public := key.public.(type) {
	case ed25519.PublicKey:
		return len(sig) == ed25519.SignatureSize && ed25519.Verify(public, m.whole(), sig)
	case *rsa.PublicKey:
		return len(sig) == public.Size() && (rsa.VerifyPSS(public, key.hash, m.digest(key.hash), sig, nil) == nil ||
			opts.AllowPKCS1v15 && rsa.VerifyPKCS1v15(public, key.hash, m.digest(key.hash), sig) == nil)
	case *ecdsa.PublicKey:
		// Older Sigstore clients hash with SHA-256 on every curve.
		return verifiesECDSA(public, m.digest(key.hash), sig) ||
			key.hash != crypto.SHA256 && verifiesECDSA(public, m.digest(crypto.SHA256), sig)
	}
	return false
}

func verifiesECDSA(key *ecdsa.PublicKey, digest, sig []byte) bool {
	return ecdsa.VerifyASN1(key, digest, sig) || ecdsasig.VerifyFixed(key, digest, sig)
}

// NewKeys is NewKey for a list of trusted keys, which must not be empty.
func NewKeys(public []crypto.PublicKey) ([]Key, error) {
	if len(public) == 0 {
		return nil, fault.Invalidf("no public key is given")
	}
	keys := make([]Key, len(public))
	for i := range public {
		var err error
		if keys[i], err = NewKey(public[i]); err != nil {
			return nil, fault.Invalidf("public key %d of %d: %w", i+1, len(public), err)
		}
	}
	return keys, nil
}

// ErrNoSigner explains why Signers found none.
func ErrNoSigner(keys []Key, signatures []Signature) *fault.Error {
	if len(signatures) == 0 {
		return fault.Refusedf("the envelope has no signatures")
	}
	refusal := fault.Refusedf("no signature is valid under the given keys")
	for _, key := range keys {
		id := key.ID()
		if slices.ContainsFunc(signatures, func(s Signature) bool { return s.KeyID == id }) {
			return refusal.WithDetail("a signature names the given key %s, but does not match the content", id).
				WithHint("the content or the signature was changed after signing; get the file again from its signer")
		}
	}
	const shown = 5
	for i, signature := range signatures[:min(len(signatures), shown)] {
		if signature.KeyID != "" {
			refusal = refusal.WithDetail("signature %d claims the key ID %.100q", i+1, signature.KeyID)
		}
	}
	return refusal.WithHint("give the signer's public key; if this is it, the content was changed after signing")
}
