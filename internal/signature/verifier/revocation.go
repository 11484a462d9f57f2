package verifier

import (
	"cmp"
	"context"
	"crypto/x509"
	"slices"
	"time"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/base/fault"
)

// checkRevokedByPolicy holds the signer's chain and those of the TSAs to the policy's own list.
func (s *signatureCheck) checkRevokedByPolicy(context.Context) error {
	evidence := s.sigstore.evidence
	chains := [][]*x509.Certificate{s.signature.Unsigned.Chain, s.stamp.Chain, evidence.Chain}
	if s.sigstore.isKeyless { // where authenticity is only logged, there may be no evidence
		chains = append(chains, []*x509.Certificate{s.sigstore.leaf})
	}
	for _, chain := range append(chains, evidence.TSAChains...) {
		err := s.Statement.CheckCertificates(chain)
		if err != nil {
			return err
		}
	}
	return nil
}

// checkRevocation takes a plugin's answer, or else asks the CAs of a trusted chain.
func (s *signatureCheck) checkRevocation(ctx context.Context) error {
	for _, signer := range s.candidates() {
		answer := s.pluginAnswers[signer].Revocation
		if answer.Given {
			return answer.Err
		}
	}
	if len(s.trusted.Chain()) == 0 {
		if slices.ContainsFunc(s.verified.Chain, namesRevocationService) {
			const reason = "revocation was not checked: the addresses in an untrusted chain are never contacted"
			return fault.Refusedf(reason)
		}
		return nil
	}
	// As in notation, only a signing authority's time can predate an invalidity date.
	var signedAt time.Time
	if s.signature.Signed.Scheme == envelope.SigningAuthority {
		signedAt = s.signature.Signed.SigningTime
	}
	checker := cmp.Or(s.pluginRevocation, s.Revocation)
	goodUntil, err := checker.Check(ctx, s.trusted, signedAt)
	s.lapsesAt(goodUntil)
	return err
}

func namesRevocationService(cert *x509.Certificate) bool {
	return len(cert.OCSPServer)+len(cert.CRLDistributionPoints) > 0
}
