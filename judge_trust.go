package signet

import (
	"cmp"
	"context"
	"slices"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/ownplugin"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain"
)

// checkChain finds the signers that trust the key itself, and those that trust its chain.
func (t *trial) checkChain(context.Context) error {
	chain := t.signature.Unsigned.Chain
	store := policy.CA
	if t.signature.Signed.Scheme == envelope.SigningAuthority {
		store = policy.SigningAuthority
	}
	for _, signer := range t.demand.Signers {
		if signer.HasKey(t.key) {
			t.byKey = append(t.byKey, signer)
		}
		anchors, err := signer.Anchors(store)
		if err != nil {
			return err
		}
		if trusted, err := anchors.Trust(chain); err == nil {
			if t.byChain = append(t.byChain, signer); trusted.Anchor() >= t.trusted.Anchor() {
				t.trusted = trusted
			}
		}
	}
	if len(t.byKey)+len(t.byChain) > 0 {
		return nil
	}
	return t.untrusted(store)
}

func (t *trial) untrusted(store policy.StoreType) error {
	chain, name := t.signature.Unsigned.Chain, t.statement.Name()
	some := func(has func(*policy.Signer) bool) bool { return slices.ContainsFunc(t.demand.Signers, has) }
	signedBy, root := "signed by: "+x509chain.Subject(chain[0]), chain[len(chain)-1]
	switch {
	case some(func(s *policy.Signer) bool { return s.HasStore(store) }):
		return fault.Refusedf("the signer's chain does not lead to a root that policy %q trusts", name).
			WithDetail("%s", signedBy).
			WithDetail("its root:  %s (SHA-256 %s)", x509chain.Subject(root), x509chain.Thumbprint(root)).
			WithHint("to trust it, get that root from its owner and add it to a %q trust store, or give it with --ca", store)
	case some(func(s *policy.Signer) bool { return len(s.Keys()) > 0 }):
		return fault.Refusedf("the signer's key is not a public key that policy %q trusts", name).WithDetail("%s", signedBy)
	}
	return fault.Refusedf("policy %q has no trust store of type %q, which the scheme %s needs", name, store, t.signature.Signed.Scheme).WithDetail("%s", signedBy)
}

// candidates are the signers whose identities the certificate is held against.
// Where an untrusted chain is only logged, a wrong identity is logged as well.
func (t *trial) candidates() []*policy.Signer {
	if len(t.byKey)+len(t.byChain) == 0 {
		return t.demand.Signers
	}
	return t.byChain
}

// checkIdentity settles which signers the signature speaks for.
func (t *trial) checkIdentity(context.Context) error {
	var mismatch error
	matched := false
	for _, signer := range t.candidates() {
		err := t.matchIdentity(signer)
		if err == nil && slices.Contains(t.byChain, signer) {
			t.signers = append(t.signers, signer)
		}
		mismatch, matched = cmp.Or(mismatch, err), matched || err == nil
	}
	if len(t.signers) == 0 && len(t.byKey) > 0 {
		// Only the key is trusted. Anyone can certify it, so its chain proves nothing and binds nobody.
		t.verified.Chain, t.trusted = nil, x509chain.Trusted{}
	}
	t.signers = append(t.signers, t.byKey...)
	for _, signer := range t.signers {
		if name := signer.Name(); name != "" && !slices.Contains(t.verified.Signers, name) {
			t.verified.Signers = append(t.verified.Signers, name)
		}
	}
	if matched || len(t.byKey) > 0 {
		return nil
	}
	return mismatch
}

func (t *trial) matchIdentity(signer *policy.Signer) error {
	leaf := t.signature.Unsigned.Chain[0]
	if answer := t.plugin[signer].Identity; answer.Given {
		return answer.Err
	}
	if t.signature.Signed.Plugin == ownplugin.Name {
		return ownplugin.CheckIdentity(signer.Identities(), leaf)
	}
	return signer.CheckIdentity(leaf)
}
