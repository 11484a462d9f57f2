package render

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/kubernetes"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// bootstrapSource is the name that flux bootstrap gives to the repository that it is run on.
const bootstrapSource = "flux-system"

func (s *scope) fluxTargets(deployer *tree.Node) (targets []target, complete bool) {
	spec := deployer.Get("spec")
	name := spec.Get("sourceRef").StringAt("name")
	kin := s.repository.kinshipOf(s.repository.sources[name]...)
	isGit := spec.Get("sourceRef").StringAt("kind") == "GitRepository"
	switch {
	case name == bootstrapSource && isGit && kin != foreign:
		kin = own
	case name == bootstrapSource: // it may be a mirror, or an artifact that is made of this repository
		kin = perhapsOwn
	case !isGit:
		kin = foreign
	}
	t := target{folder: s.sourceFolder(spec.StringAt("path"), kin), deployer: deployer}
	if t.folder == "" {
		return nil, false
	}
	t.addEdits(spec)
	t.variables = variablesOf(spec.Get("postBuild"))
	t.entries = entriesOf(itemsOf(spec.Get("images")))
	for i, e := range t.entries {
		t.entries[i].NewName = cmp.Or(e.NewName, s.newNameIn(t.folder, e.Name))
		image := e.Image
		image.NewName = cmp.Or(image.NewName, kustomize.Keep)
		if image.NewTag == "" && image.Digest == "" { // Flux keeps or replaces the two together
			image.NewTag = kustomize.Keep
			image.Digest = kustomize.Keep
		}
		t.overrides.Images = append(t.overrides.Images, image)
	}
	hasOldPatches := spec.Get("patchesStrategicMerge") != nil || spec.Get("patchesJson6902") != nil
	return []target{t}, kin == own && !hasOldPatches
}

// newNameIn gives the name that a folder's kustomization gives to an image, or "".
func (s *scope) newNameIn(folder, name string) string {
	if k := s.kustomization(folder); k != nil {
		for _, e := range k.entries() {
			if e.Name == name {
				return e.NewName
			}
		}
	}
	return ""
}

// fluxResources gives the resources of the kustomization that Flux makes for a folder that has none.
func (s *scope) fluxResources(folder string) (resources []string) {
	for _, path := range s.partsOf(folder) {
		hasObjects := isManifestName(path) && slices.ContainsFunc(s.documents(path), kubernetes.IsObject)
		if hasObjects || s.kustomization(path) != nil {
			resources = append(resources, "."+strings.TrimPrefix(path, folder))
		}
	}
	return resources
}

// variables are those that Flux substitutes after a build, as far as the Kustomization itself gives them.
type variables struct {
	Values map[string]string
	// Complete is set if no others come from the cluster, so that a default applies to any other name.
	Complete bool
}

var substitution = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\$?\$\{([A-Za-z_]\w*)(?:(:?[=-])([^${}]*))?\}`)
})

func variablesOf(postBuild *tree.Node) (v variables) {
	for _, pair := range pairsOf(postBuild.Get("substitute")) {
		if v.Values == nil {
			v.Values = map[string]string{}
			v.Complete = len(itemsOf(postBuild.Get("substituteFrom"))) == 0
		}
		v.Values[pair.Key] = pair.Value.Value
	}
	return v
}

// substitute replaces the variables in an object whose values are known. The others stay, and fail an image.
func (v variables) substitute(object *tree.Node) {
	const optOut = "kustomize.toolkit.fluxcd.io/substitute"
	metadata := object.Get("metadata")
	choice := cmp.Or(metadata.Get("annotations").StringAt(optOut), metadata.Get("labels").StringAt(optOut))
	if v.Values == nil || choice == "disabled" {
		return
	}
	eachScalar(object, "", func(_ string, scalar *tree.Node) {
		if strings.Contains(scalar.Value, "${") {
			value := substitution().ReplaceAllStringFunc(scalar.Value, v.expand)
			*scalar = tree.Scalar(scalar.Kind, source.External(value), scalar.Place)
		}
	})
}

func (v variables) expand(expression string) string {
	parts := substitution().FindStringSubmatch(expression)
	value, isSet := v.Values[parts[1]]
	hasDefault := parts[2] != ""
	switch {
	case strings.HasPrefix(expression, "$$"):
		return expression[1:]
	case value != "" || isSet && !hasDefault:
		return value
	case hasDefault && (isSet || v.Complete):
		return parts[3]
	}
	return expression
}
