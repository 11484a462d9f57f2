// Package tekton works out the images that Tekton's objects give through parameters, and the bundles
// that they fetch. A parameter has its default, and also each value that a run or a Pipeline gives it.
package tekton

import (
	"cmp"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

const (
	// maxHeld bounds the values of the objects that are kept for calls to be followed.
	maxHeld = 400_000
	// maxFollowed bounds the values that are read again for calls.
	maxFollowed = 10_000_000
	// maxCallDepth allows for a run, a Pipeline, a Task and a StepAction, and for Pipelines in Pipelines.
	maxCallDepth = 6
)

// Reader keeps the Tasks and Pipelines that it has read, since a run in any file may refer to them.
type Reader struct {
	// RunTimeImages counts the images that nothing but a run can give.
	RunTimeImages int

	definitions    map[target][]*tree.Node
	calls          []call
	held, followed int
}

// target is what a reference names: "task", "pipeline" or "stepaction", and a name.
type target struct{ kind, name string }

// call is a reference to another object, with the values that are passed to it.
type call struct {
	target
	place  source.Place
	params *scope
	depth  int
}

// Read finds the images that depend on parameters, and takes their nodes. It leaves all others.
func (r *Reader) Read(found *source.Findings, document *tree.Node, ignoredKinds []string) {
	for _, item := range slices.Concat(document.Items, document.Get("items").AllItems()) {
		r.Read(found, item, ignoredKinds)
	}
	group, _, _ := strings.Cut(document.StringAt("apiVersion"), "/")
	kind := document.StringAt("kind")
	spec := document.Get("spec")
	if !strings.HasSuffix(group, "tekton.dev") || spec == nil || slices.Contains(ignoredKinds, kind) {
		return
	}
	r.held += spec.Size
	w := walker{Reader: r, found: found}
	w.walk(spec, nil)
	if r.held > maxHeld {
		found.Warnf(document.Place, "there are too many Tekton objects to follow the parameters to and from this one")
		return
	}
	if r.definitions == nil {
		r.definitions = map[target][]*tree.Node{}
	}
	defined := target{
		kind: strings.ToLower(strings.TrimPrefix(kind, "Cluster")),
		name: document.Get("metadata").StringAt("name"),
	}
	r.definitions[defined] = append(r.definitions[defined], spec)
}

// FollowCalls finds the images that come of the values which the objects so far pass to each other.
func (r *Reader) FollowCalls(found *source.Findings) {
	for len(r.calls) > 0 {
		c := r.calls[0]
		r.calls = r.calls[1:]
		for _, spec := range r.definitions[c.target] {
			r.followed += spec.Size
			if r.followed > maxFollowed || c.depth > maxCallDepth {
				found.Warnf(c.place, "the parameters of this reference are not followed: there are too many of them")
				break
			}
			w := walker{Reader: r, found: found, depth: c.depth}
			w.walk(spec, &scope{given: c.params.given, isCall: true, caller: c.params.outer})
		}
	}
}

type walker struct {
	*Reader
	found *source.Findings
	// depth counts the calls that led here.
	depth int
}

func (w walker) walk(node *tree.Node, outer *scope) {
	for _, item := range node.Items {
		w.walk(item, outer)
	}
	in := outer.enter(node)
	for _, pair := range node.AllPairs() {
		switch pair.Key {
		case "params":
		case "image":
			w.stepImage(node, pair.Value, outer, in)
		case "taskRef", "pipelineRef", "ref":
			w.reference(pair, outer, in)
		default:
			w.walk(pair.Value, in)
		}
	}
}

func (w walker) stepImage(step, image *tree.Node, outer, in *scope) {
	if !strings.Contains(image.Value, "$(") {
		return
	}
	if step.Get("ref") != nil { // its params are for the StepAction
		in = outer
	}
	w.image(image, in)
}

// reference reads a bundle, or notes a call if it passes any value.
func (w walker) reference(field tree.Pair, outer, in *scope) {
	ref := field.Value
	bundle := ref.Get("bundle")
	if ref.StringAt("resolver") == "bundles" {
		for _, param := range ref.Get("params").AllItems() {
			if param.StringAt("name") == "bundle" {
				bundle = param.Get("value")
			}
		}
	}
	switch {
	case bundle.Is(tree.String):
		w.image(bundle, in)
	case ref.StringAt("name") != "" && in != outer && w.held <= maxHeld:
		kind := cmp.Or(strings.TrimSuffix(strings.ToLower(field.Key), "ref"), "stepaction")
		w.calls = append(w.calls, call{
			target: target{kind: kind, name: ref.StringAt("name")},
			place:  ref.Place,
			params: in,
			depth:  w.depth + 1,
		})
	}
}

// image records an image at its own line or, if a call changed it, at the value that did.
func (w walker) image(node *tree.Node, in *scope) {
	node.Take()
	var e expansion
	reference := e.expand(node, in)
	place := node.Place
	if e.called != nil {
		place = e.called.Place
	}
	if reference.Value == "" {
		e.unknown = cmp.Or(e.unknown, "its parameter is empty, so only a run can give it")
	}
	before := len(w.found.Images)
	switch {
	case w.depth > 0 && e.called == nil: // as when the object was read by itself
	case e.unknown != "":
		w.RunTimeImages++
		w.found.Unknown(place, node.Value, e.unknown)
	default:
		w.found.AddIfKnown(place, reference)
	}
	tagIsInValue := !strings.Contains(node.Value[strings.LastIndex(node.Value, ")")+1:], ":")
	if e.isPartial && tagIsInValue && len(w.found.Images) > before {
		w.found.Images[before].KeepsTag = "a parameter makes only a part of it, and may have other uses"
	}
}
