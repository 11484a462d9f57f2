package verifier

import (
	"cmp"
	"context"
	"slices"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/registry"
)

// VerifyArtifact returns the verdicts on all that it examined, and an error unless each requirement is met.
// What the repositories hold counts together, and one is asked only if those before it leave a requirement unmet.
func (v *Verifier) VerifyArtifact(
	ctx context.Context, repos []*registry.Repository, subject *storage.Subject, requirements []Requirement,
) ([]Verdict, error) {
	err := v.Statement.CheckArtifact(subject.Digest)
	if err != nil {
		return nil, err
	}
	check := &artifactCheck{Verifier: v, subject: subject, requirements: requirements, repos: repos}
	notExamined := fault.Unavailablef("no repository was searched")
	check.tallies = slices.Repeat([]tally{{err: notExamined}}, len(requirements))
	for _, repo := range repos {
		err = check.addRepository(ctx, repo)
		if err != nil {
			return nil, err
		}
		if allMet(check.tallies) {
			break
		}
	}
	return conclude(check.tallies)
}

// artifactCheck is the state of one artifact on its way through the repositories.
type artifactCheck struct {
	*Verifier
	subject      *storage.Subject
	requirements []Requirement
	repos        []*registry.Repository
	// listings are those of the repositories searched so far, and tallies what they gave for each requirement.
	listings []listing
	tallies  []tally
}

// listing is the referrers of the subject in one repository.
type listing struct {
	repo      *registry.Repository
	referrers []ocispec.Descriptor
}

// tally is how one requirement stands.
type tally struct {
	verdicts []Verdict
	untried  int
	// err is nil once the requirement is met.
	err error
	// unread is why a place that may hold what is lacking could not be searched to its end.
	unread error
}

func allMet(tallies []tally) bool {
	return !slices.ContainsFunc(tallies, func(t tally) bool { return t.err != nil })
}

// addRepository fails if the subject cannot be found, or if the newest attestation may be missed.
func (c *artifactCheck) addRepository(ctx context.Context, repo *registry.Repository) error {
	var last *attempt
	try := func(referrers []ocispec.Descriptor) bool {
		if !last.covers(referrers) {
			listings := append(slices.Clone(c.listings), listing{repo: repo, referrers: referrers})
			last = &attempt{referrers: referrers, tallies: c.meetAll(ctx, listings)}
		}
		return allMet(last.tallies)
	}
	needsAll := slices.ContainsFunc(c.requirements, Requirement.needsAll)
	enough := func(referrers []ocispec.Descriptor) bool { return !needsAll && try(referrers) }
	referrers, incomplete, err := storage.Search(ctx, repo, c.subject.Digest, c.resolve, enough)
	if err != nil {
		return err
	}
	if incomplete != nil && needsAll {
		return incomplete
	}
	cosignTagsMayDo := slices.ContainsFunc(c.requirements, Requirement.trustsCosignTags)
	if incomplete == nil || len(referrers) > 0 || cosignTagsMayDo {
		try(referrers)
		c.tallies = last.tallies
	}
	for i := range c.tallies {
		c.tallies[i].unread = cmp.Or(incomplete, c.tallies[i].unread)
	}
	c.listings = append(c.listings, listing{repo: repo, referrers: referrers})
	return nil
}

// resolve looks for the subject itself.
func (c *artifactCheck) resolve(ctx context.Context) error {
	if !c.ReadsManifest {
		return c.subject.Resolve(ctx)
	}
	_, err := c.subject.Manifest(ctx)
	return err
}

// attempt is the outcome for one list of referrers.
type attempt struct {
	referrers []ocispec.Descriptor
	tallies   []tally
}

// covers reports whether the attempt, which may be nil, was made with this very list.
func (a *attempt) covers(referrers []ocispec.Descriptor) bool {
	same := func(x, y ocispec.Descriptor) bool { return x.Digest == y.Digest }
	return a != nil && slices.EqualFunc(a.referrers, referrers, same)
}

// meetAll gives the tallies with the last of the listings added. Where the newest decides, it waits for all
// repositories. It goes on past a requirement that cannot be told, since a later one may refuse.
func (c *artifactCheck) meetAll(ctx context.Context, listings []listing) []tally {
	tallies := slices.Clone(c.tallies)
	isLast := len(listings) == len(c.repos)
	for i, requirement := range c.requirements {
		t := &tallies[i]
		if t.err == nil || requirement.needsAll() && !isLast {
			continue
		}
		search := c.newSearch(c.subject, requirement)
		search.verdicts = slices.Clone(t.verdicts)
		search.untried = t.untried
		t.err = search.run(ctx, listings)
		t.verdicts = search.verdicts
		t.untried = search.untried
		if fault.IsUnavailable(t.err) {
			t.unread = cmp.Or(t.unread, t.err)
		}
		isRefused := t.err != nil && t.unread == nil
		if isRefused && isLast {
			break
		}
	}
	return tallies
}

// conclude lets a refusal win over a requirement that cannot be told.
func conclude(tallies []tally) (verdicts []Verdict, undecided error) {
	for _, t := range tallies {
		verdicts = append(verdicts, t.verdicts...)
		if t.err == nil {
			continue
		}
		if t.unread == nil {
			return verdicts, t.err
		}
		undecided = cmp.Or(undecided, t.unread)
	}
	return verdicts, undecided
}
