package kubernetes

import (
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// maxParameters bounds the parameters about images that are laid over one chart's values.
const maxParameters = 200

// releaseField reads a field that gives a chart its values or changes what Argo CD deploys,
// and reports whether that is all there is to it.
func (w walker) releaseField(field tree.Pair) bool {
	if w.inValues {
		return false
	}
	switch w.group + " " + field.Key {
	case "helm.toolkit.fluxcd.io values":
		w.chartValues(field.Value)
	case "helm.cattle.io valuesContent":
		w.valuesWithParameters(field.Value, nil)
	case "argoproj.io helm":
		values := field.Value.Get("valuesObject")
		if values == nil {
			values = field.Value.Get("values")
		}
		w.valuesWithParameters(values, field.Value.Get("parameters").AllItems())
	case "argoproj.io kustomize":
		for _, override := range field.Value.Get("images").AllItems() {
			w.imageOverride(override)
		}
		return false
	default:
		return false
	}
	return true
}

func (w walker) chartValues(values *tree.Node) {
	w.inValues = true
	if values.Get("global").StringAt("imageRegistry") != "" {
		w.registry = values.Get("global").Get("imageRegistry")
	}
	w.lenient = true
	w.customField(nil, tree.Pair{Key: "values", Value: values}, custom)
}

// valuesWithParameters reads values, which may be nil or in a string, with Argo CD's parameters laid over them.
func (w walker) valuesWithParameters(values *tree.Node, parameters []*tree.Node) {
	var inner *tree.Node
	if values.Is(tree.String) {
		inner = values.Inner()
		values.Taken = inner != nil
		values = inner
	}
	count := 0
	for _, parameter := range parameters {
		name := parameter.StringAt("name")
		path := strings.Split(name, ".")
		isPart := slices.Contains([]string{"registry", "repository", "tag", "digest"}, path[len(path)-1])
		mayMatter := isPart || strings.Contains(strings.ToLower(name), "image")
		if mayMatter && parameter.Get("value") != nil && count < maxParameters && len(path) < tree.MaxDepth {
			values = withValue(values, path, parameter.Get("value"))
			count++
		}
	}
	if values != nil {
		w.chartValues(values)
	}
	if inner != nil {
		mention.ReadDocument(w.found, inner)
	}
}

// withValue gives a copy of a mapping, which may be nil, with a value set at a path of keys.
func withValue(mapping *tree.Node, path []string, value *tree.Node) *tree.Node {
	if len(path) == 0 {
		mapping.Take() // what is replaced is not deployed
		return value
	}
	pairs := slices.DeleteFunc(slices.Clone(mapping.AllPairs()), func(p tree.Pair) bool { return p.Key == path[0] })
	changed := tree.Pair{Key: path[0], Value: withValue(mapping.Get(path[0]), path[1:], value)}
	return &tree.Node{Kind: tree.Mapping, Place: value.Place, Pairs: append(pairs, changed)}
}

// imageOverride reads Argo CD's "name=image". The form without a name is read as any list of images is.
func (w walker) imageOverride(node *tree.Node) {
	written, _ := node.Text("the image") // what is no string has no "="
	_, image, isOverride := written.Cut("=")
	if !isOverride {
		return
	}
	node.Take()
	if strings.ContainsAny(image.Value[strings.LastIndex(image.Value, "/")+1:], ":@") {
		w.found.AddIfKnown(node.Place, image)
	} else {
		w.found.Unknown(node.Place, image.Value, "its tag is in the manifests that Argo CD fetches")
	}
}

// parts records an image in parts: a chart's values join them in one usual way, a controller in its own.
func (w walker) parts(parts mention.Parts) {
	if parts.IsTaken() {
		return
	}
	if !w.inValues {
		parts.Guess(w.found)
		return
	}
	overridesRegistry := w.registry != nil && parts.Repository != nil
	if overridesRegistry && !hasRegistry(parts.Repository.Value) {
		parts.Registry.Take()
		parts.Registry = w.registry
	}
	parts.Add(w.found)
}

// ociRepository reads the artifact that Flux fetches. A digest wins over a range of versions, and that over a tag.
func (w walker) ociRepository(spec *tree.Node) {
	url := spec.Get("url")
	repository, isOCI := strings.CutPrefix(spec.StringAt("url"), "oci://")
	if !isOCI {
		return
	}
	url.Take()
	ref := spec.Get("ref")
	ref.Take()
	switch {
	case ref.StringAt("digest") != "":
		repository += "@" + ref.StringAt("digest")
	case ref.Get("semver") != nil:
		w.found.Unknown(url.Place, repository, "Flux chooses its tag from a range of versions")
		return
	case ref.Get("tag") != nil:
		repository += ":" + ref.Get("tag").Value
	}
	w.found.AddIfKnown(url.Place, source.External(repository))
}
