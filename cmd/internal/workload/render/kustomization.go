package render

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/kubernetes"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// kustomization is a kustomization's file, as far as it can be understood without a build.
type kustomization struct {
	folder, path string
	document     *tree.Node
}

// kustomization gives that of a folder, or nil if it has none that can be parsed.
func (s *scope) kustomization(folder string) *kustomization {
	if k, known := s.kustomizations[folder]; known {
		return k
	}
	var found *kustomization
	for _, name := range []string{"kustomization.yaml", "kustomization.yml", "Kustomization"} {
		path := s.resolve(folder, name)
		documents := s.documents(path)
		if len(documents) > 0 && documents[0].Is(tree.Mapping) && kubernetes.IsKustomization(documents[0]) {
			found = &kustomization{folder: folder, path: path, document: documents[0]}
			break
		}
	}
	s.kustomizations[folder] = found
	return found
}

func (k *kustomization) file() *source.File { return k.document.Place.File }

func (k *kustomization) isComponent() bool { return textOf(k.document, "kind") == "Component" }

// items gives those of the lists with these names.
func (k *kustomization) items(names ...string) (items []*tree.Node) {
	for _, name := range names {
		items = append(items, itemsOf(field(k.document, name))...)
	}
	return items
}

// inclusions gives the files and folders from which a kustomization takes objects or steps.
func (s *scope) inclusions(k *kustomization) (paths []string) {
	for _, item := range k.items("resources", "bases", "components", "generators", "transformers", "validators") {
		paths = append(paths, s.resolve(k.folder, item.Value))
	}
	return slices.DeleteFunc(paths, func(path string) bool { return path == k.folder })
}

// folderOfKustomization gives the folder by the name under which the file was found, since the file may be a link.
func (s *scope) folderOfKustomization(path string) string {
	return s.host.RealPath(filepath.Dir(s.shown(path)))
}

// field gives the value of a key in any case, as kustomize matches it, or nil.
func field(mapping *tree.Node, key string) *tree.Node {
	for _, pair := range pairsOf(mapping) {
		if strings.EqualFold(pair.Key, key) {
			return pair.Value
		}
	}
	return nil
}

// textOf gives the value of a key as it is written, or "".
func textOf(mapping *tree.Node, key string) string {
	value := field(mapping, key)
	if value == nil || value.Is(tree.Null) {
		return ""
	}
	return value.Value
}

func itemsOf(list *tree.Node) []*tree.Node {
	if list == nil {
		return nil
	}
	return list.Items
}

func pairsOf(mapping *tree.Node) []tree.Pair {
	if mapping == nil {
		return nil
	}
	return mapping.Pairs
}

// eachScalar visits the scalars at any depth, each with the key that it or its list is under.
func eachScalar(node *tree.Node, key string, visit func(key string, scalar *tree.Node)) {
	if node.Is(tree.String) || node.Is(tree.OtherScalar) {
		visit(key, node)
	}
	for _, item := range node.Items {
		eachScalar(item, key, visit)
	}
	for _, pair := range node.Pairs {
		eachScalar(pair.Value, pair.Key, visit)
	}
}

// kustomizationAt gives the kustomization whose file is at path, or nil.
func (s *scope) kustomizationAt(path string) *kustomization {
	if !kustomize.IsFileName(filepath.Base(path)) {
		return nil
	}
	return s.kustomization(filepath.Dir(path))
}
