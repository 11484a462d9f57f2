package verifier

import (
	"context"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/attestation/condition"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain"
)

// contents is the part of a signature's state that concerns what its attestation says.
type contents struct {
	subject   digest.Digest
	predicate []byte
	standing  standing
}

// standing is an attestation's place among the others of its type.
type standing struct {
	// isTrusted is set if no check has failed but the conditions, or one of time.
	isTrusted bool
	// made is zero if nothing that was signed tells the time.
	made time.Time
}

// needsAll reports whether the newest attestation decides, so that none may be missed.
func (r Requirement) needsAll() bool {
	return condition.Of(r) != nil || r.CallerProvenance != nil || r.newestDecides
}

// checkConditions judges the predicate. It comes last, and reads nothing while an earlier check is undecided.
func (s *signatureCheck) checkConditions(ctx context.Context) error {
	if !s.requirement.needsAll() || s.isUndecided {
		return nil
	}
	s.contents.standing = standing{isTrusted: true, made: s.timeMade()}
	goodUntil, err := s.judge(ctx, s.requirement, s.contents.subject, s.contents.predicate, &s.verified)
	s.lapsesAt(goodUntil)
	return err
}

// stepOfTime is a step whose failure leaves an attestation its standing.
// Otherwise an old clean scan would come back when a newer bad one expires.
func (s *signatureCheck) stepOfTime(action policy.Action, check checkFunc) step {
	if action != policy.Enforce || !s.requirement.needsAll() {
		return step{action: action, check: check}
	}
	keepingStanding := func(ctx context.Context) error {
		failure := check(ctx)
		if failure == nil || s.isUndecided {
			return failure
		}
		err := s.checkRevokedByPolicy(ctx)
		if err != nil {
			return err
		}
		s.contents.standing = standing{isTrusted: true, made: s.timeMade()}
		return failure
	}
	return step{action: action, check: keepingStanding}
}

// timeMade orders attestations. Anyone can add a timestamp to an old one, so that can only make it older.
// A time in the future is no time, or one false clock would outrank every later scan.
func (s *signatureCheck) timeMade() time.Time {
	if s.sigstore.isKeyless {
		return s.sigstore.evidence.Time
	}
	signed := s.verified.SigningTime
	if signed.IsZero() || signed.After(s.Now().Add(clockSkew)) {
		return time.Time{}
	}
	return Earliest(signed, s.stamp.Time)
}

// judge holds a verified predicate to the caller's conditions and the policy's, and says when a pass lapses.
func (v *Verifier) judge(
	ctx context.Context, r Requirement, subject digest.Digest, predicate []byte, verified *Verified,
) (time.Time, error) {
	if r.CallerProvenance != nil {
		err := r.CallerProvenance.Judge(predicate)
		if err != nil {
			return time.Time{}, err
		}
	}
	if condition.Of(r) == nil {
		return time.Time{}, nil
	}
	signer := condition.Signer{Names: verified.Signers, Identity: verified.Identity, Issuer: verified.Issuer}
	if signer.Identity == "" && len(verified.Chain) > 0 {
		signer.Identity = x509chain.Subject(verified.Chain[0])
	}
	goodUntil, err := condition.Of(r).Judge(ctx, condition.Input{
		Predicate:  predicate,
		Repository: v.Scope,
		Digest:     subject,
		Signer:     signer,
		Now:        v.Now(),
		VEX:        r.vex.documents,
	})
	return Earliest(goodUntil, r.vex.goodUntil), err
}
