package remote

import (
	"context"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

// Import writes a bundle, and tags its root once all else can be discovered.
func (r *Repository) Import(ctx context.Context, bundle *oci.Bundle) error {
	r = r.allowedTo(auth.ActionPush)
	err := oci.Each(ctx, bundle.Transfers, bundle.Blobs, func(ctx context.Context, _ int, blob ocispec.Descriptor) error {
		return r.importBlob(ctx, bundle, blob)
	})
	if err != nil {
		return err
	}
	referrers, err := r.importManifests(ctx, bundle)
	if err != nil {
		return err
	}
	err = oci.Each(ctx, r.session.Concurrency, slices.Collect(maps.Keys(referrers)), func(ctx context.Context, _ int, subject digest.Digest) error {
		return r.announce(ctx, subject, referrers[subject])
	})
	if err != nil {
		return err
	}
	err = oci.Each(ctx, r.session.Concurrency, bundle.Companions, func(ctx context.Context, _ int, companion oci.Companion) error {
		return r.putTagged(ctx, companion.Tagged)
	})
	if err != nil || bundle.Root.Tag == "" {
		return err
	}
	return r.putTagged(ctx, bundle.Root)
}

func (r *Repository) importBlob(ctx context.Context, bundle *oci.Bundle, blob ocispec.Descriptor) error {
	if present, err := r.hasBlob(ctx, blob); present || err != nil {
		return err
	}
	opening := r.request(http.MethodPost, "blobs/uploads/")
	content := opening
	content.Header, content.Size = http.Header{"Content-Type": {octetStream}}, blob.Size
	content.Body = func(ctx context.Context) (io.ReadCloser, error) { return bundle.Open(ctx, blob) }
	if bundle.Registry == r.registry {
		if err := r.upload(ctx, blob, r.mountRequest(blob, bundle.Repository), content); !wire.StatusOf(err).Final() {
			return oci.SkipIfForeign(blob, err)
		}
	}
	return oci.SkipIfForeign(blob, r.upload(ctx, blob, opening, content))
}

// importManifests returns the referrers that it stored, by subject.
func (r *Repository) importManifests(ctx context.Context, bundle *oci.Bundle) (map[digest.Digest][]*oci.Manifest, error) {
	var mu sync.Mutex
	referrers := map[digest.Digest][]*oci.Manifest{}
	needed := bundle.PointedAt()
	for _, level := range bundle.Levels {
		err := oci.Each(ctx, r.session.Concurrency, level, func(ctx context.Context, _ int, m *oci.Manifest) error {
			stored, err := r.importManifest(ctx, m, needed[m.Digest])
			if err == nil && m.Subject != nil {
				mu.Lock()
				defer mu.Unlock()
				referrers[m.Subject.Digest] = append(referrers[m.Subject.Digest], stored)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return referrers, nil
}

// importManifest gives an attachment another shape rather than lose it, unless its digest is needed.
func (r *Repository) importManifest(ctx context.Context, m *oci.Manifest, needed bool) (*oci.Manifest, error) {
	err := r.putByDigest(ctx, m)
	draft, reshapable := m.Draft()
	if !rejectsShape(err) || !reshapable || needed {
		return m, err
	}
	reshaped, err := r.pushDraft(ctx, draft, func(m *oci.Manifest) error { return r.putByDigest(ctx, m) })
	if err == nil && reshaped.Digest != m.Digest {
		r.warnf("the registry rejects the shape of some referrers' manifests, so they have new digests here; their content is unchanged")
	}
	return reshaped, err
}

// announce makes stored referrers discoverable, by notation too.
func (r *Repository) announce(ctx context.Context, subject digest.Digest, manifests []*oci.Manifest) error {
	api, err := r.awaitListed(ctx, subject, manifests)
	if err != nil {
		return err
	}
	types := api.types()
	err = oci.Each(ctx, r.session.Concurrency, manifests, func(ctx context.Context, _ int, m *oci.Manifest) error {
		if twin := m.Twin(); twin != nil && types[m.Digest] == ocispec.MediaTypeEmptyJSON {
			return r.putByDigest(ctx, twin)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return r.backUp(ctx, subject, api, manifests)
}

func (r *Repository) putTagged(ctx context.Context, t oci.Tagged) error {
	_, err := r.putManifest(ctx, t.Tag, t.Manifest)
	if !wire.StatusOf(err).Final() {
		return err
	}
	current, resolveErr := r.Resolve(ctx, t.Tag)
	if resolveErr != nil {
		return err
	} else if current.Digest == t.Digest {
		return nil
	}
	return fault.Unavailablef("cannot move the tag %s:%s: %w", r.name, t.Tag, err).
		WithDetail("it names: %s", current.Digest).WithHint("if tags are immutable here, copy to another tag")
}
