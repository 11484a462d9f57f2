package remote

import (
	"context"
	"errors"
	"slices"

	"github.com/opencontainers/go-digest"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

// maxTidied bounds the signature tags of one manifest that are deleted with it.
const maxTidied = 16

// Detach takes a referrer off its subject's lists, and deletes it where the
// registry allows. With oci.ErrNotFound, the subject has no such referrer.
func (r *Repository) Detach(ctx context.Context, subject, manifest digest.Digest) error {
	r = r.allowedTo(auth.ActionPush)
	w, release, err := r.beginRewrite(ctx, subject, signatureTags)
	if err != nil {
		return err
	}
	defer release()
	var api apiList
	var m *oci.Manifest
	err = together(ctx, w.readOwnIndex,
		func(ctx context.Context) (err error) { api, err = r.listByAPI(ctx, subject); return err },
		func(ctx context.Context) (err error) {
			if m, err = r.fetchManifest(ctx, manifest.String()); errors.Is(err, oci.ErrNotFound) {
				return nil
			}
			return err
		})
	if err != nil {
		return err
	}
	if m == nil && !w.index.lists(manifest) || m != nil && !m.RefersTo(subject) {
		return oci.NotAttached(subject, manifest)
	}
	w.gone[manifest] = true
	if _, listed := api.types()[manifest]; listed || api.present && m == nil {
		return w.deleteListed(ctx, manifest)
	}
	return w.unlist(ctx, manifest, m, api.doubt)
}

func (x tagIndex) lists(manifest digest.Digest) bool {
	return slices.ContainsFunc(x.Entries, func(e oci.Entry) bool { return e.Digest == manifest })
}

// deleteListed removes a referrer that the API lists for as long as it exists.
func (w *rewrite) deleteListed(ctx context.Context, manifest digest.Digest) error {
	if err := w.deleteManifest(ctx, manifest.String()); wire.StatusOf(err).Final() {
		return fault.Unavailablef("%s stays attached, because the registry does not delete it: %w", manifest, err).
			WithHint("allow deletion in the registry, or log in as somebody who may delete")
	} else if err != nil || !w.index.lists(manifest) {
		return err
	}
	w.witness = referrersAPI
	return w.settle(ctx)
}

// unlist records the removal, so that no repair undoes it, and then rewrites
// the index. The manifest goes last, since notation fails on an entry without one.
// It is nil if it has gone already.
func (w *rewrite) unlist(ctx context.Context, manifest digest.Digest, m *oci.Manifest, doubt error) error {
	if err := w.readWitness(ctx); err != nil {
		return err
	}
	tagged := w.marks.has(manifest)
	if m != nil && !w.marks.removed(manifest) && (tagged || !w.NoSignatureTags) {
		_, err := w.putManifest(ctx, w.marks.advance(manifest), m)
		if err != nil && (tagged || !wire.StatusOf(err).Final()) {
			return err
		}
	}
	generation := w.marks.generations[idOf(manifest)]
	if err := w.settle(ctx); err != nil {
		return err
	}
	err := w.deleteManifest(ctx, manifest.String())
	switch {
	case err == nil:
		w.deleteMarks(ctx, mark{idOf(manifest), generation}, tagged)
	case errors.Is(err, fault.ErrUnavailable) && ctx.Err() == nil && doubt == nil:
		w.warnf("the signature is no longer listed, but its manifest is still stored: %v", err)
		return nil
	}
	return err
}

// deleteMarks tidies up on a registry that keeps the tags of a deleted
// manifest. The tag that records the removal goes last, or not at all.
func (w *rewrite) deleteMarks(ctx context.Context, latest mark, tagged bool) {
	for m := (mark{id: latest.id}); m.generation <= latest.generation && m.generation < maxTidied; m.generation++ {
		if m.generation == 0 && !tagged {
			continue
		}
		if w.deleteManifest(ctx, m.tag(oci.ReferrersTag(w.subject))) != nil {
			return
		}
	}
}
