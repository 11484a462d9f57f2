package render

import (
	"cmp"
	"os"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/kubernetes"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

const bulkSize = 1 << 20

// recover reports a target that does not build, and checks as much of it as can be.
// That is all of it if the kustomization changes no image, so then a warning is enough.
func (r *Renderer) recover(t target, failure *kustomize.Failure) {
	s := r.scope
	k := s.kustomization(t.folder)
	cause := cmp.Or(failure.Cause, "kustomize's reason is not shown, since it may quote a secret")
	if !t.isPlain() {
		err := fault.Invalidf("%s does not build as this object deploys it: %s", s.shown(t.folder), cause)
		r.host.Found.Fail(t.deployer.Place, "", err)
		if k != nil {
			r.build(target{folder: t.folder, above: t.above})
		}
		return
	}
	if !s.discovered {
		cause = cmp.Or(failure.Cause, "kustomize fails")
	}
	if s.leavesImages(k, map[*kustomization]bool{}) {
		const warning = "the kustomization does not build, so its parts are read one by one: %s"
		r.host.Found.Warnf(k.document.Place, warning, cause)
	} else {
		err := fault.Invalidf("the kustomization does not build: %s", cause)
		if s.discovered {
			const hint = "mend it, or leave it out with --exclude; to see all that kustomize says, run with -f %s"
			err = err.WithHint(hint, k.file().Path)
		} else if failure.Message != "" {
			err = err.WithDetail("%.2000s", failure.Message)
		}
		r.host.Found.Fail(k.document.Place, "", err)
	}
	r.readParts(k)
	r.addEntries(k.entries())
}

// leavesImages reports whether neither a kustomization nor any of its components changes an image.
func (s *scope) leavesImages(k *kustomization, seen map[*kustomization]bool) bool {
	if k == nil || seen[k] {
		return k != nil
	}
	seen[k] = true
	mayChange := func(item *tree.Node) bool {
		return !s.leavesImages(s.kustomization(s.resolve(k.folder, item.Value)), seen)
	}
	return kubernetes.LeavesImages(k.document) && !slices.ContainsFunc(k.items("components"), mayChange)
}

// isBulk reports whether a kustomization only gathers large files. A build would change
// no image in them, and takes time that grows with the square of the number of objects.
func (s *scope) isBulk(k *kustomization) bool {
	var size int64
	for _, item := range k.items("resources") {
		info, err := os.Stat(s.resolve(k.folder, item.Value))
		if err == nil && info.Mode().IsRegular() {
			size += info.Size()
		}
	}
	addsObjects := len(k.items("components", "configMapGenerator")) > 0
	return size > bulkSize && !addsObjects && kubernetes.LeavesImages(k.document)
}

// readUnbuilt reads a component that no build has taken in.
func (r *Renderer) readUnbuilt(k *kustomization) {
	const warning = "no build takes in this component, so only the images that its files spell out are verified"
	r.host.Found.Warnf(k.document.Place, warning)
	r.readParts(k)
}

// readParts reads the files of a kustomization that is not built, and builds its bases on their own.
func (r *Renderer) readParts(k *kustomization) {
	s := r.scope
	s.consumed[k.path] = true
	for _, item := range k.items("resources", "bases", "components") {
		path := s.resolve(k.folder, item.Value)
		base := s.kustomization(path)
		switch {
		case base != nil && base.isComponent() && !s.consumed[base.path]:
			r.readParts(base)
		case base != nil && !base.isComponent():
			r.build(target{folder: path})
		case base == nil:
			r.readResource(k, item, path)
		}
	}
	for _, item := range k.items("patches", "patchesStrategicMerge") {
		r.readPatch(k, s.resolve(k.folder, cmp.Or(textOf(item, "path"), item.Value)))
	}
}

func (s *scope) mayRead(k *kustomization, path string) bool {
	return s.lists(path) || files.IsWithin(s.repository.root, path) || files.IsWithin(k.folder, path)
}

func (r *Renderer) readResource(k *kustomization, item *tree.Node, path string) {
	s := r.scope
	switch {
	case s.has(path):
		return // a folder without a kustomization, whose files are read like any others
	case kustomize.LooksRemote(item.Value) && !isRegular(path):
		r.reportOmissions([]kustomize.Omission{{Kustomization: k.path, Entry: item.Value, Reason: kustomize.Remote}})
		return
	case !s.mayRead(k, path) || s.open(path) == nil:
		err := fault.Invalidf("the resource is missing, or is no file in the repository").
			WithHint("add the file or remove this entry; if a program writes the file, run that program first")
		r.host.Found.Fail(item.Place, "", err)
		return
	}
	s.consumed[path] = true
	r.follow(s.findDeployers(path), nil)
	r.host.ReadFile(s.open(path))
}

// readPatch finds the images that a patch spells out. What it leaves out is no error, since it is no whole object.
func (r *Renderer) readPatch(k *kustomization, path string) {
	s := r.scope
	if !s.mayRead(k, path) || s.consumed[path] {
		return
	}
	s.consumed[path] = true
	found := r.host.Found
	start := len(found.Images)
	r.host.Read(s.documents(path))
	spelled := slices.DeleteFunc(found.Images[start:], func(image source.Image) bool { return image.Err != nil })
	found.Images = found.Images[:start+len(spelled)]
}
