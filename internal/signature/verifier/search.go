package verifier

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/registry"
)

const (
	signaturesAtOnce = 32
	// attestationsAtOnce is low because one may take hundreds of megabytes.
	attestationsAtOnce = 2
	// headStart is how long the likeliest signature is tried alone. It is
	// nearly always the right one, but if it stalls it must not hide the rest.
	headStart = 500 * time.Millisecond
)

// search looks through what is attached to one artifact until one requirement is met.
type search struct {
	*Verifier
	// repo is the repository being searched, among all those of listings.
	repo        *registry.Repository
	listings    []listing
	subject     *storage.Subject
	requirement Requirement
	kind        storage.Kind
	verdicts    []Verdict
	// untried counts the entries beyond the limit.
	untried int
}

func (v *Verifier) newSearch(subject *storage.Subject, requirement Requirement) *search {
	kind := storage.Signatures
	if requirement.PredicateType != "" {
		kind = storage.Attestations
	}
	return &search{Verifier: v, subject: subject, requirement: requirement, kind: kind}
}

// run tries the referrers of the right type, cosign 2's tags, and then the referrers that may be listed under a wrong
// type, in the last of the listings. It says why the requirement is not met, or gives nil.
func (s *search) run(ctx context.Context, listings []listing) error {
	s.listings = listings
	if s.requirement.needsAll() {
		return s.runForNewest(ctx)
	}
	last := listings[len(listings)-1]
	s.repo = last.repo
	referrers := last.referrers
	s.tryAll(ctx, storage.Among(referrers, s.kind))
	unreadTags := s.tryTags(ctx)
	if !s.isMet() {
		s.tryAll(ctx, storage.Mislisted(ctx, s.repo, s.subject.Digest, referrers, s.kind, s.MaxSignatures))
	}
	s.tryListedDocuments(ctx, referrers)
	if s.isMet() {
		return nil
	}
	if unreadTags != nil {
		return unreadTags
	}
	return s.explainUnmet()
}

// isMet reports whether the search can stop.
func (s *search) isMet() bool { return !s.requirement.needsAll() && s.requirement.isMetBy(s.verdicts) }

// trustsCosignTags reports whether a signature under cosign 2's tags could meet the requirement.
func (r Requirement) trustsCosignTags() bool {
	return r.trustsKeys() || r.trustsKeyless() || r.trustsCosignCertificates()
}

// tryTags looks under cosign 2's tags. It fails if one that might have met the requirement cannot be read.
func (s *search) tryTags(ctx context.Context) error {
	couldPass := s.requirement.trustsCosignTags()
	// A tag that cannot pass is still read if nothing else was found: its image is not "unsigned".
	if s.isMet() || !couldPass && len(s.verdicts) > 0 {
		return nil
	}
	tagged, err := storage.UnderTags(ctx, s.repo, s.subject.Digest, s.kind)
	if couldPass && fault.IsUnavailable(err) {
		return err
	}
	if errors.Is(err, fault.ErrRefused) {
		broken := Verdict{PredicateType: s.requirement.PredicateType, Err: fault.Shorten(err), order: len(s.verdicts)}
		s.verdicts = append(s.verdicts, broken)
	}
	s.tryAll(ctx, tagged)
	return nil
}

// tryAll examines entries, and then the other signatures that their manifests turn out to hold.
func (s *search) tryAll(ctx context.Context, entries []storage.Entry) {
	first := len(s.verdicts)
	s.tryEach(ctx, entries)
	var siblings []storage.Entry
	for _, verdict := range s.verdicts[first:] {
		siblings = append(siblings, verdict.siblings...)
	}
	if len(siblings) > 0 {
		s.tryEach(ctx, siblings)
	}
}

// tryEach examines the likeliest entries alone and then the others side by
// side, until the requirement is met. The verdicts keep that order.
func (s *search) tryEach(ctx context.Context, entries []storage.Entry) {
	s.sortLikeliestFirst(entries)
	count := min(len(entries), s.MaxSignatures)
	s.untried += len(entries) - count

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	headStartOver := time.NewTimer(headStart)
	defer headStartOver.Stop()
	finished := make(chan Verdict, count)
	firstOrder := len(s.verdicts)
	atOnce := min(s.requirement.Threshold, s.mostAtOnce())
	var started, done int
	for done < count && !s.isMet() {
		for started < count && started-done < atOnce {
			entry := entries[started]
			order := firstOrder + started
			go func() { finished <- s.try(ctx, entry, order) }()
			started++
		}
		select {
		case verdict := <-finished:
			s.verdicts = append(s.verdicts, verdict)
			done++
		case <-headStartOver.C:
		}
		atOnce = s.mostAtOnce()
	}
	slices.SortFunc(s.verdicts, func(a, b Verdict) int { return cmp.Compare(a.order, b.order) })
}

func (s *search) mostAtOnce() int {
	if s.kind == storage.Attestations {
		return attestationsAtOnce
	}
	return signaturesAtOnce
}

func (s *search) try(ctx context.Context, entry storage.Entry, order int) Verdict {
	verdict := s.fetchAndVerify(ctx, entry)
	verdict.Digest = entry.Digest
	verdict.order = order
	verdict.Err = fault.Shorten(fault.Classify(verdict.Err))
	failedAtOnce := verdict.Err != nil && verdict.progress == 0 && !fault.IsUnavailable(verdict.Err)
	if failedAtOnce && entry.ClaimsOtherThan(s.requirement.PredicateType) {
		verdict.progress = otherKind
	}
	return verdict
}

func (s *search) fetchAndVerify(ctx context.Context, entry storage.Entry) Verdict {
	fetched, release, err := storage.Borrow(ctx, s.repo, s.subject.Digest, entry, s.kind)
	defer release()
	if err != nil {
		err = s.unfetched(ctx, entry, err)
		return Verdict{PredicateType: s.requirement.PredicateType, Err: err, siblings: fetched.Siblings}
	}
	describe := func(check *signatureCheck) (ocispec.Descriptor, error) {
		actual, err := s.subject.DescriptorFor(ctx, check.verified.Target)
		return actual, RefuseIfAbsent(err)
	}
	verdict := s.verifyEnvelope(ctx, fetched, s.requirement, artifact{digest: s.subject.Digest, describe: describe})
	failedAtOnce := verdict.progress == 0 && errors.Is(verdict.Err, fault.ErrRefused)
	if failedAtOnce && s.requirement.needsAll() && s.kind == storage.Attestations {
		return s.rankMalformed(ctx, fetched, verdict)
	}
	return verdict
}
