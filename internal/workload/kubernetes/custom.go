package kubernetes

import (
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/workload/tree"
)

// customImage reads a field of a custom resource that names an image outside
// any pod template, and reports whether the field was one.
func (w walker) customImage(parent *tree.Node, field tree.Pair) bool {
	value := field.Value
	named := field.Key == "image" && value.Is(tree.String) && value.Value != ""
	switch {
	case named && hasAny(parent, "repository", "registry", "tag") && !strings.Contains(value.Value, ":"),
		field.Key == "image" && hasAny(value, "repository", "registry", "tag", "digest"):
		w.found.Fail(value.Place, value.Value, fault.Invalidf("the image is given in parts, which only its controller can join").
			WithHint("verify the whole reference by name, and pass over this object with --ignore-kind"))
	case named:
		w.image(value)
	case field.Key == "imageName" || strings.HasSuffix(field.Key, "Image"):
		// Such fields also name the images of machines, but those have no tag.
		if !value.Is(tree.String) || !strings.Contains(value.Value, ":") || strings.Contains(value.Value, "://") {
			return false
		}
		w.image(value)
	default:
		return false
	}
	return true
}

func hasAny(node *tree.Node, keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return node.Get(key) != nil })
}

// deploysOthers reports whether the object has a controller fetch and apply more objects.
func deploysOthers(object *tree.Node) bool {
	return slices.Contains([]string{
		"argoproj.io/Application", "argoproj.io/ApplicationSet", "helm.cattle.io/HelmChart",
		"helm.toolkit.fluxcd.io/HelmRelease", "kustomize.toolkit.fluxcd.io/Kustomization",
	}, groupOf(object)+"/"+object.StringAt("kind"))
}
