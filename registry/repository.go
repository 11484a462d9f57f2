package registry

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/remote"
)

// ErrNotFound is wrapped by the error for an image that does not exist.
var ErrNotFound = oci.ErrNotFound

// store is a repository of a registry, or a layout. A name is a valid tag or digest.
type store interface {
	Resolve(ctx context.Context, name string) (ocispec.Descriptor, error)
	Manifest(ctx context.Context, name string) (*oci.Manifest, error)
	Blob(ctx context.Context, desc ocispec.Descriptor, limit int64) ([]byte, error)
	OpenBlob(ctx context.Context, desc ocispec.Descriptor) (io.ReadCloser, error)
	Referrers(ctx context.Context, subject digest.Digest, thorough bool) (oci.Referrers, error)
	Attach(ctx context.Context, artifact oci.Artifact) (ocispec.Descriptor, error)
	Detach(ctx context.Context, subject, manifest digest.Digest) error
	Import(ctx context.Context, plan *oci.CopyPlan) error
}

// Repository is a repository of a registry, or a layout. It is safe for
// concurrent use. Of a Reference, its methods use only the tag and digest.
type Repository struct{ store store }

// ForPush returns the same repository for a caller who will write to it. Its reads ask
// for the right to push too, so that one token serves for all, and a lack of that right may show early.
func (r *Repository) ForPush() *Repository {
	if inRegistry, isRemote := r.store.(*remote.Repository); isRemote {
		return &Repository{store: inRegistry.ForPush()}
	}
	return r
}

// Resolve gives the media type, digest and size of an image. It asks for
// headers alone where they suffice, and nothing for a digest that the client
// has resolved in this repository within the last minute. Headers are the
// registry's word: where the type or size decides anything, use Manifest.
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

// Children returns the entries of an index. For anything else it returns nil,
// without a request, so take the descriptor from Manifest and not from Resolve.
func (r *Repository) Children(ctx context.Context, index ocispec.Descriptor) ([]ocispec.Descriptor, error) {
	if !oci.IsIndex(index.MediaType) {
		return nil, nil
	}
	m, err := r.manifestAt(ctx, index.Digest)
	if err != nil {
		return nil, err
	}
	return slices.Clone(m.Children), nil
}

// manifestAt fetches a manifest by a digest that comes from a list, and so may be anything.
func (r *Repository) manifestAt(ctx context.Context, d digest.Digest) (*oci.Manifest, error) {
	if err := oci.CheckDescriptor(ocispec.Descriptor{Digest: d}); err != nil {
		return nil, err
	}
	return r.store.Manifest(ctx, d.String())
}

// Referrers lists the manifests, of every artifact type, that are attached to
// a subject. The list is the registry's word: Attachment checks an entry.
// With an error, it has the entries that were found all the same.
func (r *Repository) Referrers(ctx context.Context, subject digest.Digest) ([]ocispec.Descriptor, error) {
	if subject.Validate() != nil {
		return nil, invalidDigest(subject)
	}
	list, err := r.store.Referrers(ctx, subject, false)
	return describeAll(list), classify(err)
}

// SearchReferrers is Referrers for a caller who may not need them all. Before it
// waits for a slow source or asks an unlikely one, it calls enough with what it has
// found, one call at a time. If that returns true, it returns that list and no error.
func (r *Repository) SearchReferrers(
	ctx context.Context, subject digest.Digest, enough func([]ocispec.Descriptor) bool,
) ([]ocispec.Descriptor, error) {
	inRegistry, isRemote := r.store.(*remote.Repository)
	if !isRemote || subject.Validate() != nil {
		return r.Referrers(ctx, subject)
	}
	list, err := inRegistry.SearchReferrers(ctx, subject, func(found oci.Referrers) bool {
		return enough(describeAll(found))
	})
	return describeAll(list), classify(err)
}

// describeAll gives descriptors that the caller may change.
func describeAll(list oci.Referrers) []ocispec.Descriptor {
	descs := list.Distinct()
	for i := range descs {
		descs[i].Annotations = maps.Clone(descs[i].Annotations)
	}
	return descs
}

// Blob returns content of at most limit bytes that has desc's digest, whatever
// size desc gives. It makes no request if desc.Data is right.
func (r *Repository) Blob(ctx context.Context, desc ocispec.Descriptor, limit int64) ([]byte, error) {
	if err := oci.CheckDescriptor(desc); err != nil {
		return nil, err
	}
	data := slices.Clone(desc.Data)
	if oci.CheckDigest(data, desc.Digest) != nil {
		var err error
		data, err = r.store.Blob(ctx, desc, limit)
		if err != nil {
			return nil, refuseIfMissing(err)
		}
		if err := oci.CheckDigest(data, desc.Digest); err != nil {
			return nil, err
		}
	}
	if int64(len(data)) > limit {
		return nil, fault.Refusedf("blob %s is %w of %d bytes", desc.Digest, files.ErrTooLarge, limit)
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
