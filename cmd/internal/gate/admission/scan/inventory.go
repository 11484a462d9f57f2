package scan

import (
	"context"
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/registry"
)

// maxLogins bounds the sets of pull secrets that are tried for one image.
const maxLogins = 16

// inventory is what runs. It grows with the workloads and their images, not with their pods.
type inventory struct {
	opts Options

	images     []*image
	notStarted []*Use
	pods       PodCounts
	notes      []string

	byDigest map[imageKey]*image
	places   map[Place]*Place
	// The API lists pods by namespace and name, so it is enough to remember the last namespace and
	// workload. A workload that comes up again gets new uses, which the report joins.
	namespace *namespace
	workload  *workload
}

type namespace struct {
	name, policy string
	// failure says why the namespace has no policy.
	failure  error
	variants map[report]*variant
}

type workload struct {
	*Workload
	uses map[useKey]*Use
}

type useKey struct {
	place Place
	// variant is nil for a container that has not started.
	variant *variant
}

type imageKey struct {
	policy, repository string
	digest             digest.Digest
}

// image is one digest in one repository, under one policy.
type image struct {
	imageKey
	logins   []pullsecret.Pod
	variants []*variant
}

// variant is an image as some pods ask for it and their nodes report it.
type variant struct {
	image *image
	asked registry.Reference
	node  nodeImage
	uses  []*Use
	// verdict is set by the judge, or at once if there is nothing to verify.
	verdict *Verdict
}

func newInventory(opts Options) *inventory {
	return &inventory{opts: opts, byDigest: map[imageKey]*image{}, places: map[Place]*Place{}}
}

func (inv *inventory) add(ctx context.Context, p *pod) {
	switch {
	case slices.Contains(inv.opts.Excluded, p.Metadata.Namespace):
		inv.pods.Excluded++
		return
	case p.finished():
		inv.pods.Finished++
		return
	}
	inv.pods.Scanned++
	inv.enter(ctx, p)
	sample := inv.workload.Workload
	if sample.Kind != "Pod" {
		sample = new(p.self())
	}
	for _, s := range p.slots() {
		key := useKey{place: Place{Container: s.name, Image: s.written}}
		uses := &inv.notStarted
		if s.started {
			key.variant = inv.variantOf(s.report)
			key.variant.image.addLogin(p.login())
			uses = &key.variant.uses
		}
		use := inv.workload.uses[key]
		if use == nil {
			use = &Use{Workload: inv.workload.Workload, Place: inv.shared(key.place), pod: sample}
			inv.workload.uses[key] = use
			*uses = append(*uses, use)
		}
		use.Pods++
	}
}

// enter moves on to the pod's namespace and workload.
func (inv *inventory) enter(ctx context.Context, p *pod) {
	name := p.Metadata.Namespace
	if inv.namespace == nil || inv.namespace.name != name {
		inv.namespace = &namespace{name: name, variants: map[report]*variant{}}
		inv.namespace.policy, inv.namespace.failure = inv.opts.PolicyOf(ctx, name)
	}
	owner := p.workload()
	if inv.workload == nil || *inv.workload.Workload != owner {
		inv.workload = &workload{Workload: new(owner), uses: map[useKey]*Use{}}
	}
}

// shared keeps one copy of each place.
func (inv *inventory) shared(place Place) *Place {
	if inv.places[place] == nil {
		inv.places[place] = new(place)
	}
	return inv.places[place]
}

func (inv *inventory) variantOf(r report) *variant {
	ns := inv.namespace
	if known := ns.variants[r]; known != nil {
		return known
	}
	node := parseImageID(r.imageID)
	asked, err := r.asked(node)
	found := &variant{asked: asked, node: node}
	switch {
	case err != nil:
		inv.addJudged(found, failed(r.written, node.digest, err))
	case ns.failure != nil:
		inv.addJudged(found, failed(found.reference(), node.digest, ns.failure))
	default:
		found = inv.imageOf(imageKey{policy: ns.policy, repository: asked.Name(), digest: node.digest}).add(found)
	}
	ns.variants[r] = found
	return found
}

func (inv *inventory) addJudged(v *variant, verdict *Verdict) {
	v.verdict = verdict
	alone := &image{}
	alone.add(v)
	inv.images = append(inv.images, alone)
}

func (inv *inventory) imageOf(key imageKey) *image {
	if inv.byDigest[key] == nil {
		inv.byDigest[key] = &image{imageKey: key}
		inv.images = append(inv.images, inv.byDigest[key])
	}
	return inv.byDigest[key]
}

// add returns the image's variant that is the same as v, which may be v.
func (img *image) add(v *variant) *variant {
	for _, known := range img.variants {
		if known.asked == v.asked && known.node == v.node {
			return known
		}
	}
	v.image = img
	img.variants = append(img.variants, v)
	return v
}

func (img *image) addLogin(login pullsecret.Pod) {
	known := slices.ContainsFunc(img.logins, func(other pullsecret.Pod) bool {
		return other.Namespace == login.Namespace && slices.Equal(other.Secrets, login.Secrets)
	})
	if len(login.Secrets) > 0 && !known && len(img.logins) < maxLogins {
		img.logins = append(img.logins, login)
	}
}

// reference is the node's digest in the repository that the pod asked for, or else what it asked for.
func (v *variant) reference() string {
	if v.node.digest == "" || v.node.repository == "" {
		return v.asked.String()
	}
	return v.asked.Name() + "@" + v.node.digest.String()
}
