package layout

import (
	"context"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/files"
	"github.com/signet-oci/signet/registry/internal/oci"
)

// Import writes a bundle's blobs, and then lists and tags its manifests in one
// step. It creates the layout if there is none.
func (l *Layout) Import(ctx context.Context, bundle *oci.Bundle) error {
	if err := l.prepare(ctx); err != nil {
		return err
	}
	dir, discard, err := l.storage.stage()
	if err != nil {
		return l.invalid(err)
	}
	defer discard()

	manifests, c := planImport(bundle)
	c.staged = dir
	err = oci.Each(ctx, bundle.Transfers, bundle.Blobs, func(ctx context.Context, _ int, blob ocispec.Descriptor) error {
		return oci.SkipIfForeign(blob, l.writeBlob(ctx, dir, blob, func() (io.ReadCloser, error) { return bundle.Open(ctx, blob) }))
	})
	if err != nil {
		return err
	}
	err = oci.Each(ctx, bundle.Transfers, manifests, func(ctx context.Context, _ int, m *oci.Manifest) error {
		return l.writeBlob(ctx, dir, m.Descriptor, opener(m.Raw))
	})
	if err != nil {
		return err
	}
	return l.commit(ctx, c)
}

// planImport lists the root and the referrers. An index's children are found through it.
func planImport(bundle *oci.Bundle) ([]*oci.Manifest, *change) {
	c := &change{add: []ocispec.Descriptor{entryFor(bundle.Root)}}
	manifests := slices.Concat(bundle.Levels...)
	for _, m := range slices.Concat(bundle.Levels...) {
		if m.Subject != nil {
			c.add = append(c.add, entryFor(oci.Tagged{Manifest: m}))
		}
		if twin := m.Twin(); twin != nil {
			manifests, c.add = append(manifests, twin), append(c.add, entryFor(oci.Tagged{Manifest: twin}))
		}
	}
	for _, companion := range bundle.Companions {
		manifests, c.add = append(manifests, companion.Manifest), append(c.add, entryFor(companion.Tagged))
	}
	return manifests, c
}

// entryFor leaves out the manifest's annotations, with which it could give itself a tag.
func entryFor(t oci.Tagged) ocispec.Descriptor {
	desc := oci.Plain(t.Descriptor)
	if t.Subject != nil {
		desc.ArtifactType = t.ArtifactType
	}
	if t.Tag != "" {
		desc.Annotations = map[string]string{ocispec.AnnotationRefName: t.Tag}
	}
	return desc
}

// writeBlob writes a blob under dir, unless the layout has a sound copy.
func (l *Layout) writeBlob(ctx context.Context, dir string, desc ocispec.Descriptor, open func() (io.ReadCloser, error)) error {
	if l.hasBlob(ctx, desc) {
		return nil
	}
	name := blobName(desc.Digest)
	if err := makeFolderInside(dir, path.Dir(name)); err != nil {
		return l.invalid(err)
	}
	r, err := open()
	if err != nil {
		return err
	}
	defer r.Close()
	return files.ReplaceFrom(filepath.Join(dir, filepath.FromSlash(name)), stoppable{ctx, r}, fileMode)
}

func (l *Layout) hasBlob(ctx context.Context, desc ocispec.Descriptor) bool {
	r, err := l.openBlob(desc)
	if err != nil {
		return false
	}
	defer r.Close()
	_, err = io.Copy(io.Discard, stoppable{ctx, oci.Checked(r, desc)})
	return err == nil
}

// makeFolderInside fails if a link would lead out of dir.
func makeFolderInside(dir, name string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	if err := root.MkdirAll(name, folderMode); err != nil {
		return err
	}
	_, err = root.Stat(name)
	return err
}

// stoppable ends a long local copy when its context does.
type stoppable struct {
	ctx context.Context
	io.Reader
}

func (s stoppable) Read(p []byte) (int, error) {
	if s.ctx.Err() != nil {
		return 0, fault.Unavailablef("stopped: %w", context.Cause(s.ctx))
	}
	return s.Reader.Read(p)
}
