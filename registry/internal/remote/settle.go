package remote

import (
	"context"
	"errors"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

const (
	// maxRounds bounds the rewrites of an index that others keep changing.
	maxRounds = 100
	// maxIdleRounds bounds the writes that leave no trace, as behind a cache.
	maxIdleRounds = 5
)

// witness is a record of referrers that writers cannot overwrite.
type witness int

const (
	noWitness witness = iota
	signatureTags
	referrersAPI
)

// rewrite brings a subject's referrers index up to date.
//
// The index has no compare-and-swap, so any write may undo another. But each
// writer first records its change with the witness, and after each write it
// reads the witness again and goes on until the index agrees with it. The last
// to write therefore sees the change of everybody who has finished, and leaves
// an index that has them all.
type rewrite struct {
	*Repository
	subject digest.Digest
	witness witness
	add     []*oci.Manifest
	// gone has the manifests that must not be listed.
	gone map[digest.Digest]bool

	index  tagIndex
	marks  marks
	listed []ocispec.Descriptor // by the referrers API
	// known has every referrer met so far, to put back any that another writer drops.
	known map[digest.Digest]ocispec.Descriptor
	// restored is set once earlier removals of add have been lifted.
	restored bool
	refusals int
}

// beginRewrite waits for this client's other writers of the same index.
func (r *Repository) beginRewrite(ctx context.Context, subject digest.Digest, by witness) (w *rewrite, release func(), err error) {
	_, release, err = r.indexes.Take(ctx, r.name+"@"+subject.String())
	w = &rewrite{Repository: r, subject: subject, witness: by, gone: map[digest.Digest]bool{}, known: map[digest.Digest]ocispec.Descriptor{}}
	return w, release, err
}

// settle starts from the index that has been read. Only what it reads after a
// write decides that it is done, so the first round needs no witness.
func (w *rewrite) settle(ctx context.Context) error {
	idle := 0
	for round := range maxRounds {
		before := w.index
		next, changed, err := w.plan(ctx)
		if err != nil || !changed && round > 0 {
			return err
		}
		if changed {
			if err := w.write(ctx, next); err != nil {
				return err
			}
		}
		if idle > 0 {
			if err := w.session.Pause(ctx, idle); err != nil {
				return err
			}
		}
		if err := w.read(ctx); err != nil {
			return err
		}
		if idle++; !changed || w.index.digest != before.digest {
			idle = 0
		}
		if idle > maxIdleRounds {
			return fault.Unavailablef("%s accepts the referrers index but does not serve it", w.name).
				WithHint("check for a cache in front of the registry, and for a rule on tags named %s", oci.ReferrersTag(w.subject))
		}
	}
	return fault.Unavailablef("the referrers index in %s was still being changed by others after %d rewrites", w.name, maxRounds).
		WithHint("run the command again")
}

func (w *rewrite) read(ctx context.Context) error {
	return together(ctx, w.readOwnIndex, w.readWitness)
}

func (w *rewrite) readOwnIndex(ctx context.Context) (err error) {
	w.index, err = w.readIndex(ctx, w.subject)
	return err
}

func (w *rewrite) readWitness(ctx context.Context) (err error) {
	switch w.witness {
	case referrersAPI:
		api, err := w.listByAPI(ctx, w.subject)
		w.listed = api.entries
		return err
	case signatureTags:
		if w.marks, err = w.listMarks(ctx, w.subject); errors.Is(err, errCannotList) {
			w.warnf("signers that run at the same time can lose each other's signatures, because %v", err)
			w.witness = noWitness
			return nil
		} else if err != nil {
			return err
		}
		return w.restore(ctx)
	default:
		return nil
	}
}

// restore lifts removals that were made before these manifests were added.
func (w *rewrite) restore(ctx context.Context) error {
	if w.restored {
		return nil
	}
	w.restored = true
	for _, m := range w.add {
		if w.marks.removed(m.Digest) {
			if _, err := w.putManifest(ctx, w.marks.advance(m.Digest), m); err != nil {
				return err
			}
		} else if !w.marks.has(m.Digest) {
			w.warnf("signers that run at the same time can lose each other's signatures, because a new signature tag is not in the tag list")
		}
	}
	return nil
}

// write drops the entries whose manifests are gone if the registry objects to
// them. The next round then tries again.
func (w *rewrite) write(ctx context.Context, next tagIndex) error {
	if err := w.checkWritable(ctx, w.subject, w.index); err != nil {
		return err
	}
	refusal := w.writeIndex(ctx, w.subject, next)
	if !wire.StatusOf(refusal).Declined() {
		return w.explainFixedTag(w.subject, w.index, refusal)
	}
	entries := next.Descriptors()
	present := make([]bool, len(entries))
	err := oci.Each(ctx, w.session.Concurrency, entries, func(ctx context.Context, i int, entry ocispec.Descriptor) (err error) {
		present[i], err = w.hasManifest(ctx, entry.Digest)
		return err
	})
	if err != nil {
		return err
	}
	dropped := false
	for i, entry := range entries {
		if !present[i] && !slices.ContainsFunc(w.add, func(m *oci.Manifest) bool { return m.Digest == entry.Digest }) {
			w.gone[entry.Digest], dropped = true, true
		}
	}
	if dropped || lacksContent(refusal) && w.tolerate() {
		return nil
	}
	return w.explainFixedTag(w.subject, w.index, refusal)
}

// tolerate allows a few refusals for content that is there. Distribution makes
// them while another client is writing the same content.
func (w *rewrite) tolerate() bool {
	w.refusals++
	return w.refusals < maxPushes
}
