// Package kubernetes finds the images of Kubernetes objects. It goes by the
// shape of a pod, not by a list of kinds, so it needs no schema for a custom resource.
package kubernetes

import (
	"cmp"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

// scope is what is known of the schema of the object that is being walked.
type scope uint8

const (
	// fragment is outside any object: only what is shaped as in a pod counts.
	fragment scope = iota
	// builtIn objects have images only where a pod has them, and must have them there.
	builtIn
	// custom resources may also name an image in a field of their own.
	custom
	// imageBlock is below a custom resource's field about images: any reference with a tag counts too.
	imageBlock
	// customData is below a custom resource's "data", which is the user's own words or a part that stores data.
	customData
)

// IsObject reports whether node says what it is, as every object does.
func IsObject(node *tree.Node) bool { return node.Get("apiVersion") != nil && node.Get("kind") != nil }

// Read finds the images in one document, except in objects of the ignored kinds.
func Read(found *source.Findings, document *tree.Node, ignoredKinds []string) {
	w := walker{found: found, ignoredKinds: ignoredKinds}
	w.top(document, fragment)
}

type walker struct {
	found        *source.Findings
	ignoredKinds []string
	// embedded is set inside a manifest that is itself in a string.
	embedded bool
	// group is the API group of the object that is being walked.
	group string
	// inValues is set inside the values for a chart, and registry is the one that they set for all images, if any.
	inValues bool
	registry *tree.Node
	// lenient is set where what cannot be worked out is only warned of, since it may not be an image at all.
	lenient bool
}

// top walks a document or an item of a List. Only there does a kind decide
// anything, so that a stray kind field inside a pod cannot hide its images.
func (w walker) top(node *tree.Node, in scope) {
	kind := node.StringAt("kind")
	isIgnored := slices.Contains(w.ignoredKinds, kind) && node.Get("items") == nil && len(node.Shadowed) == 0
	w.group = cmp.Or(groupOf(node), w.group)
	w.lenient = in == fragment && !IsObject(node) && node.Place.File.Discovered && !w.embedded
	switch {
	case isIgnored:
		node.Take()
		w.found.Warnf(node.Place, "the %s is not read, because of --ignore-kind", kind)
		return
	case node.Is(tree.Template):
		w.found.Fail(node.Place, "", source.Unrendered("the document"))
		return
	case node.Is(tree.List):
		for _, item := range node.Items {
			w.top(item, in)
		}
		return
	case deploysOthers(node):
		w.found.Warnf(node.Place, "the images of what this %s deploys are not in it, and are not verified", kind)
	case groupOf(node) == "pkg.crossplane.io" && node.Get("spec").Get("package") != nil:
		w.image(node.Get("spec").Get("package"))
	case groupOf(node) == "source.toolkit.fluxcd.io" && kind == "OCIRepository":
		w.ociRepository(node.Get("spec"))
	case groupOf(node) == "image.toolkit.fluxcd.io":
		node.Get("spec").Get("image").Take() // a repository to watch
	case groupOf(node) == "kpack.io":
		node.Get("spec").Get("tag").Take() // where the build is pushed
	}
	in = scopeOf(node, in)
	for _, pair := range pairsOf(node) {
		switch {
		case pair.Key == "items" && in != fragment && pair.Value.Is(tree.List):
			w.top(pair.Value, in)
		case pair.Key == "status":
			w.walk(pair.Value, fragment)
		default:
			w.field(node, pair, in)
		}
	}
}

func pairsOf(node *tree.Node) []tree.Pair { return node.AllPairs() }

func groupOf(object *tree.Node) string {
	if group, _, found := strings.Cut(object.StringAt("apiVersion"), "/"); found {
		return group
	}
	return ""
}

func scopeOf(node *tree.Node, outer scope) scope {
	switch {
	case !IsObject(node):
		return outer
	case slices.Contains([]string{"", "apps", "batch", "extensions"}, groupOf(node)):
		return builtIn
	case slices.Contains([]string{"image.toolkit.fluxcd.io", "skaffold"}, groupOf(node)):
		return fragment // their "image" is a repository to watch, or to build into
	case groupOf(node) == "argocd-image-updater.argoproj.io":
		return fragment // its "imageName" is a repository to watch, and the tag is a range of versions
	}
	return custom
}

func (w walker) walk(node *tree.Node, in scope) {
	if node.Is(tree.Template) && in != fragment {
		w.template(node, node.Place.File.IsImagelessTemplate())
	}
	if in == imageBlock && isTagged(node) {
		w.image(node)
	}
	for _, item := range node.Items {
		w.walk(item, in)
	}
	in = scopeOf(node, in)
	for _, pair := range pairsOf(node) {
		w.field(node, pair, in)
	}
}

// template reports a value that is still a template. Unless it is harmless, it may stand for fields with images.
func (w walker) template(node *tree.Node, isHarmless bool) {
	if isHarmless {
		w.found.Warnf(node.Place, "the value is an unrendered template, and is taken to hold no image")
	} else {
		w.fail(node, source.Unrendered("the value"))
	}
}

// isScalarField knows fields that hold one string or number in every built-in object.
func isScalarField(key string) bool {
	return slices.Contains([]string{"name", "namespace", "value", "path", "mountPath", "replicas", "port"}, key)
}

func (w walker) field(parent *tree.Node, pair tree.Pair, in scope) {
	if in == builtIn && pair.Value.Is(tree.Template) && isScalarField(pair.Key) {
		w.template(pair.Value, pair.Value.Place.File.Discovered)
		return
	}
	if in != fragment && w.isPushTarget(pair) {
		pair.Value.Take()
		return
	}
	if in != fragment && pair.Value.StringAt("kind") == "DockerImage" && pair.Value.Get("name") != nil {
		w.lenient = true // OpenShift's templates have parameters here
		w.image(pair.Value.Get("name"))
		return
	}
	switch pair.Key {
	case "containers", "initContainers", "ephemeralContainers":
		w.containers(pair, in)
	case "volumes":
		w.volumes(pair.Value, in)
	case "openAPIV3Schema":
	case "labels", "annotations", "matchLabels", "selector", "nodeSelector",
		"stringData", "binaryData", "encryptedData", "volumeAttributes", "flexVolume", "rbd":
		w.walk(pair.Value, fragment) // here "image" is the user's own word, or a disk
	case "data":
		if in >= custom {
			w.walk(pair.Value, customData)
		} else {
			w.walk(pair.Value, fragment)
		}
	default:
		if in >= custom {
			w.customField(parent, pair, in)
		} else {
			w.walk(pair.Value, in)
		}
	}
}

func (w walker) containers(list tree.Pair, in scope) {
	if !w.expect(list.Value, tree.List, list.Key, in) {
		return
	}
	for _, container := range list.Value.Items {
		if !w.expect(container, tree.Mapping, "the container", in) {
			continue
		}
		if container.Get("image") == nil && in == builtIn {
			w.lacksImage(container)
		}
		for _, pair := range pairsOf(container) {
			hasParts := in != builtIn && pair.Value.Is(tree.Mapping)
			if pair.Key == "image" && !hasParts {
				w.image(pair.Value)
			} else {
				w.field(container, pair, in)
			}
		}
	}
}

// lacksImage is only a warning in a folder, where such a container is a patch: by itself it cannot be deployed.
func (w walker) lacksImage(container *tree.Node) {
	const problem = "the container %.100q has no image"
	if container.Place.File.Discovered {
		w.found.Warnf(container.Place, problem+", so the object is taken for a patch", container.StringAt("name"))
	} else {
		w.found.Fail(container.Place, "", fault.Invalidf(problem, container.StringAt("name")))
	}
}

// isPushTarget reports whether a field says where a build puts its image.
func (w walker) isPushTarget(field tree.Pair) bool {
	builds := slices.Contains([]string{"kafka.strimzi.io", "shipwright.io", "build.openshift.io"}, w.group)
	return field.Key == "output" && (builds || field.Value.Get("to").StringAt("kind") == "DockerImage")
}

// expect reports whether node is of that kind. If not, it is an error where
// the schema is known, and elsewhere something else that has the same name.
func (w walker) expect(node *tree.Node, kind tree.Kind, what string, in scope) bool {
	switch {
	case node.Is(kind):
		return true
	case node.Templated() || in == builtIn && !node.Is(tree.Null):
		w.fail(node, node.Expect(kind, what))
	default:
		w.walk(node, in)
	}
	return false
}

func (w walker) volumes(list *tree.Node, in scope) {
	if !list.Is(tree.List) {
		w.walk(list, in)
	}
	for _, volume := range list.Items {
		if !volume.Is(tree.Mapping) {
			w.walk(volume, in)
			continue
		}
		for _, pair := range pairsOf(volume) {
			if isImageVolume(pair, in) {
				w.imageVolume(pair.Value)
			} else {
				w.field(volume, pair, in)
			}
		}
	}
}

// isImageVolume goes by the key where the schema is known, and elsewhere also needs a reference.
func isImageVolume(field tree.Pair, in scope) bool {
	if field.Key != "image" {
		return false
	}
	return field.Value.Get("reference") != nil || in == builtIn && !field.Value.Is(tree.Null)
}

func (w walker) imageVolume(volume *tree.Node) {
	if volume.Get("reference") == nil {
		w.fail(volume, fault.Invalidf("the image volume has no reference"))
	}
	for _, pair := range pairsOf(volume) {
		if pair.Key == "reference" {
			w.image(pair.Value)
		}
	}
}

func (w walker) image(node *tree.Node) {
	isTektons := node.Taken && strings.HasSuffix(w.group, "tekton.dev") && strings.Contains(node.Value, "$(")
	node.Take()
	reference, err := node.Text("the image")
	switch {
	case isTektons || w.isPattern(node.Value):
	case err != nil:
		w.fail(node, err)
	case strings.HasPrefix(node.Value, "ko://"):
		w.found.Unknown(node.Place, node.Value, "ko builds it")
	case w.lenient || w.fillsIn(node.Value):
		w.found.AddIfKnown(node.Place, reference)
	default:
		w.found.Add(node.Place, reference)
	}
}

func (w walker) fail(node *tree.Node, err error) {
	node.Take()
	if w.lenient {
		w.found.Unknown(node.Place, node.Value, err.Error())
	} else {
		w.found.Fail(node.Place, node.Value, err)
	}
}

// isPattern reports whether a policy matches images with the value, and does not run it.
func (w walker) isPattern(value string) bool {
	isPolicy := func(group string) bool { return strings.HasSuffix(w.group, group) }
	groups := []string{"kyverno.io", "gatekeeper.sh", "policy.sigstore.dev", "kubewarden.io"}
	return strings.ContainsAny(value, "*?|!") && slices.ContainsFunc(groups, isPolicy)
}

// fillsIn reports whether the value has an expression that the object's own controller fills in.
func (w walker) fillsIn(value string) bool {
	_, expression, found := strings.Cut(value, "{{")
	isHelms := strings.Contains(expression, ".Values") || strings.Contains(expression, ".Chart")
	return found && !isHelms && (w.group == "argoproj.io" || w.group == "kyverno.io")
}
