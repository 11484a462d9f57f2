package compose

import (
	"slices"

	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// field gives the layers of one key, from the last that replaces the earlier ones.
func field(layers []layer, key string) (found []layer) {
	for _, l := range layers {
		node := l.node.Get(key)
		if node != nil && replaces(node) {
			found = nil
		}
		if node != nil && node.Tag != resetTag {
			found = append(found, layer{node: node, scope: l.scope})
		}
	}
	return found
}

// last gives the layer of a key that wins.
func last(layers []layer, key string) (layer, bool) {
	found := field(layers, key)
	if len(found) == 0 {
		return layer{}, false
	}
	return found[len(found)-1], true
}

func (r *reader) images(m *model) {
	if r.steps > MaxSteps {
		return
	}
	built := builtBy(m, r.project)
	for _, id := range m.order {
		layers := m.layers[id]
		for _, l := range layers {
			if !r.charge(l.node.Place, l.node.Size) {
				return
			}
		}
		before := len(r.found.Images)
		r.serviceImages(id.name, layers)
		if r.pullPolicy(layers) != "always" {
			built.doubt(r.found.Images[before:], id.name)
		}
	}
}

func (r *reader) serviceImages(name string, layers []layer) {
	build := slices.DeleteFunc(field(layers, "build"), func(l layer) bool { return l.node.Is(tree.Null) })
	for _, l := range layers {
		l.node.Get("image").Take() // what is replaced or only built is not pulled
	}
	image, named := last(layers, "image")
	if named && len(build) == 0 {
		r.image(image, "")
	} else if named && r.pulls(layers) {
		r.image(image, "the service also builds it, and a build cannot be tagged with a digest")
	}
	hasOtherSource := named || field(layers, "provider") != nil || field(layers, "extends") != nil
	if len(build) > 0 {
		r.build(name, build)
	} else if len(layers) > 0 && !hasOtherSource {
		r.found.Warnf(layers[0].node.Place, "the service %.100q has no image and no build", name)
	}
	r.mounts(layers)
	for _, hook := range r.items(layers, "pre_start") {
		if image, named := last([]layer{hook}, "image"); named {
			r.image(image, "")
		}
		r.mounts([]layer{hook})
	}
}

// pulls reports whether Compose would try the registry before it builds the service.
func (r *reader) pulls(layers []layer) bool {
	policy := r.pullPolicy(layers)
	return policy != "build" && policy != "never"
}

// pullPolicy is "" if none is given or it cannot be worked out: then the image counts as pulled.
func (r *reader) pullPolicy(layers []layer) string {
	policy, given := last(layers, "pull_policy")
	if !given {
		return ""
	}
	text, _ := policy.expand(policy.node, "pull_policy")
	return text.Value
}

func (r *reader) image(l layer, unpinnable string) {
	l.node.Take()
	if reference, ok := r.text(l.node, "the image", l.scope); ok {
		r.found.AddUnpinnable(l.node.Place, reference, unpinnable)
	}
}

// items gives the items that the layers have in the list at key.
func (r *reader) items(layers []layer, key string) (items []layer) {
	for _, list := range field(layers, key) {
		if r.expect(list.node, tree.List, key) {
			for _, item := range list.node.Items {
				items = append(items, layer{node: item, scope: list.scope})
			}
		}
	}
	return items
}

// mounts adds the images that are mounted as volumes.
func (r *reader) mounts(layers []layer) {
	for _, volume := range r.items(layers, "volumes") {
		kind := volume.node.Get("type")
		image := volume.node.Get("source")
		if kind == nil || image == nil {
			continue
		}
		text, _ := r.text(kind, "the type of the volume", volume.scope)
		if text.Value == "image" {
			r.image(layer{node: image, scope: volume.scope}, "")
		}
	}
}
