package verifier

import (
	"cmp"
	"context"
	"slices"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/attestation/condition"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/policy"
)

// tryListedDocuments tries the referrers that are listed as plain documents of the required type.
func (s *search) tryListedDocuments(ctx context.Context, referrers []ocispec.Descriptor) {
	if s.kind != storage.Attestations || s.isMet() {
		return
	}
	listed := slices.DeleteFunc(slices.Clone(referrers), func(referrer ocispec.Descriptor) bool {
		return attestation.TypeOfDocument(referrer.ArtifactType) != s.requirement.PredicateType
	})
	_, documents, err := storage.ClassifyReferrers(ctx, s.repo, s.subject.Digest, listed, s.kind, s.MaxSignatures)
	s.tryDocuments(ctx, documents)
	if err != nil {
		s.verdicts = append(s.verdicts, Verdict{PredicateType: s.requirement.PredicateType, Err: err})
	}
}

// tryDocuments lets each signature of a plain SBOM or scan stand for an attestation.
func (s *search) tryDocuments(ctx context.Context, documents []storage.Document) {
	for _, document := range documents {
		if document.PredicateType != s.requirement.PredicateType || s.isMet() {
			continue
		}
		verdicts, err := s.verifyDocument(ctx, document)
		if err != nil {
			verdicts = []Verdict{{Digest: document.Manifest, Err: err}}
		}
		for _, verdict := range verdicts {
			verdict.PredicateType = document.PredicateType
			verdict.Err = fault.Shorten(verdict.Err)
			verdict.order = len(s.verdicts)
			s.verdicts = append(s.verdicts, verdict)
		}
	}
}

// verifyDocument downloads the document only once a trusted signature covers it.
func (s *search) verifyDocument(ctx context.Context, document storage.Document) ([]Verdict, error) {
	verdicts, err := s.signaturesOf(ctx, document)
	if err != nil || !slices.ContainsFunc(verdicts, Verdict.passed) {
		return verdicts, err
	}
	predicate, release, err := document.Borrow(ctx, s.repo)
	defer release()
	if err != nil {
		return nil, fault.Unavailablef("the signed document %s cannot be read: %s", document.Manifest, err.Error())
	}
	unfit := s.checkDocument(document, predicate)
	for i := range verdicts {
		verdict := &verdicts[i]
		if !verdict.passed() {
			continue
		}
		if unfit != nil {
			verdict.Err = unfit
		} else {
			goodUntil, refusal := s.judge(ctx, s.requirement, s.subject.Digest, predicate, verdict.Verified)
			verdict.GoodUntil = Earliest(verdict.GoodUntil, goodUntil)
			verdict.Err = refusal
		}
		if verdict.Err != nil {
			verdict.Verified = nil
		} else if s.requirement.KeepPredicate {
			verdict.Verified.Predicate = predicate
		}
	}
	return verdicts, nil
}

// checkDocument requires what an attestation's predicate type would say. SARIF's media type is a linter's too.
func (s *search) checkDocument(document storage.Document, predicate []byte) error {
	err := attestation.CheckPredicate(predicate)
	if err != nil {
		return fault.Refusedf("the signed document %s is malformed: %w", document.Manifest, err)
	}
	conditions := condition.Of(s.requirement)
	isReadAsScan := conditions != nil && conditions.Vulnerabilities != nil
	if document.PredicateType == attestation.Vulnerabilities && !isReadAsScan {
		return condition.CheckScanner(predicate)
	}
	return nil
}

// signaturesOf gives a verdict on each signature of the document, under the attestation's signers and age.
func (s *search) signaturesOf(ctx context.Context, document storage.Document) ([]Verdict, error) {
	err := s.Statement.CheckArtifact(document.Manifest)
	if err != nil {
		return nil, err
	}
	signatures := s.newSearch(storage.NewSubject(s.repo, document.Manifest), Requirement{
		Requirement: policy.Requirement{
			Signers:   s.requirement.Signers,
			Threshold: s.requirement.Threshold,
			MaxAge:    s.requirement.MaxAge,
		},
		CallerMetadata: s.requirement.CallerMetadata,
		newestDecides:  true,
	})
	var unlisted error
	for _, listed := range s.listings { // a signature repository may hold those of a document beside the image
		referrers, err := listed.repo.Referrers(ctx, document.Manifest)
		if err != nil {
			unlisted = fault.Unavailablef("cannot list the signatures of %s: %s", document.Manifest, err.Error())
			continue
		}
		signatures.listings = append(signatures.listings, listing{repo: listed.repo, referrers: referrers})
	}
	err = cmp.Or(unlisted, signatures.tryEverything(ctx))
	isEnough := !s.requirement.needsAll() && s.requirement.isMetBy(signatures.verdicts)
	switch {
	case err != nil && !isEnough:
		return nil, err
	case len(signatures.verdicts) == 0:
		return nil, fault.Refusedf("the document %s is attached, but not signed", document.Manifest)
	}
	return signatures.verdicts, nil
}
