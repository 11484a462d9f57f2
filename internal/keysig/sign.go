package keysig

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/rsa"

	"github.com/signet-oci/signet/internal/ecdsasig"
	"github.com/signet-oci/signet/internal/fault"
)

// SignOptions choose between the forms that a key allows.
type SignOptions struct {
	RawECDSA bool // r‖s in place of DER
	PKCS1v15 bool // in place of PSS
}

// Sign signs m and checks the result. ECDSA is deterministic (RFC 6979) for a key in memory.
func (m *Message) Sign(signer crypto.Signer, opts SignOptions) (Signature, error) {
	key, err := NewKey(signer.Public())
	if err != nil {
		return Signature{}, err
	}
	sig, err := m.sign(signer, key, opts)
	if fault.Classified(err) {
		return Signature{}, err
	}
	if err != nil {
		return Signature{}, fault.Invalidf("the key could not sign: %w", err)
	}
	if !m.verifies(key, sig, VerifyOptions{AllowPKCS1v15: opts.PKCS1v15}) {
		return Signature{}, fault.Invalidf("the key made a signature that its own public key does not verify")
	}
	if public, ok := key.public.(*ecdsa.PublicKey); ok && opts.RawECDSA {
		if sig, err = ecdsasig.ToFixed(sig, ecdsasig.FixedSize(public)); err != nil {
			return Signature{}, fault.Invalidf("the key could not sign: %w", err)
		}
	}
	return Signature{KeyID: key.ID(), Sig: sig}, nil
}

func (m *Message) sign(signer crypto.Signer, key Key, opts SignOptions) ([]byte, error) {
	var scheme crypto.SignerOpts = key.hash
	if _, ok := key.public.(*rsa.PublicKey); ok && !opts.PKCS1v15 {
		scheme = &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash, Hash: key.hash}
	}
	if inMemory, ok := signer.(*ecdsa.PrivateKey); ok {
		return inMemory.Sign(nil, m.digest(key.hash), scheme)
	}
	if _, ok := signer.(crypto.MessageSigner); ok || key.hash == 0 {
		return crypto.SignMessage(signer, rand.Reader, m.whole(), scheme)
	}
	return signer.Sign(rand.Reader, m.digest(key.hash), scheme)
}
