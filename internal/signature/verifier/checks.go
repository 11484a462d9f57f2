package verifier

import (
	"context"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/policy"
)

// step is a check, and what the policy does when it fails.
type step struct {
	action policy.Action
	check  checkFunc
}

type checkFunc func(context.Context) error

// steps is the order of the checks that follow checkIntegrity and checkPayload, which no policy relaxes.
func (s *signatureCheck) steps() []step {
	action := s.Statement.Action
	return []step{
		{action(policy.Authenticity), s.either(s.checkChain, s.checkFulcio)},
		{policy.Enforce, s.askPlugin},
		{action(policy.Authenticity), s.either(s.checkIdentity, s.checkKeylessIdentity)},
		{action(policy.Authenticity), s.checkLog},
		{policy.Enforce, s.checkClaims},
		s.stepOfTime(action(policy.AuthenticTimestamp), s.either(s.checkTime, doneByCheckFulcio)),
		s.stepOfTime(action(policy.Expiry), s.checkExpiry),
		s.stepOfTime(policy.Enforce, s.checkAge),
		{policy.Enforce, s.checkRevokedByPolicy},
		{action(policy.Revocation), s.either(s.checkRevocation, doneByCheckFulcio)},
		{policy.Enforce, s.checkConditions},
	}
}

// either picks the form of a check for a signature with a long-lived key, or the one for a keyless signature.
func (s *signatureCheck) either(keyed, keyless checkFunc) checkFunc {
	if s.sigstore.isKeyless {
		return keyless
	}
	return keyed
}

// doneByCheckFulcio stands for the checks of time and revocation. A certificate from Fulcio
// lives for minutes and is never revoked, so all depends on the time that checkFulcio has verified.
func doneByCheckFulcio(context.Context) error { return nil }

// runSteps gives the failure that decides, and the number of its step.
// It goes on past a check that cannot be told, since a later one may refuse.
func (s *signatureCheck) runSteps(ctx context.Context, steps []step) (progress int, undecided error) {
	for i, step := range steps {
		if step.action == policy.Skip {
			continue
		}
		failure := fault.Classify(step.check(ctx))
		switch {
		case failure == nil:
		case step.action == policy.Log && ctx.Err() == nil:
			s.warn(failure)
		case !fault.IsUnavailable(failure):
			return i + 1, failure
		case undecided == nil:
			progress = i + 1
			undecided = failure
			s.isUndecided = true
		}
	}
	return progress, undecided
}
