package verifier

import (
	"context"
	"fmt"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/policy"
)

// rankMalformed gives a failed verdict its standing if a trusted signer signed the Statement that cannot
// be read. Otherwise an old clean scan would decide in place of a new one that is malformed.
func (s *search) rankMalformed(ctx context.Context, e storage.Envelope, failed Verdict) Verdict {
	if e.Format.Encoding != nil {
		e.Format.Encoding = unreadStatement{e.Format.Encoding}
	}
	check := &signatureCheck{Verifier: s.Verifier, requirement: s.requirement}
	if check.checkIntegrity(e) != nil {
		return failed
	}
	remains, isAbout := attestation.Salvage(check.signature.Payload, s.subject.Digest)
	mayBeOfType := remains.PredicateType == "" || s.requirement.takes(remains.PredicateType)
	if !isAbout || !mayBeOfType {
		return failed
	}
	check.verified = Verified{Key: check.key, Chain: check.signature.Unsigned.Chain, SigningTime: remains.SigningTime}
	_, err := check.runSteps(ctx, check.stepsOfSigner())
	switch {
	case err == nil:
		failed.standing = standing{isTrusted: true, made: check.timeMade()}
	case fault.IsUnavailable(err):
		failed.Err = err
	}
	return failed
}

// stepsOfSigner are those of steps that read nothing of the payload.
func (s *signatureCheck) stepsOfSigner() []step {
	action := s.Statement.Action
	return []step{
		{action(policy.Authenticity), s.either(s.checkChain, s.checkFulcio)},
		{action(policy.Authenticity), s.either(s.checkIdentity, s.checkKeylessIdentity)},
		{action(policy.Authenticity), s.checkLog},
		{policy.Enforce, s.checkRevokedByPolicy},
		{action(policy.Revocation), s.either(s.checkRevocation, doneByCheckFulcio)},
	}
}

// unreadStatement lets envelope.Verify check who signed a Statement without reading the signed metadata in it.
type unreadStatement struct{ envelope.Encoding }

// Decode implements envelope.Encoding. The attributes only stand in for those that every envelope must have.
func (u unreadStatement) Decode(data []byte) (envelope.Parts, error) {
	parts, err := u.Encoding.Decode(data)
	parts.Open = func() (envelope.Content, error) {
		return envelope.Content{
			Payload:     parts.Message[len(parts.Message)-1], // DSSE's message ends in the payload
			ContentType: attestation.PayloadType,
			Attributes: []envelope.Attribute{
				{Name: "io.cncf.notary.signingScheme", Critical: true, Value: fmt.Appendf(nil, "%q", envelope.X509)},
				{Name: "io.cncf.notary.signingTime", Value: []byte(`"2000-01-01T00:00:00Z"`)},
			},
		}, nil
	}
	return parts, err
}
