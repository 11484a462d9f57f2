package render

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

const (
	fluxKustomization = "kustomize.toolkit.fluxcd.io/Kustomization"
	fluxRepository    = "source.toolkit.fluxcd.io/GitRepository"
	argoApplication   = "argoproj.io/Application"

	// maxDeployerFileSize is the size beyond which a file is not searched for objects of Flux and Argo CD.
	maxDeployerFileSize = 4 << 20
	// maxTargets bounds the builds for one folder, since the objects of Flux can multiply each other.
	maxTargets = 20_000
)

// target is a folder to build, with what Flux or Argo CD would change.
type target struct {
	folder    string
	overrides kustomize.Overrides
	variables variables
	// chart is set if Argo CD would render the folder with Helm.
	chart *chart
	// isShallow is set if the folders within one that has no kustomization are not deployed.
	isShallow bool
	// deployer is the object that points at the folder, or nil. It has entries, which are the overriding images.
	deployer *tree.Node
	entries  []entry
	// sourceFiles are the files in the folder from which Argo CD takes overrides.
	sourceFiles []string
	// above has the folders of the deployers that led here.
	above []string
}

// isPlain reports whether the folder is deployed as it is.
func (t target) isPlain() bool { return t.key() == target{folder: t.folder}.key() }

func (t target) key() string {
	key, _ := json.Marshal(struct { // it has only strings
		Folder    string
		Overrides kustomize.Overrides
		Variables variables
	}{t.folder, t.overrides, t.variables})
	return string(key)
}

func kindOf(object *tree.Node) string {
	group, _, _ := strings.Cut(object.StringAt("apiVersion"), "/")
	return group + "/" + object.StringAt("kind")
}

func isDeployer(object *tree.Node) bool {
	kind := kindOf(object)
	return kind == fluxKustomization || kind == argoApplication
}

// targetsOf gives the folders here that an object deploys, and reports whether they are certainly all that it does.
func (s *scope) targetsOf(deployer *tree.Node) (targets []target, complete bool) {
	if kindOf(deployer) == fluxKustomization {
		return s.fluxTargets(deployer)
	}
	return s.argoTargets(deployer)
}

// sourceFolder gives the folder at a path in a source, or "" if that is not here. Every
// repository has a root, so that is taken to be here only for a source that is known to be.
func (s *scope) sourceFolder(path string, kin kinship) string {
	folder := s.host.RealPath(filepath.Join(s.repository.root, path))
	if kin == foreign || kin == perhapsOwn && folder == s.repository.root || !s.has(folder) {
		return ""
	}
	return folder
}

// follow builds what the objects of Flux and Argo CD among objects deploy.
func (r *Renderer) follow(objects []*tree.Node, above []string) {
	s := r.scope
	followed := map[spot]bool{}
	for _, object := range objects {
		if !isDeployer(object) || slices.Contains(r.host.IgnoredKinds, object.StringAt("kind")) {
			continue
		}
		targets, complete := s.targetsOf(object)
		for _, t := range targets {
			t.above = append(slices.Clone(above), t.folder)
			deploysItself := slices.Contains(above, t.folder)
			if !deploysItself && !r.deploy(t) {
				complete = false
			}
		}
		here := spotOf(object.Place)
		twinIsFollowed, hasTwin := followed[here]
		followed[here] = complete && (twinIsFollowed || !hasTwin)
	}
	for here, complete := range followed { // only now, since a build may have met another form of the same object
		s.followed[here] = complete
	}
}

// deploy checks a target, and reports whether it could.
func (r *Renderer) deploy(t target) bool {
	isChecked := r.renderTarget(t)
	for _, path := range t.sourceFiles {
		r.scope.consumed[path] = r.scope.consumed[path] || isChecked
	}
	return isChecked
}

func (r *Renderer) renderTarget(t target) bool {
	s := r.scope
	hasKustomization := s.kustomization(t.folder) != nil
	switch {
	case len(s.built) >= maxTargets:
		return false
	case t.chart != nil:
		return r.opts.Helm != "" && r.renderChart(*t.chart)
	case !hasKustomization && t.isPlain():
		return r.deployParts(t)
	case !r.findBuilder(t.deployer.Place.File.Path):
		return false
	case !hasKustomization:
		t.overrides.Resources = s.fluxResources(t.folder)
		if len(t.overrides.Resources) == 0 {
			return false
		}
	}
	return r.build(t)
}

// deployParts checks a folder without a kustomization, whose files and kustomizations are applied as they are.
func (r *Renderer) deployParts(t target) bool {
	s := r.scope
	isChecked := true
	for _, path := range s.partsOf(t.folder) {
		switch {
		case s.kustomization(path) == nil:
			s.deployedAsIs[path] = s.deployedAsIs[path] || !t.isShallow || filepath.Dir(path) == t.folder
		case !t.isShallow:
			isChecked = r.renderTarget(target{folder: path, deployer: t.deployer, above: t.above}) && isChecked
		}
	}
	return isChecked
}

// partsOf lists what is deployed from a folder that has no kustomization: the
// manifests at any depth, and in place of the files of a folder with a kustomization, that folder.
func (s *scope) partsOf(folder string) (paths []string) {
	for _, path := range s.pathsBelow(folder) {
		part := path
		for dir := filepath.Dir(path); dir != folder; dir = filepath.Dir(dir) {
			if s.kustomization(dir) != nil {
				part = dir
			}
		}
		isManifest := part == path && (isManifestName(path) || filepath.Ext(path) == ".json")
		if isManifest || part != path && !s.kustomization(part).isComponent() {
			paths = append(paths, part)
		}
	}
	return slices.Compact(paths)
}

// addEdits takes over the fields that Flux and Argo CD have in common with a kustomization.
func (t *target) addEdits(spec *tree.Node) {
	for _, component := range itemsOf(spec.Get("components")) {
		t.overrides.Components = append(t.overrides.Components, component.Value)
	}
	for _, item := range itemsOf(spec.Get("patches")) {
		patch := kustomize.Patch{Path: item.StringAt("path"), Patch: item.StringAt("patch")}
		for _, pair := range pairsOf(item.Get("target")) {
			if patch.Target == nil {
				patch.Target = map[string]string{}
			}
			patch.Target[pair.Key] = pair.Value.Value
		}
		t.overrides.Patches = append(t.overrides.Patches, patch)
	}
}
