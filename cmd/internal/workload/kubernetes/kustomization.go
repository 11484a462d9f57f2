package kubernetes

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

const kustomizeHint = "install signet-kustomize to have it built, or run: kubectl kustomize FOLDER | signet verify -f -"

// The fields of a kustomization, by their effect on images. Kustomize matches them without regard to case.
var (
	resourceFields = []string{"resources", "bases", "components"}

	imageChangingFields = []string{
		"images", "imageTags", "patches", "patchesStrategicMerge", "patchesJson6902", "replacements", "transformers",
		"generators", "helmCharts", "helmChartInflationGenerator",
	}

	// These name files that can aim a label or a prefix at an image.
	fieldSpecFields = []string{"configurations", "crds"}

	// Without configurations, vars reach no image. The schema in openapi matters only to patches.
	// Kustomize fails if a validator changes an object.
	harmlessFields = []string{
		"apiVersion", "kind", "metadata", "openapi", "namePrefix", "nameSuffix", "namespace", "commonLabels", "labels",
		"commonAnnotations", "replicas", "vars", "sortOptions", "configMapGenerator", "secretGenerator",
		"generatorOptions", "helmGlobals", "buildMetadata", "validators",
	}
)

// IsKustomization reports whether the document is a Kustomization or a Component. Under a name
// that kustomize looks for, it needs neither kind nor apiVersion.
func IsKustomization(document *tree.Node) bool {
	inKustomizeGroup := groupOf(document) == "kustomize.config.k8s.io"
	if inKustomizeGroup && hasAny(document, "kind") && !hasAny(document, "spec", "items") {
		return true
	}
	name := strings.ToLower(filepath.Base(document.Place.File.Path))
	if strings.TrimSuffix(name, filepath.Ext(name)) != "kustomization" {
		return false
	}
	// A file of that name may also hold an object, such as Flux's Kustomization, whose fields kustomize refuses.
	return !IsObject(document) || !slices.ContainsFunc(pairsOf(document), isUnknownField)
}

// ReadKustomization gives the paths of the files and folders that a kustomization takes in, where it is not built.
// It records an error, and gives none, if they do not show all that would be deployed.
func ReadKustomization(found *source.Findings, document *tree.Node) []string {
	file := document.Place.File
	folder := filepath.Dir(file.Path)
	var resources []string
	for _, pair := range pairsOf(document) {
		if err := checkField(folder, pair); err != nil {
			found.Fail(pair.Value.Place, "", err.WithHint(kustomizeHint))
			return nil
		}
		if isUnknownField(pair) {
			found.Warnf(pair.Value.Place, "the kustomization has a field that Signet does not know, and passes over")
		}
		if !containsFold(resourceFields, pair.Key) {
			continue
		}
		for _, item := range pair.Value.Items {
			if !item.Is(tree.String) || !isBelow(folder, item.Value) {
				quoted := file.Quote(item.Value)
				err := fault.Invalidf("the kustomization takes in %s, which is not in its folder", quoted)
				found.Fail(item.Place, "", err.WithHint(kustomizeHint))
				return nil
			}
			resources = append(resources, filepath.Join(folder, item.Value))
		}
	}
	return resources
}

// LeavesImages reports whether a kustomization deploys the images of its resources as they are.
func LeavesImages(document *tree.Node) bool {
	folder := filepath.Dir(document.Place.File.Path)
	return !slices.ContainsFunc(pairsOf(document), func(pair tree.Pair) bool { return checkField(folder, pair) != nil })
}

// checkField refuses a field that can change an image.
func checkField(folder string, field tree.Pair) *fault.Error {
	value := field.Value
	isEmpty := value.Is(tree.Null) || value.Is(tree.List) && len(value.Items) == 0
	switch {
	case isEmpty:
		return nil
	case containsFold(imageChangingFields, field.Key):
		return fault.Invalidf("the kustomization has %s, which can change images", field.Key)
	case strings.EqualFold(field.Key, "labels") && slices.ContainsFunc(value.Items, choosesFields):
		return fault.Invalidf("the kustomization has labels with fields, which can change images")
	case containsFold(fieldSpecFields, field.Key) && !specsLeaveImages(folder, field):
		return fault.Invalidf("the kustomization has %s, which can change images", field.Key)
	}
	return nil
}

// choosesFields reports whether an item of labels says where to put its pairs, which could be in a container.
func choosesFields(label *tree.Node) bool {
	return slices.ContainsFunc(pairsOf(label), func(pair tree.Pair) bool {
		return strings.EqualFold(pair.Key, "fields") && len(pair.Value.Items) > 0
	})
}

func isUnknownField(field tree.Pair) bool {
	known := slices.Concat(resourceFields, imageChangingFields, fieldSpecFields, harmlessFields)
	return !containsFold(known, field.Key)
}

func containsFold(names []string, name string) bool {
	return slices.ContainsFunc(names, func(known string) bool { return strings.EqualFold(known, name) })
}

func isBelow(folder, path string) bool {
	if !filepath.IsLocal(path) {
		return false
	}
	_, err := os.Stat(filepath.Join(folder, path))
	return err == nil
}
