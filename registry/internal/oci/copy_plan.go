package oci

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
)

// CopyPlan is everything that a copy writes, in an order that is safe to interrupt.
type CopyPlan struct {
	Blobs []ocispec.Descriptor
	// Source opens a blob. Its bytes are checked by Open.
	Source func(context.Context, ocispec.Descriptor) (io.ReadCloser, error)
	// Registry and Repository say where the blobs are, unless that is a layout.
	Registry, Repository string
	// Transfers is the number of blobs to move at a time.
	Transfers int
	// Levels are the manifests. Each points only at those of earlier levels.
	Levels     [][]*Manifest
	CosignTags []CosignTag
	// Root is tagged last, if it has a tag.
	Root Tagged
}

// Tagged is a manifest with its name.
type Tagged struct {
	*Manifest
	Tag string
}

// CosignTag is a manifest that cosign 2 attaches to the digest Of, and that is found by its tag alone.
type CosignTag struct {
	Tagged
	Of digest.Digest
}

// Open streams one of the blobs, checked.
func (p *CopyPlan) Open(ctx context.Context, desc ocispec.Descriptor) (io.ReadCloser, error) {
	if checkContent(desc.Data, desc) == nil {
		return io.NopCloser(bytes.NewReader(desc.Data)), nil
	}
	r, err := p.Source(ctx, desc)
	if err != nil {
		return nil, err
	}
	return Checked(r, desc), nil
}

// PointedAt finds the manifests whose digests something else depends on.
func (p *CopyPlan) PointedAt() map[digest.Digest]bool {
	needed := map[digest.Digest]bool{p.Root.Digest: true}
	for _, m := range slices.Concat(p.Levels...) {
		for _, desc := range slices.Concat(m.Children, optional(m.Subject)) {
			needed[desc.Digest] = true
		}
	}
	for _, cosignTag := range p.CosignTags {
		needed[cosignTag.Of] = true
	}
	return needed
}

// SkipIfForeign drops the error for a missing layer that is published elsewhere,
// as those of Windows base images are.
func SkipIfForeign(blob ocispec.Descriptor, err error) error {
	if len(blob.URLs) > 0 && errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}
