package stored

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/strictjson"
	"github.com/signet-oci/signet/registry"
)

// Kind tells signatures from attestations.
type Kind int

// The kinds, which can be joined with |.
const (
	Signatures Kind = 1 << iota
	Attestations
)

// Entry is a place where a signature or attestation may be: a referrer, or a
// layer under one of cosign 2's tags. All that it says is unsigned.
type Entry struct {
	ocispec.Descriptor
	isLayer bool
}

// Discover resolves ref and lists its referrers, newest first. Where the
// digest is known, both requests are made side by side.
func Discover(ctx context.Context, repo *registry.Repository, ref registry.Reference) (ocispec.Descriptor, []ocispec.Descriptor, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var referrers []ocispec.Descriptor
	listed := make(chan error, 1)
	list := func(subject digest.Digest) {
		var err error
		referrers, err = repo.Referrers(ctx, subject)
		listed <- err
	}
	if ref.Digest != "" {
		go list(ref.Digest)
	}
	subject, err := repo.Resolve(ctx, ref)
	if err != nil {
		return ocispec.Descriptor{}, nil, err
	}
	if ref.Digest == "" {
		list(subject.Digest)
	}
	if err := <-listed; err != nil {
		return subject, nil, err
	}
	referrers = slices.Clone(referrers)
	slices.SortStableFunc(referrers, func(a, b ocispec.Descriptor) int {
		return cmp.Compare(b.Annotations[ocispec.AnnotationCreated], a.Annotations[ocispec.AnnotationCreated])
	})
	return subject, referrers, nil
}

// Among keeps the referrers whose artifact type can hold the kind.
func Among(referrers []ocispec.Descriptor, kind Kind) []Entry {
	var entries []Entry
	for _, referrer := range referrers {
		var holds Kind
		switch referrer.ArtifactType {
		case notaryArtifactType, dsseArtifactType:
			holds = Signatures
		case attestationFormat.ArtifactType:
			holds = Attestations
		case bundleFormat.ArtifactType:
			holds = Signatures | Attestations
		}
		if holds&kind != 0 {
			entries = append(entries, Entry{Descriptor: referrer})
		}
	}
	return entries
}

// UnderTags lists what cosign 2 keeps of the kind under its tags for subject, newest first.
func UnderTags(ctx context.Context, repo *registry.Repository, subject digest.Digest, kind Kind) ([]Entry, error) {
	var entries []Entry
	for _, place := range []struct {
		kind   Kind
		suffix string
		format Format
	}{{Signatures, ".sig", sigTagFormat}, {Attestations, ".att", attTagFormat}} {
		tag := subject.Algorithm().String() + "-" + subject.Encoded() + place.suffix
		if place.kind&kind == 0 || subject.Algorithm() != digest.SHA256 {
			continue
		}
		_, data, err := repo.Manifest(ctx, registry.Reference{Tag: tag})
		if errors.Is(err, registry.ErrNotFound) {
			continue
		} else if err != nil {
			return entries, err
		}
		manifest, err := strictjson.Decode[ocispec.Manifest](data)
		if err != nil {
			return entries, fault.Refusedf("the manifest at the tag %s is malformed: %w", tag, err)
		}
		for _, layer := range slices.Backward(manifest.Layers) {
			if layer.MediaType == place.format.MediaType {
				entries = append(entries, Entry{layer, true})
			}
		}
	}
	return entries, nil
}

// Thumbprints lists the certificates that the entry claims, or none.
func (e Entry) Thumbprints() []string {
	thumbprints, _ := strictjson.Decode[[]string]([]byte(e.Annotations[thumbprintAnnotation]))
	return thumbprints
}

// isNotary reports whether the entry's type says that it is a signature with a certificate chain.
func (e Entry) isNotary() bool {
	return !e.isLayer && (e.ArtifactType == notaryArtifactType || e.ArtifactType == dsseArtifactType)
}

// ClaimsOtherThan reports whether the entry says that it has another predicate type, where "" is a signature's.
func (e Entry) ClaimsOtherThan(predicateType string) bool {
	claimed := cmp.Or(e.Annotations[bundleTypeAnnotation], e.Annotations[predicateTypeAnnotation], e.Annotations[tagTypeAnnotation])
	return claimed != "" && claimed != cmp.Or(predicateType, attestation.CosignSignature)
}
