package signet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/policy"
)

// outcome says why the demand is not met, or gives nil. Where authenticity is
// only logged, too few signers is a warning on the first signature that passed.
func (s *search) outcome() error {
	if s.demand.metBy(s.verdicts) {
		return nil
	}
	err := s.mostTelling()
	if passed := slices.IndexFunc(s.verdicts, func(v verdict) bool { return v.Err == nil }); passed >= 0 {
		shortfall := s.demand.shortfall(s.verdicts)
		if s.statement.Action(policy.Authenticity) == policy.Log {
			verified := s.verdicts[passed].Verified
			verified.Warnings = append(verified.Warnings, shortfall)
			return nil
		}
		if err != nil && !isUnavailable(err) {
			shortfall = shortfall.WithDetail("another signature did not pass: %s", err)
		}
		if !isUnavailable(err) {
			err = shortfall
		}
	}
	switch {
	case err == nil && s.demand.PredicateType == "":
		err = fault.Refusedf("the artifact is not signed").WithHint("sign it with: signet sign")
	case err == nil:
		err = fault.Refusedf("the artifact has no attestation of type %s", s.demand.PredicateType).
			WithHint("attach one with: signet attest --type %s --predicate FILE", s.demand.PredicateType)
	case s.demand.PredicateType != "":
		err = fmt.Errorf("the attestation of type %s: %w", s.demand.PredicateType, err)
	}
	if s.untried > 0 && errors.Is(err, ErrRefused) {
		err = fault.Refusedf("%w", err).
			WithDetail("only %d of %d signatures were tried; --max-signatures raises the limit", len(s.verdicts), len(s.verdicts)+s.untried)
	}
	return err
}

// mostTelling picks the failure to report, if any is of the kind that was looked for. One that
// could not be told comes first, since that signature might have passed; then the one that got furthest.
func (s *search) mostTelling() error {
	failed := slices.DeleteFunc(slices.Clone(s.verdicts), func(v verdict) bool { return v.Err == nil || v.progress == offTopic })
	if len(failed) == 0 {
		return nil
	}
	if i := slices.IndexFunc(failed, func(v verdict) bool { return isUnavailable(v.Err) }); i >= 0 {
		return failed[i].Err
	}
	return slices.MaxFunc(failed, func(a, b verdict) int { return cmp.Compare(a.progress, b.progress) }).Err
}
