package verifier

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/attestation/condition"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/internal/signature/storage"
)

// runForNewest is run for a requirement with conditions. It examines every attestation,
// so that an old one that meets them cannot cover for a newer one that does not.
func (s *search) runForNewest(ctx context.Context) error {
	s.requirement.vex = s.findVEX(ctx)
	err := s.tryEverything(ctx)
	if err != nil {
		return s.withKind(err)
	}
	err = s.keepNewest()
	if err != nil {
		return s.withKind(s.requirement.vex.explain(err))
	}
	if s.requirement.isMetBy(s.verdicts) {
		return nil
	}
	return s.explainUnmet()
}

// tryEverything looks in every place of every listing. It fails, as undecided, if anything could not be examined.
func (s *search) tryEverything(ctx context.Context) error {
	var unread error
	for _, listed := range s.listings {
		s.repo = listed.repo
		mislisted, documents, err := storage.ClassifyReferrers(
			ctx, s.repo, s.subject.Digest, listed.referrers, s.kind, s.MaxSignatures)
		s.tryAll(ctx, append(storage.Among(listed.referrers, s.kind), mislisted...))
		unread = cmp.Or(unread, err, s.tryTags(ctx))
		s.tryDocuments(ctx, documents)
	}
	for _, verdict := range s.verdicts {
		if fault.IsUnavailable(verdict.Err) {
			unread = cmp.Or(unread, verdict.Err)
		}
	}
	const reason = "cannot tell which is the newest"
	switch {
	case unread != nil:
		return fault.Unavailablef("%s: %w", reason, unread)
	case s.untried > 0:
		return fault.Unavailablef("%s: %d more than the limit of %d are attached", reason, s.untried, s.MaxSignatures).
			WithRemedy(remedy.RaiseSignatureLimit)
	}
	return nil
}

// unfetched is the failure of an entry that could not be downloaded. Where the newest decides, it may be that one.
func (s *search) unfetched(ctx context.Context, entry storage.Entry, err error) error {
	isSettled := !s.requirement.needsAll() || fault.IsUnavailable(err) ||
		storage.HoldsNoEnvelope(ctx, s.repo, s.subject.Digest, entry, s.kind)
	if isSettled {
		return RefuseIfAbsent(err)
	}
	return fault.Unavailablef("%s cannot be read: %s", entry.Digest, err.Error())
}

// keepNewest gives the failure of a trusted attestation that decides: the newest, one of the same time, or one
// without a time. Older ones count only to fill a threshold, and only if no failure is as new as they are.
func (s *search) keepNewest() error {
	var newest, lastFailure time.Time
	for _, verdict := range s.verdicts {
		made := verdict.standing.made
		if made.After(newest) {
			newest = made
		}
		if !verdict.passed() && made.After(lastFailure) {
			lastFailure = made
		}
	}
	slices.SortStableFunc(s.verdicts, func(a, b Verdict) int { return b.standing.made.Compare(a.standing.made) })
	var failure error
	for i, verdict := range s.verdicts {
		made := verdict.standing.made
		switch {
		case !verdict.standing.isTrusted:
		case made.IsZero() || made.Equal(newest):
			failure = cmp.Or(failure, verdict.Err)
		case !made.After(lastFailure) || s.requirement.isMetBy(s.verdicts[:i]):
			s.verdicts[i] = Verdict{
				Digest:        verdict.Digest,
				Format:        verdict.Format,
				PredicateType: verdict.PredicateType,
				Err:           fault.Refusedf("a newer attestation takes its place"),
				standing:      verdict.standing,
			}
		}
	}
	return failure
}

// clearance is what the signers whom the policy names say about the findings of a scan.
type clearance struct {
	documents [][]byte
	goodUntil time.Time
	// failure is why there are no documents, though the policy would take some.
	failure error
}

func (s *search) findVEX(ctx context.Context) clearance {
	required := condition.VEXOf(s.requirement.Requirement)
	if required == nil {
		return clearance{}
	}
	vex := s.newSearch(s.subject, Requirement{Requirement: *required, KeepPredicate: true, newestDecides: true})
	found := clearance{failure: vex.run(ctx, s.listings)}
	for _, verdict := range vex.verdicts {
		// A relaxed policy lets a stranger's attestation pass, but not clear a finding.
		if found.failure == nil && verdict.passed() && len(verdict.signers) > 0 {
			found.documents = append(found.documents, verdict.Verified.Predicate)
			found.goodUntil = Earliest(found.goodUntil, verdict.GoodUntil)
		}
	}
	return found
}

// explain adds to a scan's refusal why nothing cleared it. If that could not be told, nor can the verdict.
func (c clearance) explain(refusal error) error {
	switch {
	case c.failure == nil:
		return refusal
	case fault.IsUnavailable(c.failure):
		return fault.Unavailablef("%s, unless OpenVEX clears them: %w", refusal.Error(), c.failure)
	}
	return fault.Refusedf("%w", refusal).WithDetail("no finding was cleared: %s", c.failure)
}
