package verifier

import (
	"context"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
)

// checkPayload reads the payload, and requires it to be of the required kind and about the artifact.
func (s *signatureCheck) checkPayload(format storage.Format, subject artifact) (progress int, err error) {
	signed := &s.signature.Signed
	if format.Payload == storage.Descriptor && signed.ContentType != descriptor.MediaType {
		return 0, fault.Refusedf("the payload's content type %q is not supported", signed.ContentType)
	}
	claim, err := format.ReadClaim(s.signature.Payload, subject.digest)
	if err != nil {
		return 0, err
	}
	if !s.requirement.takes(claim.PredicateType) {
		const reason = "it is %s, not %s"
		return otherKind, fault.Refusedf(reason, kindOf(claim.PredicateType), kindOf(s.requirement.PredicateType))
	}
	s.requirement.PredicateType = claim.PredicateType
	signed.SigningTime = Earliest(signed.SigningTime, claim.Times.SigningTime)
	signed.Expiry = Earliest(signed.Expiry, claim.Times.Expiry)
	s.verified = Verified{
		Target:      claim.Target,
		Key:         s.key,
		Chain:       s.signature.Unsigned.Chain,
		SigningTime: signed.SigningTime,
		Expiry:      signed.Expiry,
	}
	s.contents = contents{subject: subject.digest, predicate: claim.Predicate}
	if s.requirement.KeepPredicate {
		s.verified.Predicate = claim.Predicate
	}
	actual, err := subject.describe(s)
	if err != nil {
		return 0, err
	}
	return 0, claim.MatchSubject(actual)
}

func kindOf(predicateType string) string {
	if predicateType == "" {
		return "a signature"
	}
	return "an attestation of type " + predicateType
}

// checkClaims holds the signature to its bound name, and to the metadata that the policy and the caller require.
func (s *signatureCheck) checkClaims(context.Context) error {
	ofPolicy := descriptor.Options{Repository: s.Scope, Metadata: s.requirement.Metadata}
	err := s.verified.Target.MatchClaims(ofPolicy)
	if err != nil {
		return err
	}
	ofCaller := descriptor.Options{Repository: s.Scope, Metadata: s.requirement.CallerMetadata}
	return s.verified.Target.MatchClaims(ofCaller)
}
