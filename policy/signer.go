package policy

import (
	"crypto"
	"slices"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/x509chain"
)

// Signer is one party that a statement trusts: by certificates, by bare keys, by
// keyless identities, or by several of these. A version 1.0 statement has exactly one. It is immutable.
type Signer struct {
	name, statement string
	extended        bool
	stores          storesByType
	identities      identities
	keys            []crypto.PublicKey
	sigstoreHolder
}

// Name is empty for the signer of a statement that lists none by name.
func (s *Signer) Name() string { return s.name }

// HasStore reports whether the signer's certificates may come from a store of this type.
func (s *Signer) HasStore(t StoreType) bool { return s.stores[t] != nil }

// Anchors is Statement.Anchors for this signer's stores.
func (s *Signer) Anchors(t StoreType) (*x509chain.Anchors, error) {
	return s.stores.anchors(t, s.statement)
}

// Identities lists the trusted identities as written, for verification plugins.
func (s *Signer) Identities() []string { return slices.Clone(s.identities.written) }

// Keys lists the public keys that are trusted without any certificate.
func (s *Signer) Keys() []crypto.PublicKey { return slices.Clone(s.keys) }

// HasKey reports whether key is one of Keys.
func (s *Signer) HasKey(key crypto.PublicKey) bool {
	return slices.ContainsFunc(s.keys, func(own crypto.PublicKey) bool { return keysig.SameKey(key, own) })
}

// sigstoreHolder is embedded under this name so that keyless.TrustOf can read it, and nothing is exported.
type sigstoreHolder = keyless.Holder

// storesByType joins each type's stores on first use.
type storesByType map[StoreType]func() (*x509chain.Anchors, error)

func (stores storesByType) anchors(t StoreType, statement string) (*x509chain.Anchors, error) {
	if stores[t] == nil {
		return nil, nil
	}
	anchors, err := stores[t]()
	if err != nil {
		return nil, fault.Invalidf("policy %q: %w", statement, err)
	}
	return anchors, nil
}
