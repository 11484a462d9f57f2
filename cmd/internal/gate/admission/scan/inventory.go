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
	// namespace is the one that the list has reached. The API lists them one after the other.
	namespace *namespace
}

type namespace struct {
	name, policy string
	// failure says why the namespace has no policy.
	failure   error
	workloads map[Workload]*Workload
	variants  map[report]*variant
	uses      map[useKey]*Use
}

type useKey struct {
	workload  *Workload
	container string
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
	return &inventory{opts: opts, byDigest: map[imageKey]*image{}}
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
	ns := inv.enter(ctx, p.Metadata.Namespace)
	workload := ns.intern(p.workload())
	sample := workload
	if workload.Kind != "Pod" {
		sample = new(p.self())
	}
	for _, s := range p.slots() {
		key := useKey{workload: workload, container: s.name}
		uses := &inv.notStarted
		if s.started {
			key.variant = inv.variantOf(s.report)
			uses = &key.variant.uses
		}
		use := ns.uses[key]
		if use == nil {
			use = &Use{Workload: workload, Container: s.name, Image: s.written, pod: sample}
			ns.uses[key] = use
			*uses = append(*uses, use)
			if s.started {
				key.variant.image.addLogin(p.login())
			}
		}
		use.Pods++
	}
}

func (inv *inventory) enter(ctx context.Context, name string) *namespace {
	if inv.namespace == nil || inv.namespace.name != name {
		inv.namespace = &namespace{
			name:      name,
			workloads: map[Workload]*Workload{},
			variants:  map[report]*variant{},
			uses:      map[useKey]*Use{},
		}
		inv.namespace.policy, inv.namespace.failure = inv.opts.PolicyOf(ctx, name)
	}
	return inv.namespace
}

func (ns *namespace) intern(workload Workload) *Workload {
	if workload.Kind == "Pod" {
		return &workload
	}
	if ns.workloads[workload] == nil {
		ns.workloads[workload] = &workload
	}
	return ns.workloads[workload]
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
