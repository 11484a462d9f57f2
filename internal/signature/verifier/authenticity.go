package verifier

import (
	"cmp"
	"context"
	"slices"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/internal/plugin/ownplugin"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain"
)

// checkChain finds the signers that trust the key itself, and those that trust its chain.
func (s *signatureCheck) checkChain(context.Context) error {
	store := policy.CA
	if s.signature.Signed.Scheme == envelope.SigningAuthority {
		store = policy.SigningAuthority
	}
	for _, signer := range s.requirement.Signers {
		if signer.HasKey(s.key) {
			s.byKey = append(s.byKey, signer)
		}
		anchors, err := signer.Anchors(store)
		if err != nil {
			return err
		}
		trusted, err := anchors.Trust(s.signature.Unsigned.Chain)
		if err != nil {
			continue
		}
		s.byChain = append(s.byChain, signer)
		reachesHigher := trusted.Anchor() >= s.trusted.Anchor()
		if reachesHigher {
			s.trusted = trusted
		}
	}
	if s.isTrusted() {
		return nil
	}
	return s.refuseUntrusted(store)
}

func (s *signatureCheck) isTrusted() bool { return len(s.byKey)+len(s.byChain) > 0 }

func (s *signatureCheck) refuseUntrusted(store policy.StoreType) error {
	chain := s.signature.Unsigned.Chain
	signedBy := "signed by: " + x509chain.Subject(chain[0])
	name := s.Statement.Name()
	hasStore := func(signer *policy.Signer) bool { return signer.HasStore(store) }
	switch {
	case slices.ContainsFunc(s.requirement.Signers, hasStore):
		return fault.Refusedf("the signer's chain does not lead to a root that policy %q trusts", name).
			WithDetail("%s", signedBy).
			WithDetail("%s", describeTop(chain)).
			WithRemedy(remedy.TrustRoot{StoreType: string(store)})
	case s.requirement.trustsKeys():
		return fault.Refusedf("the signer's key is not a public key that policy %q trusts", name).
			WithDetail("%s", signedBy)
	}
	scheme := s.signature.Signed.Scheme
	return fault.Refusedf("policy %q has no trust store of type %q, which the scheme %s needs", name, store, scheme).
		WithDetail("%s", signedBy)
}

// trustsKeys reports whether any of the signers is a bare public key.
func (r Requirement) trustsKeys() bool {
	return slices.ContainsFunc(r.Signers, func(signer *policy.Signer) bool { return len(signer.Keys()) > 0 })
}

// candidates are the signers whose identities the certificate is held against.
// Where an untrusted chain is only logged, a wrong identity is logged as well.
func (s *signatureCheck) candidates() []*policy.Signer {
	if !s.isTrusted() {
		return s.requirement.Signers
	}
	return s.byChain
}

// checkIdentity decides which signers the signature speaks for.
func (s *signatureCheck) checkIdentity(context.Context) error {
	var mismatch error
	matched := false
	for _, signer := range s.candidates() {
		err := s.matchIdentity(signer)
		if err != nil {
			mismatch = cmp.Or(mismatch, err)
			continue
		}
		matched = true
		if slices.Contains(s.byChain, signer) {
			s.signers = append(s.signers, signer)
		}
	}
	keyIsTrusted := len(s.byKey) > 0
	if keyIsTrusted && len(s.signers) == 0 {
		// Only the key is trusted. Anyone can certify it, so its chain proves nothing and binds nobody.
		s.verified.Chain = nil
		s.trusted = x509chain.Trusted{}
	}
	s.signers = append(s.signers, s.byKey...)
	s.verified.Signers = namesOf(s.signers)
	if matched || keyIsTrusted {
		return nil
	}
	return mismatch
}

func (s *signatureCheck) matchIdentity(signer *policy.Signer) error {
	leaf := s.signature.Unsigned.Chain[0]
	answer := s.pluginAnswers[signer].Identity
	if answer.Given {
		return answer.Err
	}
	if s.signature.Signed.Plugin == ownplugin.Name {
		return ownplugin.CheckIdentity(signer.Identities(), leaf)
	}
	return signer.CheckIdentity(leaf)
}

// namesOf lists each name once, and leaves out signers that have none.
func namesOf(signers []*policy.Signer) []string {
	var names []string
	for _, signer := range signers {
		name := signer.Name()
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
