// Package policydraft finds out who signed images, and writes a trust policy that would verify them.
//
// Nothing here is a verdict. A signature gives a claim if it is intact and about its image, but anyone who can
// push can make such a signature. So a draft only names its roots and keys, and never holds one.
package policydraft

import (
	"context"
	"errors"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/registry"
)

// Surveyor reads the signatures of images. It is safe for concurrent use.
type Surveyor struct {
	Client *registry.Client
	// MaxSignatures bounds the signatures that are read for one image in one repository.
	MaxSignatures int
	// Now is the time at which a signature must be able to pass.
	Now time.Time
}

// Signatures is what the signatures of one image say.
type Signatures struct {
	claims []claim
	// flaws are the reasons why the other signatures give no claim.
	flaws []string
	// hasAttestations is set if something was attached that is no signature.
	hasAttestations bool
}

// Survey reads the signatures of ref in each of the signature repositories, where "" is the image's own.
// With an error, it gives what it found all the same.
func (s Surveyor) Survey(ctx context.Context, ref registry.Reference, repositories []string) (Signatures, error) {
	var found Signatures
	for _, repository := range repositories {
		place, err := storage.Open(s.Client, ref, repository)
		if err != nil {
			return found, err
		}
		subject, attached, err := storage.Discover(ctx, place, ref, s.MaxSignatures)
		if err != nil {
			return found, err
		}
		ref.Digest = subject.Digest // a tag is resolved once
		search := search{
			Surveyor:            s,
			image:               ref,
			subject:             subject,
			repo:                place.Signatures,
			signatureRepository: repository,
			found:               &found,
		}
		if err := search.run(ctx, attached); err != nil {
			return found, err
		}
	}
	return found, nil
}

// search goes through the signatures of one image in one repository.
type search struct {
	Surveyor
	image               registry.Reference
	subject             *storage.Subject
	repo                *registry.Repository
	signatureRepository string
	found               *Signatures
}

func (s search) run(ctx context.Context, attached []storage.Entry) error {
	var referrers []ocispec.Descriptor
	for _, entry := range attached {
		referrers = append(referrers, entry.Descriptor)
	}
	pending := storage.Among(referrers, storage.Signatures)
	if len(pending) < len(attached) {
		s.found.hasAttestations = true
	}
	tagged, unread := storage.UnderTags(ctx, s.repo, s.subject.Digest, storage.Signatures)
	if errors.Is(unread, fault.ErrRefused) {
		s.addFlaw(unread)
		unread = nil
	}
	pending = append(pending, tagged...)
	for i := 0; i < len(pending); i++ {
		if i == s.MaxSignatures {
			return fault.Unavailablef("it has more than %d signatures; raise --max-signatures", s.MaxSignatures)
		}
		siblings, err := s.read(ctx, pending[i])
		pending = append(pending, siblings...)
		if unread == nil {
			unread = err
		}
	}
	return unread
}

// read gives the other signatures in the entry's manifest. It fails only if the registry does.
func (s search) read(ctx context.Context, entry storage.Entry) ([]storage.Entry, error) {
	fetched, err := storage.Fetch(ctx, s.repo, s.subject.Digest, entry, storage.Signatures)
	var claimed claim
	if err == nil {
		claimed, err = s.claimOf(ctx, fetched)
	}
	switch {
	case err == nil:
		claimed.signatureRepository = s.signatureRepository
		s.found.claims = append(s.found.claims, claimed)
	case errors.Is(err, errAttestation):
		s.found.hasAttestations = true
	case fault.IsUnavailable(err):
		return fetched.Siblings, err
	case entry.ClaimsOtherThan(""): // such as one that is too large for a signature
		s.found.hasAttestations = true
	default:
		s.addFlaw(err)
	}
	return fetched.Siblings, nil
}

func (s search) addFlaw(err error) { s.found.flaws = append(s.found.flaws, signet.Explain(err).Reason) }
