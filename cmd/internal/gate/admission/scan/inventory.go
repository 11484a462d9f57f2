package scan

import (
	"context"
	"fmt"
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/registry"
)

// inventory is what runs. It grows with the workloads and their images, not with their pods.
type inventory struct {
	opts Options

	images     []*image
	notStarted []*Use
	pods       PodCounts
	// empty are the namespaces that were asked for, and have no pods.
	empty []string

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
	// logins has one entry for each list of pull secrets.
	logins map[string]*pullsecret.Pod
}

type workload struct {
	*Workload
	uses map[useKey]*Use
}

type useKey struct {
	place Place
	// variant is nil for a container that has not started.
	variant *variant
	login   *pullsecret.Pod
}

type imageKey struct {
	policy, repository string
	digest             digest.Digest
}

// image is one digest in one repository, under one policy.
type image struct {
	imageKey
	variants []*variant
}

// variant is an image as some pods ask for it and their nodes report it.
type variant struct {
	asked registry.Reference
	node  nodeImage
	// admittedAs is the repository that admission would check, if that is not the one in asked.
	admittedAs string
	uses       []*Use
	// failure is the verdict if there is nothing to verify.
	failure *Verdict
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
	login := inv.namespace.loginOf(p)
	for _, s := range p.slots() {
		key := useKey{place: Place{Container: s.name, Image: s.written}, login: login}
		uses := &inv.notStarted
		var verdict *Verdict
		if s.started {
			key.variant = inv.variantOf(s.report)
			uses = &key.variant.uses
			verdict = key.variant.failure
		}
		use := inv.workload.uses[key]
		if use == nil {
			use = &Use{
				Workload: inv.workload.Workload,
				Place:    inv.shared(key.place),
				pod:      sample,
				login:    login,
				verdict:  verdict,
			}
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
		inv.namespace = &namespace{name: name, variants: map[report]*variant{}, logins: map[string]*pullsecret.Pod{}}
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
	asked, admittedAs, err := r.asked(node)
	found := &variant{asked: asked, node: node, admittedAs: admittedAs}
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
	v.failure = verdict
	inv.images = append(inv.images, &image{variants: []*variant{v}})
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
		if known.asked == v.asked && known.node == v.node && known.admittedAs == v.admittedAs {
			return known
		}
	}
	img.variants = append(img.variants, v)
	return v
}

// loginOf gives nil for a pod without pull secrets.
func (ns *namespace) loginOf(p *pod) *pullsecret.Pod {
	secrets := p.pullSecrets()
	if len(secrets) == 0 {
		return nil
	}
	key := fmt.Sprintf("%q", secrets)
	if ns.logins[key] == nil {
		ns.logins[key] = &pullsecret.Pod{Namespace: ns.name, Secrets: secrets}
	}
	return ns.logins[key]
}

// reference is the node's digest in the repository that the pod asked for, or else what it asked for.
func (v *variant) reference() string {
	if v.node.digest == "" || v.node.repository == "" {
		return v.asked.String()
	}
	return v.asked.Name() + "@" + v.node.digest.String()
}
