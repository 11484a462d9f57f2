package verifier

import (
	"crypto/x509"
	"fmt"
	"slices"

	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain"
)

// trustsCosignCertificates reports whether a cosign signature could pass by its certificate.
func (r Requirement) trustsCosignCertificates() bool {
	return slices.ContainsFunc(r.Signers, takesCosignCertificates)
}

func takesCosignCertificates(signer *policy.Signer) bool {
	return signer.HasStore(policy.CA) && keyless.TrustOf(signer).TakesCertificates
}

// checkCertifiedIntegrity takes a cosign signature by the key of its certificate, and gives it the
// chain that the later checks judge as they do a Notary signature's. asBareKey is why its key alone would not do.
func (s *signatureCheck) checkCertifiedIntegrity(signature cosign.Signature, asBareKey error) error {
	leaf := signature.Certificates[0]
	if !s.requirement.trustsCosignCertificates() {
		return s.refuseCertified(leaf, asBareKey)
	}
	payload, err := signature.VerifyCertified()
	if err != nil {
		return err
	}
	chain, err := s.completeChain(signature.Certificates)
	if err != nil {
		return err
	}
	// cosign does not need the root, so a chain may end at any anchor. checkChain refuses one that reaches none.
	breaksRule := func(v x509chain.Violation) bool { return !v.Incomplete }
	if slices.ContainsFunc(x509chain.Violations(chain, x509chain.CodeSigning), breaksRule) {
		return x509chain.Check(chain, x509chain.CodeSigning)
	}
	s.signature.Payload = payload
	s.signature.Unsigned.Chain = chain
	s.key = leaf.PublicKey
	return nil
}

func (s *signatureCheck) refuseCertified(leaf *x509.Certificate, asBareKey error) error {
	hasCAs := func(signer *policy.Signer) bool { return signer.HasStore(policy.CA) }
	if !slices.ContainsFunc(s.requirement.Signers, hasCAs) {
		return fault.Refusedf("%w", asBareKey).WithDetail("its certificate names: %s", x509chain.Subject(leaf))
	}
	const reason = "there is a cosign signature with a certificate, " +
		"but policy %q has the version 1.0, which does not cover cosign's formats"
	return fault.Refusedf(reason, s.Statement.Name()).
		WithDetail("its certificate names: %s", x509chain.Subject(leaf)).
		WithHint(`to accept cosign's signatures under the same stores and identities, set "version" to "signet/1"`)
}

// completeChain orders the certificates that came with a signature, and adds what they lack from the ca stores.
func (s *signatureCheck) completeChain(given []*x509.Certificate) ([]*x509.Certificate, error) {
	var stored []*x509.Certificate
	for _, signer := range s.requirement.Signers {
		anchors, err := signer.Anchors(policy.CA)
		if err != nil {
			return nil, err
		}
		stored = append(stored, anchors.Certificates()...)
	}
	leaf := given[0]
	chain := cosign.ChainFrom(leaf, slices.Concat(given[1:], stored))
	isStored := func(cert *x509.Certificate) bool { return slices.ContainsFunc(stored, cert.Equal) }
	if slices.ContainsFunc(chain, isStored) {
		return chain, nil
	}
	// The signer's own root may have drawn the chain away from a CA that is cross-certified.
	intermediates := slices.DeleteFunc(slices.Clone(given[1:]), certpath.IsSelfIssued)
	other := cosign.ChainFrom(leaf, slices.Concat(intermediates, stored))
	if slices.ContainsFunc(other, isStored) {
		return other, nil
	}
	return chain, nil
}

// describeTop names a chain's root, or else the CA that it lacks.
func describeTop(chain []*x509.Certificate) string {
	top := chain[len(chain)-1]
	if !certpath.IsSelfIssued(top) {
		return "its chain lacks the CA: " + x509chain.Issuer(top)
	}
	return fmt.Sprintf("its root:  %s (SHA-256 %s)", x509chain.Subject(top), x509chain.Thumbprint(top))
}
