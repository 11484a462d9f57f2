package remote

import (
	"context"
	"slices"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/registry/internal/oci"
)

// plan makes the index that agrees with all that has been read.
func (w *rewrite) plan(ctx context.Context) (next tagIndex, changed bool, err error) {
	next = w.index
	next.Entries = slices.DeleteFunc(slices.Clone(next.Entries), func(e oci.Entry) bool { return e.Digest != "" && w.unwanted(e.Digest) })
	changed = len(next.Entries) != len(w.index.Entries)

	listed := map[digest.Digest]bool{}
	for _, entry := range w.index.Descriptors() {
		listed[entry.Digest], w.known[entry.Digest] = true, entry
	}
	missing, err := w.missing(ctx, listed)
	if err != nil {
		return next, false, err
	}
	for _, referrer := range missing {
		if w.unwanted(referrer.Digest) {
			continue
		}
		entry, err := oci.NewEntry(referrer.Descriptor)
		if err != nil {
			return next, false, err
		}
		next.Entries, changed = append(next.Entries, entry), true
	}
	return next, changed, nil
}

func (w *rewrite) unwanted(d digest.Digest) bool { return w.gone[d] || w.marks.removed(d) }

// missing finds the referrers that are not listed: the writer's own, those
// that the witness names, and those that another writer has dropped.
func (w *rewrite) missing(ctx context.Context, listed map[digest.Digest]bool) (oci.Referrers, error) {
	var missing oci.Referrers
	var names []string
	want := func(d digest.Digest) bool {
		wanted := !listed[d] && !w.unwanted(d)
		listed[d] = true
		return wanted
	}
	for _, m := range w.add {
		if want(m.Digest) {
			missing = append(missing, oci.Referrer{Descriptor: m.Descriptor})
		}
	}
	for _, entry := range w.listed {
		// A signature listed with this type is about to be replaced by its signer.
		if entry.ArtifactType != ocispec.MediaTypeEmptyJSON && want(entry.Digest) {
			names = append(names, entry.Digest.String())
		}
	}
	for d, desc := range w.known {
		if w.marks.has(d) && desc.ArtifactType != "" && want(d) {
			missing = append(missing, oci.Referrer{Descriptor: desc})
		} else if want(d) {
			names = append(names, d.String()) // to be sure that it has not been deleted
		}
	}
	fetched, err := w.describe(ctx, w.subject, append(names, w.marks.liveTagsOutside(listed)...))
	for _, referrer := range fetched {
		w.known[referrer.Digest] = referrer.Descriptor
	}
	return append(missing, fetched...), err
}
