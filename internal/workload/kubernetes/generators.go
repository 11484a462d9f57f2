package kubernetes

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/workload/source"
	"github.com/signet-oci/signet/internal/workload/tree"
)

// ReadGenerator reports whether the document is a Helm chart or a kustomization.
// It records an error if the files beside it do not show all that would be deployed.
func ReadGenerator(found *source.Findings, document *tree.Node) bool {
	name := strings.ToLower(filepath.Base(document.Place.File.Path))
	switch {
	case name == "chart.yaml" && document.Get("kind") == nil && hasAny(document, "version"):
		found.Fail(document.Place, "", source.Unrendered("the Helm chart"))
	case groupOf(document) == "kustomize.config.k8s.io" && hasAny(document, "kind") && !hasAny(document, "spec", "items"),
		strings.TrimSuffix(name, filepath.Ext(name)) == "kustomization" && !IsObject(document):
		readKustomization(found, document)
	default:
		return false
	}
	return true
}

func readKustomization(found *source.Findings, document *tree.Node) {
	const hint = "verify what it builds: kubectl kustomize FOLDER | signet verify -f -"
	editors := []string{
		"images", "imageTags", "patches", "patchesStrategicMerge", "patchesJson6902", "replacements",
		"transformers", "generators", "helmCharts", "helmChartInflationGenerator",
	}
	for _, pair := range document.Pairs {
		if slices.Contains(editors, pair.Key) && len(pair.Value.Items) > 0 {
			found.Fail(pair.Value.Place, "", fault.Invalidf("the kustomization has %s, which can change images", pair.Key).WithHint(hint))
			return
		}
		if !slices.Contains([]string{"resources", "bases", "components"}, pair.Key) {
			continue
		}
		for _, item := range pair.Value.Items {
			if !isBelow(filepath.Dir(document.Place.File.Path), item.Value) {
				found.Fail(item.Place, "", fault.Invalidf("the kustomization takes in %.200q, which is not in its folder", item.Value).WithHint(hint))
				return
			}
		}
	}
}

func isBelow(folder, path string) bool {
	if !filepath.IsLocal(path) {
		return false
	}
	_, err := os.Stat(filepath.Join(folder, path))
	return err == nil
}
