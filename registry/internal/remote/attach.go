package remote

import (
	"context"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

// Attach stores a referrer, and returns once it can be discovered.
func (r *Repository) Attach(ctx context.Context, draft oci.Draft) (ocispec.Descriptor, error) {
	r = r.allowedTo(auth.ActionPush)
	_, hasAPI := r.withAPI.Get(r.name)
	err := together(ctx, r.uploadConfig,
		func(ctx context.Context) error { return r.uploadBytes(ctx, draft.Layer) },
		func(ctx context.Context) (err error) {
			if !hasAPI {
				hasAPI, err = r.probe(ctx, draft.Subject.Digest)
			}
			return err
		})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	if hasAPI {
		return r.attachByAPI(ctx, draft)
	}
	return r.attachByTag(ctx, draft)
}

// probe asks for each repository, since a host may have the API in only some,
// unless its server lacks the route.
func (r *Repository) probe(ctx context.Context, subject digest.Digest) (hasAPI bool, err error) {
	if r.habits.lacksRoute.Load() && !r.habits.servesAPI.Load() {
		return false, nil
	}
	api, err := r.listByAPI(ctx, subject)
	if slices.ContainsFunc(api.entries, func(d ocispec.Descriptor) bool { return d.ArtifactType == ocispec.MediaTypeEmptyJSON }) {
		r.habits.mislistsType.Store(true)
	}
	return api.present, err
}

func (r *Repository) attachByAPI(ctx context.Context, draft oci.Draft) (ocispec.Descriptor, error) {
	var noted bool
	m, err := r.pushDraft(ctx, draft, func(m *oci.Manifest) (err error) {
		noted, err = r.putManifest(ctx, m.Digest.String(), m)
		return err
	})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	if _, usable := r.withAPI.Get(r.name); noted && usable && r.habits.listsAtOnce.Load() && !r.ForceReferrersTag {
		return m.Descriptor, nil
	}
	api, err := r.awaitListed(ctx, draft.Subject.Digest, []*oci.Manifest{m})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	visible := m
	if listedAs, listed := api.types()[m.Digest]; listed && listedAs != m.ArtifactType && m.Twin() != nil {
		if visible, err = r.replaceWithTwin(ctx, m); err != nil {
			return ocispec.Descriptor{}, err
		}
		m = m.Twin()
		api.entries = append(api.entries, m.Descriptor)
	} else if listedAs == oci.NotarySignature && noted {
		r.habits.listsAtOnce.Store(true)
	}
	return visible.Descriptor, r.backUp(ctx, draft.Subject.Digest, api, []*oci.Manifest{m})
}

// replaceWithTwin returns the manifest that Referrers will show: the twin, or
// m if that could not be deleted.
func (r *Repository) replaceWithTwin(ctx context.Context, m *oci.Manifest) (visible *oci.Manifest, err error) {
	r.habits.mislistsType.Store(true)
	twin := m.Twin()
	visible = m
	err = together(ctx,
		func(ctx context.Context) error { return r.putByDigest(ctx, twin) },
		func(ctx context.Context) error {
			if r.deleteManifest(ctx, m.Digest.String()) == nil {
				visible = twin
			}
			return nil
		})
	return visible, err
}

func (r *Repository) attachByTag(ctx context.Context, draft oci.Draft) (ocispec.Descriptor, error) {
	w, release, err := r.beginRewrite(ctx, draft.Subject.Digest, r.tagWitness())
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	defer release()
	var m *oci.Manifest
	err = together(ctx, w.readOwnIndex, func(ctx context.Context) (err error) {
		m, err = r.pushDraft(ctx, draft, func(m *oci.Manifest) error { return r.putMarked(ctx, m) })
		return err
	})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	w.add = []*oci.Manifest{m}
	return m.Descriptor, w.settle(ctx)
}

func (r *Repository) putByDigest(ctx context.Context, m *oci.Manifest) error {
	_, err := r.putManifest(ctx, m.Digest.String(), m)
	return err
}

// putMarked stores a referrer under its signature tag, where that is wanted and allowed.
func (r *Repository) putMarked(ctx context.Context, m *oci.Manifest) error {
	if !r.NoSignatureTags {
		_, err := r.putManifest(ctx, mark{id: idOf(m.Digest)}.tag(oci.ReferrersTag(m.Subject.Digest)), m)
		if !wire.StatusOf(err).Final() || lacksContent(err) {
			return err
		}
	}
	return r.putByDigest(ctx, m) // the rewrite warns of the missing tag
}
