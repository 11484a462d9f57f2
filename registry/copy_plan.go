package registry

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/remote"
)

// A copy holds all its manifests in memory.
const (
	maxCopiedManifests = 50_000
	maxCopiedSize      = 128 << 20
)

// copyPlanner finds all that a copy must write, before anything is written.
type copyPlanner struct {
	source      *Repository
	from        Reference
	concurrency int
	warner      *oci.Warner
	// sources are where attachments are looked for: source, and any signature repositories.
	sources []*Repository

	mu         sync.Mutex
	manifests  map[digest.Digest]*oci.Manifest
	cosignTags []oci.CosignTag
	size       int64
	// elsewhere has the manifests and blobs that are not read from source.
	elsewhere map[digest.Digest]*Repository
}

// pendingManifest is a child or a referrer that has been listed but not read yet.
type pendingManifest struct {
	ocispec.Descriptor
	subject digest.Digest // empty for an index's child
	in      *Repository
}

func (p *copyPlanner) walk(ctx context.Context, root *oci.Manifest) error {
	p.manifests = map[digest.Digest]*oci.Manifest{root.Digest: root}
	p.elsewhere = map[digest.Digest]*Repository{}
	level := []*oci.Manifest{root}
	for depth := 0; len(level) > 0; depth++ {
		if depth > oci.MaxDepth {
			return fault.Refusedf("indexes and referrers are nested deeper than the limit of %d", oci.MaxDepth)
		}
		queue := map[digest.Digest]pendingManifest{}
		err := oci.Each(ctx, p.concurrency, level, func(ctx context.Context, _ int, m *oci.Manifest) error {
			for _, in := range p.sources {
				if err := p.listAttachments(ctx, in, m, depth == 0, queue); err != nil {
					return err
				}
			}
			return p.listChildren(m, queue)
		})
		if err != nil {
			return err
		}
		level, err = p.fetchAll(ctx, slices.Collect(maps.Values(queue)))
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *copyPlanner) listAttachments(
	ctx context.Context,
	in *Repository,
	m *oci.Manifest,
	isRoot bool,
	queue map[digest.Digest]pendingManifest,
) error {
	cosignTags := make(chan error, 1)
	go func() { cosignTags <- p.findCosignTags(ctx, in, m.Digest) }()
	referrers, err := in.store.Referrers(ctx, m.Digest, true)
	if errors.Is(err, remote.ErrUnclear) && !isRoot {
		// The root's referrers were found, so the referrers tag is in use here.
		p.warner.Warnf(
			p.from.Name(),
			"the referrers route gives no list, so only what the referrers tags list is copied",
		)
		err = nil
	}
	if err := cmp.Or(err, <-cosignTags); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, referrer := range referrers.Distinct() {
		if _, queued := queue[referrer.Digest]; !queued && p.manifests[referrer.Digest] == nil {
			queue[referrer.Digest] = pendingManifest{Descriptor: referrer, subject: m.Digest, in: in}
		}
	}
	return p.count(len(queue), 0)
}

func (p *copyPlanner) listChildren(m *oci.Manifest, queue map[digest.Digest]pendingManifest) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, child := range m.Children {
		listedAsManifest := oci.IsManifest(queue[child.Digest].MediaType) && queue[child.Digest].subject == ""
		if p.manifests[child.Digest] == nil && !listedAsManifest {
			queue[child.Digest] = pendingManifest{Descriptor: child, in: p.holderOf(m.Digest)}
		}
	}
	return p.count(len(queue), 0)
}

// holderOf is the repository to read a manifest or blob from. The caller has the lock, or the walk is over.
func (p *copyPlanner) holderOf(d digest.Digest) *Repository { return cmp.Or(p.elsewhere[d], p.source) }

// foundIn notes where a manifest and its blobs are. The caller has the lock.
func (p *copyPlanner) foundIn(in *Repository, m *oci.Manifest) {
	if in == p.source {
		return
	}
	p.elsewhere[m.Digest] = in
	for _, blob := range m.Blobs() {
		p.elsewhere[blob.Digest] = in
	}
}

// openBlob also tries source for a blob that a signature repository names and lacks, as it may be the image's own.
func (p *copyPlanner) openBlob(ctx context.Context, blob ocispec.Descriptor) (io.ReadCloser, error) {
	holder := p.holderOf(blob.Digest)
	body, err := holder.store.OpenBlob(ctx, blob)
	if holder != p.source && errors.Is(err, ErrNotFound) {
		return p.source.store.OpenBlob(ctx, blob)
	}
	return body, err
}

// count holds the copy to its limits. The caller has the lock.
func (p *copyPlanner) count(expected int, size int64) error {
	p.size += size
	manifests := len(p.manifests) + len(p.cosignTags) + expected
	if p.size > maxCopiedSize || manifests > maxCopiedManifests {
		return fault.Refusedf(
			"the image has more manifests than the limit of %d, or of %d bytes",
			maxCopiedManifests,
			maxCopiedSize,
		)
	}
	return nil
}

func (p *copyPlanner) fetchAll(ctx context.Context, queue []pendingManifest) (found []*oci.Manifest, err error) {
	err = oci.Each(ctx, p.concurrency, queue, func(ctx context.Context, _ int, pending pendingManifest) error {
		m, err := p.fetch(ctx, pending)
		if m == nil {
			return err
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.manifests[m.Digest] = m
		p.foundIn(pending.in, m)
		found = append(found, m)
		return p.count(0, m.Size)
	})
	return found, err
}

// fetch returns nil for a referrer that is listed but cannot be one.
func (p *copyPlanner) fetch(ctx context.Context, pending pendingManifest) (*oci.Manifest, error) {
	if pending.subject == "" {
		m, err := pending.in.manifestAt(ctx, pending.Digest)
		if err != nil && !oci.IsManifest(pending.MediaType) {
			return nil, nil // a blob, as it is listed
		}
		if errors.Is(err, ErrNotFound) {
			return nil, fault.Invalidf("the source lacks a manifest that its index lists: %w", err).
				WithHint("copy from a source that has every platform, or copy one platform by its digest")
		}
		return m, err
	}
	m, err := pending.in.store.Manifest(ctx, pending.Digest.String())
	switch {
	case errors.Is(err, fault.ErrUnavailable), errors.Is(err, oci.ErrAltered):
		return nil, err
	case err != nil:
		p.warner.Warnf(p.from.Name(), "a listed referrer is not copied: %v", err)
		return nil, nil
	case !m.RefersTo(pending.subject):
		return nil, nil
	}
	return m, nil
}

func (p *copyPlanner) plan() *oci.CopyPlan {
	plan := &oci.CopyPlan{
		Source:     p.openBlob,
		Registry:   p.from.Registry,
		Repository: p.from.Repository,
		CosignTags: p.cosignTags,
	}
	blobs := map[digest.Digest]ocispec.Descriptor{}
	levels := map[digest.Digest]int{}
	addBlobs := func(m *oci.Manifest) {
		for _, blob := range m.Blobs() {
			if oci.IsIndex(m.MediaType) && p.manifests[blob.Digest] != nil {
				continue // a manifest that is listed as a blob
			}
			if _, known := blobs[blob.Digest]; !known || len(blob.URLs) == 0 {
				blobs[blob.Digest] = blob
			}
		}
	}
	for _, d := range slices.Sorted(maps.Keys(p.manifests)) {
		level := p.level(d, levels)
		for len(plan.Levels) <= level {
			plan.Levels = append(plan.Levels, nil)
		}
		plan.Levels[level] = append(plan.Levels[level], p.manifests[d])
		addBlobs(p.manifests[d])
	}
	for _, cosignTag := range p.cosignTags {
		addBlobs(cosignTag.Manifest)
	}
	plan.Blobs = slices.Collect(maps.Values(blobs))
	return plan
}

// level puts a manifest after its children and its subject. Digests rule out cycles.
func (p *copyPlanner) level(d digest.Digest, known map[digest.Digest]int) int {
	m := p.manifests[d]
	if m == nil {
		return -1
	}
	if level, ok := known[d]; ok {
		return level
	}
	level := 0
	if m.Subject != nil {
		level = p.level(m.Subject.Digest, known) + 1
	}
	for _, child := range m.Children {
		level = max(level, p.level(child.Digest, known)+1)
	}
	known[d] = level
	return level
}

func (p *copyPlanner) result(root *oci.Manifest) CopyResult {
	// Walking the children alone visits the image without what is attached to it.
	image := map[digest.Digest]bool{}
	var visit func(digest.Digest)
	visit = func(d digest.Digest) {
		if m := p.manifests[d]; m != nil && !image[d] {
			image[d] = true
			for _, child := range m.Children {
				visit(child.Digest)
			}
		}
	}
	visit(root.Digest)
	return CopyResult{
		Root:      oci.Plain(root.Descriptor),
		Manifests: len(image),
		Referrers: len(p.manifests) - len(image) + len(p.cosignTags),
	}
}
