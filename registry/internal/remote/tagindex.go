package remote

import (
	"context"
	"errors"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

// tagIndex is what a subject's referrers tag holds.
type tagIndex struct {
	oci.Index
	digest digest.Digest // empty if there is no such tag
	// foreign is set if the tag names something other than a referrers index.
	// It is then the subject itself, or not an index at all.
	foreign bool
	// presumedAbsent is set if the tag was denied, and only the tag list says that there is none.
	presumedAbsent bool
}

func (r *Repository) readIndex(ctx context.Context, subject digest.Digest) (tagIndex, error) {
	tag := oci.ReferrersTag(subject)
	resp, err := r.fetchDocument(ctx, tag)
	if errors.Is(err, oci.ErrNotFound) {
		return tagIndex{presumedAbsent: errors.Is(err, errUnlisted)}, nil
	} else if err != nil {
		return tagIndex{}, err
	}
	found := subject.Algorithm().FromBytes(resp.Body)
	if found == subject {
		return tagIndex{digest: found, foreign: true}, nil
	}
	index, err := oci.ParseIndex(resp.Body, oci.MaxReferrers)
	if errors.Is(err, oci.ErrNotIndex) {
		_, err = oci.ParseManifest(resp.Body, "", resp.MediaType())
		if err == nil {
			return tagIndex{digest: found, foreign: true}, nil
		}
	}
	if err != nil {
		return tagIndex{}, fault.Refusedf("cannot read the referrers index %s:%s: %w", r.name, tag, err)
	}
	return tagIndex{Index: index, digest: found}, nil
}

// checkWritable keeps a referrers index from taking a tag that names something else.
func (r *Repository) checkWritable(ctx context.Context, subject digest.Digest, index tagIndex) error {
	if !index.foreign {
		return nil
	}
	tag := oci.ReferrersTag(subject)
	if index.digest == subject {
		// Some registries read a missing tag of this form as a digest.
		if exists, err := r.hasTag(ctx, tag); !exists && !errors.Is(err, errCannotList) {
			return err
		}
	}
	return fault.Unavailablef("the tag %s:%s, which should list the signatures, names another manifest", r.name, tag).
		WithDetail("it names: %s", index.digest).
		WithHint("move or delete that tag, or use a registry with the referrers API")
}

func (r *Repository) writeIndex(ctx context.Context, subject digest.Digest, index tagIndex) error {
	raw := index.Bytes()
	if len(raw) > oci.MaxManifestSize || len(index.Entries) > oci.MaxReferrers {
		const format = "the referrers index would be past the limit of %d entries and %d bytes"
		return fault.Refusedf(format, oci.MaxReferrers, oci.MaxManifestSize).
			WithHint("remove signatures that are no longer needed")
	}
	desc := ocispec.Descriptor{MediaType: ocispec.MediaTypeImageIndex, Digest: digest.FromBytes(raw)}
	_, err := r.putManifest(ctx, oci.ReferrersTag(subject), &oci.Manifest{Descriptor: desc, Raw: raw})
	if len(index.Entries) == 0 && wire.StatusOf(err).Declined() {
		// Some registries take no empty index.
		for _, name := range []string{oci.ReferrersTag(subject), index.digest.String()} {
			if r.deleteManifest(ctx, name) == nil {
				return nil
			}
		}
	}
	return err
}
