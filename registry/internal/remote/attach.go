package remote

import (
	"context"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

// Attach stores a referrer, and returns once it can be discovered.
func (r *Repository) Attach(ctx context.Context, artifact oci.Artifact) (ocispec.Descriptor, error) {
	r = r.allowedTo(auth.ActionPush)
	_, hasAPI := r.withAPI.Get(r.name)
	err := concurrently(ctx, r.uploadConfig,
		func(ctx context.Context) error { return r.uploadBytes(ctx, artifact.Layer) },
		func(ctx context.Context) (err error) {
			if !hasAPI {
				hasAPI, err = r.probe(ctx, artifact.Subject.Digest)
			}
			return err
		})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	if hasAPI {
		return r.attachByAPI(ctx, artifact)
	}
	return r.attachByTag(ctx, artifact)
}

// noManifest is a digest that nothing has.
const noManifest digest.Digest = "sha256:0000000000000000000000000000000000000000000000000000000000000000"

// probe asks for each repository, since a host may have the API in only some,
// unless its server lacks the route. It asks about another digest where it can:
// Quay caches an empty list for a minute, which would hide the new referrer.
func (r *Repository) probe(ctx context.Context, subject digest.Digest) (hasAPI bool, err error) {
	if r.capabilities.lacksRoute.Load() && !r.capabilities.servesAPI.Load() {
		return false, nil
	}
	if !r.capabilities.needsSubject.Load() {
		api, err := r.listByAPI(ctx, noManifest)
		if !api.refusal.Has(errcode.ErrorCodeManifestUnknown) {
			// Quay looks for the subject first, and calls one that it lacks invalid.
			return api.present || api.refusal.Has(errcode.ErrorCodeManifestInvalid), err
		}
		r.capabilities.needsSubject.Store(true)
	}
	api, err := r.listByAPI(ctx, subject)
	return api.present, err
}

func (r *Repository) attachByAPI(ctx context.Context, artifact oci.Artifact) (ocispec.Descriptor, error) {
	var acknowledged bool
	m, err := r.pushArtifact(ctx, artifact, func(m *oci.Manifest) (err error) {
		acknowledged, err = r.putManifest(ctx, m.Digest.String(), m)
		return err
	})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	_, usable := r.withAPI.Get(r.name)
	surelyListed := acknowledged && usable && r.capabilities.listsAtOnce.Load()
	if surelyListed && !r.ForceReferrersTag {
		return m.Descriptor, nil
	}
	api, err := r.awaitListed(ctx, artifact.Subject.Digest, []*oci.Manifest{m})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	visible := m
	listedAs, listed := api.types()[m.Digest]
	if listed && listedAs != m.ArtifactType && m.LegacyCopy() != nil {
		visible, err = r.replaceWithLegacyCopy(ctx, m)
		if err != nil {
			return ocispec.Descriptor{}, err
		}
		m = m.LegacyCopy()
		api.entries = append(api.entries, m.Descriptor)
	} else if listedAs == oci.NotarySignature && acknowledged {
		r.capabilities.listsAtOnce.Store(true)
	}
	return visible.Descriptor, r.listInTagIfNeeded(ctx, artifact.Subject.Digest, api, []*oci.Manifest{m})
}

// replaceWithLegacyCopy returns the manifest that Referrers will show: the copy,
// or m if that could not be deleted.
func (r *Repository) replaceWithLegacyCopy(ctx context.Context, m *oci.Manifest) (visible *oci.Manifest, err error) {
	r.capabilities.mislistsType.Store(true)
	legacy := m.LegacyCopy()
	visible = m
	err = concurrently(ctx,
		func(ctx context.Context) error { return r.putByDigest(ctx, legacy) },
		func(ctx context.Context) error {
			if r.deleteManifest(ctx, m.Digest.String()) == nil {
				visible = legacy
			}
			return nil
		})
	return visible, err
}

func (r *Repository) attachByTag(ctx context.Context, artifact oci.Artifact) (ocispec.Descriptor, error) {
	u, release, err := r.beginIndexUpdate(ctx, artifact.Subject.Digest, r.tagSource())
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	defer release()
	var m *oci.Manifest
	err = concurrently(ctx, u.readOwnIndex, func(ctx context.Context) (err error) {
		m, err = r.pushArtifact(ctx, artifact, func(m *oci.Manifest) error { return r.putWithSignatureTag(ctx, m) })
		return err
	})
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	u.add = []*oci.Manifest{m}
	return m.Descriptor, u.reconcile(ctx)
}

func (r *Repository) putByDigest(ctx context.Context, m *oci.Manifest) error {
	_, err := r.putManifest(ctx, m.Digest.String(), m)
	return err
}

// putWithSignatureTag stores a referrer under its signature tag, where that is wanted and allowed.
func (r *Repository) putWithSignatureTag(ctx context.Context, m *oci.Manifest) error {
	if !r.NoSignatureTags {
		tag := signatureTag{id: idOf(m.Digest)}.tag(oci.ReferrersTag(m.Subject.Digest))
		_, err := r.putManifest(ctx, tag, m)
		if !wire.StatusOf(err).Final() || lacksContent(err) {
			return err
		}
	}
	return r.putByDigest(ctx, m) // the index update warns of the missing tag
}
