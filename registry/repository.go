package registry

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
)

// ErrNotFound is wrapped by the error for an image that does not exist.
var ErrNotFound = oci.ErrNotFound

// store is a repository of a registry, or a layout. A name is a valid tag or digest.
type store interface {
	Resolve(ctx context.Context, name string) (ocispec.Descriptor, error)
	Manifest(ctx context.Context, name string) (*oci.Manifest, error)
	Blob(ctx context.Context, desc ocispec.Descriptor) ([]byte, error)
	OpenBlob(ctx context.Context, desc ocispec.Descriptor) (io.ReadCloser, error)
	Referrers(ctx context.Context, subject digest.Digest, thorough bool) (oci.Referrers, error)
	Attach(ctx context.Context, draft oci.Draft) (ocispec.Descriptor, error)
	Detach(ctx context.Context, subject, manifest digest.Digest) error
	Import(ctx context.Context, bundle *oci.Bundle) error
}

// Repository is a repository of a registry, or a layout. It is safe for
// concurrent use. Of a Reference, its methods use only the tag and digest.
type Repository struct{ store store }

// Resolve gives the media type, digest and size of an image. It asks for
// headers alone where they suffice, and nothing for a digest that the client
// has resolved in this repository within the last minute.
func (r *Repository) Resolve(ctx context.Context, ref Reference) (ocispec.Descriptor, error) {
	name, err := ref.manifestName()
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	return r.store.Resolve(ctx, name)
}

// Manifest fetches an image's manifest or index. The descriptor's ArtifactType
// is the manifest's, or else its config's media type.
func (r *Repository) Manifest(ctx context.Context, ref Reference) (ocispec.Descriptor, []byte, error) {
	name, err := ref.manifestName()
	if err != nil {
		return ocispec.Descriptor{}, nil, err
	}
	m, err := r.store.Manifest(ctx, name)
	if err != nil {
		return ocispec.Descriptor{}, nil, err
	}
	desc := oci.Plain(m.Descriptor)
	desc.ArtifactType = m.ArtifactType
	return desc, slices.Clone(m.Raw), nil
}

// Children returns the entries of an index. For anything else it returns nil, without a request.
func (r *Repository) Children(ctx context.Context, index ocispec.Descriptor) ([]ocispec.Descriptor, error) {
	if !oci.IsIndex(index.MediaType) {
		return nil, nil
	}
	m, err := r.described(ctx, index)
	if err != nil {
		return nil, err
	}
	return slices.Clone(m.Children), nil
}

// described fetches a manifest and holds it to all that desc says of it.
func (r *Repository) described(ctx context.Context, desc ocispec.Descriptor) (*oci.Manifest, error) {
	if err := oci.CheckDescriptor(desc); err != nil {
		return nil, err
	}
	if desc.Size > oci.MaxManifestSize {
		return nil, fault.Refusedf("manifest %s is larger than the limit of %d bytes", desc.Digest, oci.MaxManifestSize)
	}
	m, err := r.store.Manifest(ctx, desc.Digest.String())
	if err != nil {
		return nil, err
	}
	if m.Size != desc.Size || m.MediaType != desc.MediaType {
		return nil, fault.Refusedf("manifest %s is not what it is listed as", desc.Digest).
			WithDetail("listed: %.200s, %d bytes", desc.MediaType, desc.Size).WithDetail("found: %s, %d bytes", m.MediaType, m.Size)
	}
	return m, nil
}

// Referrers lists the manifests, of every artifact type, that are attached to
// a subject. The list is the registry's word: Attachment checks an entry.
func (r *Repository) Referrers(ctx context.Context, subject digest.Digest) ([]ocispec.Descriptor, error) {
	if subject.Validate() != nil {
		return nil, invalidDigest(subject)
	}
	list, err := r.store.Referrers(ctx, subject, false)
	if err != nil {
		return nil, classify(err)
	}
	descs := list.Distinct()
	for i := range descs {
		descs[i].Annotations = maps.Clone(descs[i].Annotations)
	}
	return descs, nil
}

// Blob returns checked content of at most limit bytes. It makes no request if desc.Data is right.
func (r *Repository) Blob(ctx context.Context, desc ocispec.Descriptor, limit int64) ([]byte, error) {
	if err := oci.CheckDescriptor(desc); err != nil {
		return nil, err
	}
	if desc.Size > limit {
		return nil, fault.Refusedf("blob %s has %d bytes, more than the limit of %d bytes", desc.Digest, desc.Size, limit)
	}
	if oci.CheckContent(desc.Data, desc) == nil {
		return slices.Clone(desc.Data), nil
	}
	data, err := r.store.Blob(ctx, desc)
	if err != nil {
		return nil, refuseIfMissing(err)
	}
	if err := oci.CheckContent(data, desc); err != nil {
		return nil, err
	}
	return data, nil
}

// refuseIfMissing blames the manifest or list that points at nothing, not the caller.
func refuseIfMissing(err error) error {
	if errors.Is(err, oci.ErrNotFound) {
		return fault.Refusedf("listed content is missing: %s", err.Error())
	}
	return err
}

// classify gives a kind to the end of a context, the only error that comes without one.
func classify(err error) error {
	if err == nil || fault.Classified(err) {
		return err
	}
	return fault.Unavailablef("stopped before the work was done: %w", err)
}
