package render

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/text"
)

// start is where a deployment begins: a kustomization, a file with objects of Flux or Argo CD, or one with overrides.
type start struct {
	path          string
	kustomization *kustomization
	deployers     []*tree.Node
	overridden    *target
	// rank counts the folders around it that something elsewhere deploys.
	rank int
}

// buildAll builds the kustomizations that nothing includes, and those that Flux and Argo CD deploy.
func (r *Renderer) buildAll() {
	s := r.scope
	if r.opts.Kustomize == "" {
		return
	}
	kustomizations, manifests := s.findStarts()
	if len(kustomizations) > 0 && !r.findBuilder(s.shown(kustomizations[0].path)) {
		return
	}
	included := s.included(kustomizations)
	starts := slices.DeleteFunc(slices.Concat(kustomizations, manifests), func(candidate start) bool {
		k := candidate.kustomization
		return included[candidate.path] || k != nil && included[k.folder]
	})
	s.order(starts, manifests)
	// Only kustomizations that include each other are left after the starts.
	for _, next := range slices.Concat(starts, kustomizations) {
		switch k := next.kustomization; {
		case s.consumed[next.path]:
		case next.overridden != nil:
			r.deploy(*next.overridden)
		case k == nil:
			r.follow(next.deployers, nil)
		case k.isComponent():
			r.readUnbuilt(k)
		default:
			r.build(target{folder: k.folder})
		}
	}
}

func (s *scope) findStarts() (kustomizations, manifests []start) {
	for _, path := range s.paths {
		if kustomize.IsFileName(filepath.Base(s.shown(path))) {
			if k := s.kustomization(s.folderOfKustomization(path)); k != nil {
				kustomizations = append(kustomizations, start{path: k.path, kustomization: k})
				continue
			}
		}
		if overridden := s.targetOfSourceFile(path); overridden != nil {
			manifests = append(manifests, start{path: path, overridden: overridden})
		} else if deployers := s.findDeployers(path); len(deployers) > 0 {
			manifests = append(manifests, start{path: path, deployers: deployers})
		}
	}
	return kustomizations, manifests
}

// findDeployers gives the objects of Flux and Argo CD in a file, and notes the repositories that it names.
func (s *scope) findDeployers(path string) []*tree.Node {
	if !isManifestName(path) {
		return nil
	}
	data, err := files.Read(path, maxDeployerFileSize)
	decoded, _ := text.Decode(data) // the file's own reading reports a damaged encoding
	content := string(decoded)
	mayHaveOne := strings.Contains(content, ".toolkit.fluxcd.io/") || strings.Contains(content, "argoproj.io/v")
	if err != nil || !mayHaveOne {
		return nil
	}
	documents := s.documents(path)
	for _, document := range documents {
		if kindOf(document) == fluxRepository {
			name := document.Get("metadata").StringAt("name")
			s.repository.sources[name] = append(s.repository.sources[name], document.Get("spec").StringAt("url"))
		}
	}
	return slices.DeleteFunc(documents, func(document *tree.Node) bool { return !isDeployer(document) })
}

func isManifestName(path string) bool {
	extension := filepath.Ext(path)
	return extension == ".yaml" || extension == ".yml"
}

// included gives all that the kustomizations take in. What only a component takes in counts as well.
func (s *scope) included(kustomizations []start) map[string]bool {
	included := map[string]bool{}
	for _, each := range kustomizations {
		for _, path := range s.inclusions(each.kustomization) {
			included[path] = true
		}
	}
	return included
}

// order puts a start after whatever may deploy it, since that may also change it. Components, which
// Flux may add to any build, come last.
func (s *scope) order(starts, manifests []start) {
	isDeployed := map[string]bool{}
	for _, manifest := range manifests {
		for _, deployer := range manifest.deployers {
			targets, _ := s.targetsOf(deployer)
			for _, t := range targets {
				isDeployed[t.folder] = isDeployed[t.folder] || !files.IsWithin(t.folder, manifest.path)
			}
		}
	}
	for i, each := range starts {
		for folder := filepath.Dir(each.path); folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
			if isDeployed[folder] {
				starts[i].rank++
			}
		}
		if each.kustomization != nil && each.kustomization.isComponent() {
			starts[i].rank += len(isDeployed) + 1
		}
	}
	slices.SortStableFunc(starts, func(a, b start) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.stage(), b.stage()))
	})
}

// stage puts a file with overrides before the kustomization that it changes.
func (s start) stage() int {
	if s.overridden != nil {
		return 0
	}
	return 1
}
