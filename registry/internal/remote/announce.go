package remote

import (
	"context"
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/registry/internal/oci"
)

// maxLooks bounds the wait for a referrers API that lists new manifests late.
const maxLooks = 5

// awaitListed asks the referrers API until it lists the manifests or is absent.
func (r *Repository) awaitListed(ctx context.Context, subject digest.Digest, manifests []*oci.Manifest) (apiList, error) {
	for n := 1; ; n++ {
		api, err := r.listByAPI(ctx, subject)
		if err != nil || !api.present || api.lists(manifests) || n == maxLooks {
			return api, err
		}
		if err := r.session.Pause(ctx, n); err != nil {
			return api, err
		}
	}
}

func (l apiList) lists(manifests []*oci.Manifest) bool {
	types := l.types()
	return !slices.ContainsFunc(manifests, func(m *oci.Manifest) bool { _, listed := types[m.Digest]; return !listed })
}

// backUp puts stored referrers in the referrers tag, unless the API will do.
func (r *Repository) backUp(ctx context.Context, subject digest.Digest, api apiList, manifests []*oci.Manifest) error {
	witness := referrersAPI
	switch {
	case !api.lists(manifests):
		if api.present {
			r.warnf("the referrers API does not list a new referrer, so it is listed under the referrers tag, where notation does not look")
		}
		witness = r.tagWitness()
	case !api.mistyped && !r.ForceReferrersTag:
		r.warnIfUntyped(api, manifests)
		return nil
	}
	if witness == signatureTags {
		err := oci.Each(ctx, r.session.Concurrency, manifests, func(ctx context.Context, _ int, m *oci.Manifest) error { return r.putMarked(ctx, m) })
		if err != nil {
			return err
		}
	}
	w, release, err := r.beginRewrite(ctx, subject, witness)
	if err != nil {
		return err
	}
	defer release()
	w.add = manifests
	if err := w.readOwnIndex(ctx); err != nil {
		return err
	}
	return w.settle(ctx)
}

func (r *Repository) warnIfUntyped(api apiList, manifests []*oci.Manifest) {
	types := api.types()
	if slices.ContainsFunc(manifests, func(m *oci.Manifest) bool { return m.ArtifactType == oci.NotarySignature && types[m.Digest] == "" }) {
		r.warnf("the referrers API gives no artifact types, so notation may not find signatures here")
	}
}

func (r *Repository) tagWitness() witness {
	if r.NoSignatureTags {
		return noWitness
	}
	return signatureTags
}
