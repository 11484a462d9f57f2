package kubernetes

import (
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/registry"
)

// customField reads a field of a custom resource, which may name an image outside any pod template.
func (w walker) customField(parent *tree.Node, field tree.Pair, in scope) {
	value := field.Value
	aboutImages := isAboutImages(field.Key)
	parts, isInParts := w.partsIn(parent, field)
	switch {
	case in == customData && aboutImages && isTagged(value):
		w.image(value)
	case in == customData:
		w.walk(value, in)
	case w.releaseField(field):
	case (field.Key == "manifest" || field.Key == "podSpecPatch") && value.Is(tree.String):
		w.manifestInString(value)
	case slices.Contains([]string{"taskRef", "pipelineRef", "ref"}, field.Key) && hasAny(value, "resolver", "bundle"):
		w.found.Warnf(value.Place, "the images of what this %s fetches are not in it, and are not verified", field.Key)
		w.walk(value, in)
	case in == imageBlock && mayBeLogin(field):
		const warning = "the value is passed over, since it may be a login; name the file with -f to have it read"
		w.found.Warnf(value.Place, warning)
		value.Take()
	case isInParts:
		w.parts(parts)
		if !aboutImages {
			w.walk(value, custom)
		}
	case !aboutImages:
		w.walk(value, in)
	case hasParts(parent, field): // too few of them to make an image
	case namesImage(field):
		w.image(value)
	case field.Key == "image" && hasUntaggedName(value):
		w.image(value.Get("name"))
		w.walk(value, imageBlock)
	default:
		w.walk(value, imageBlock)
	}
}

// mayBeLogin reports whether a field of a discovered file is named for a secret, and has the form user:password.
func mayBeLogin(field tree.Pair) bool {
	value := field.Value
	if !value.Place.File.Discovered || !isTagged(value) || hasRegistry(value.Value) {
		return false
	}
	key := strings.TrimSuffix(strings.ToLower(field.Key), "s")
	endings := []string{"auth", "cred", "credential", "login", "password", "secret", "token", "user"}
	return slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(key, ending) })
}

func isAboutImages(key string) bool {
	key = strings.ToLower(key)
	endings := []string{"image", "images", "imagename", "imageref", "imagespec"}
	return slices.ContainsFunc(endings, func(ending string) bool { return strings.HasSuffix(key, ending) })
}

// namesImage reports whether a field about images has one for its value. Fields
// other than "image" also name the images of machines, but those have no tag or registry.
func namesImage(field tree.Pair) bool {
	value := field.Value.Value
	switch {
	case !field.Value.Is(tree.String) || value == "" || isOtherImage(value):
		return false
	case field.Key == "image":
		return true
	}
	return !strings.Contains(value, "://") && (strings.Contains(value, ":") || hasRegistry(value))
}

// isOtherImage knows pictures, and the names that clouds give to the images of machines.
func isOtherImage(value string) bool {
	isURN := strings.Count(value, ":") > 2 && !strings.Contains(value, "/")
	isPath := strings.HasPrefix(value, "/") && !strings.Contains(value, ":")
	schemes := []string{"http://", "https://", "data:image/", "arn:aws"}
	hasScheme := slices.ContainsFunc(schemes, func(scheme string) bool { return strings.HasPrefix(value, scheme) })
	return isURN || isPath || hasScheme
}

// partsIn gives the parts of the image that a field holds, or is the repository of.
func (w walker) partsIn(parent *tree.Node, field tree.Pair) (mention.Parts, bool) {
	isKnown := isAboutImages(field.Key) && hasParts(parent, field)
	switch {
	case field.Value.Is(tree.Mapping) && (isKnown || w.inValues):
		return mention.PartsOf(field.Value, field.Key)
	case !isKnown:
		return mention.Parts{}, false
	}
	parts, _ := mention.PartsOf(parent, "image")
	if parts.Repository != field.Value {
		parts = mention.Parts{Repository: field.Value, Tag: parts.Tag}
	}
	return parts, true
}

// hasParts reports whether a field gives an image whose repository and tag are in separate fields.
func hasParts(parent *tree.Node, field tree.Pair) bool {
	value := field.Value
	if value.Is(tree.String) {
		if strings.Contains(value.Value, ":") {
			return false
		}
		isBaseRepository := field.Key == "baseImage" && strings.Contains(value.Value, "/")
		return isBaseRepository ||
			namesImage(field) && hasAny(parent, "repository", "registry", "tag", "imageTag", "version")
	}
	if field.Key == "image" {
		hasNameAndVersion := hasAny(value, "version") && hasUntaggedName(value)
		return hasNameAndVersion || hasAny(value, "repository", "registry", "tag", "digest")
	}
	return hasAny(value, "repository") && hasAny(value, "tag", "versionTag", "version", "digest")
}

// hasUntaggedName reports whether the name in node is a repository with its registry, but without a tag.
func hasUntaggedName(node *tree.Node) bool {
	return hasRegistry(node.StringAt("name")) && !isTagged(node.Get("name"))
}

// isTagged reports whether node is a well-formed reference with a tag or a digest.
func isTagged(node *tree.Node) bool {
	if !node.Is(tree.String) || !strings.Contains(node.Value, ":") || strings.Contains(node.Value, "=") {
		return false
	}
	reference, err := registry.ParseDestination(node.Value)
	return err == nil && (reference.Tag != "" || reference.Digest != "")
}

// hasRegistry reports whether value is a well-formed reference that starts with its registry.
func hasRegistry(value string) bool {
	host, _, found := strings.Cut(value, "/")
	if !found || !strings.ContainsAny(host, ".:") {
		return false
	}
	_, err := registry.ParseDestination(value)
	return err == nil
}

func hasAny(node *tree.Node, keys ...string) bool {
	return slices.ContainsFunc(keys, func(key string) bool { return node.Get(key) != nil })
}

// deploysOthers reports whether the object has a controller fetch and apply more objects.
func deploysOthers(object *tree.Node) bool {
	kinds := []string{
		"argoproj.io/Application",
		"argoproj.io/ApplicationSet",
		"helm.cattle.io/HelmChart",
		"helm.toolkit.fluxcd.io/HelmRelease",
		"kustomize.toolkit.fluxcd.io/Kustomization",
	}
	return slices.Contains(kinds, groupOf(object)+"/"+object.StringAt("kind"))
}
