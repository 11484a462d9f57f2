package render

import (
	"path"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/kubernetes"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// imageSet has images by the last part of their names.
type imageSet map[string][]parts

func (s imageSet) add(image parts) {
	image.digest = ""
	if last := path.Base(image.name); !slices.Contains(s[last], image) {
		s[last] = append(s[last], image)
	}
}

// has reports whether the set has an image, with any digest.
func (s imageSet) has(image parts) bool {
	image.digest = ""
	return slices.Contains(s[path.Base(image.name)], image)
}

// completes reports whether the set has what a chart might make of a value, by adding
// a registry, a tag, or the usual "v" before or "-variant" after a tag.
func (s imageSet) completes(written parts) bool {
	return slices.ContainsFunc(s[path.Base(written.name)], func(image parts) bool {
		hasTag := strings.HasPrefix(strings.TrimPrefix(image.tag, "v")+"-", strings.TrimPrefix(written.tag, "v")+"-")
		return strings.HasSuffix("/"+image.name, "/"+written.name) && (hasTag || written.tag == "")
	})
}

// nameUndeployed names the images that went into the renderings from an index on, and came out of none.
func (r *Renderer) nameUndeployed(from int) {
	deployed := imageSet{}
	for _, image := range r.host.Found.Images[from:] {
		deployed.add(split(image.Reference))
	}
	r.guessAtUnusedValues(deployed)
	for _, k := range r.scope.changedBases {
		r.warnOfBase(k, deployed)
	}
}

// noteBases keeps the bases in the named folder whose images a build may have changed.
func (s *scope) noteBases(t target, inputs []string) {
	var bases []*kustomization
	mayChange := !t.isPlain()
	for _, path := range inputs {
		k := s.kustomizationAt(path)
		if k == nil {
			continue
		}
		mayChange = mayChange || !kubernetes.LeavesImages(k.document)
		if k.folder != t.folder && s.lists(path) && !k.isComponent() && !slices.Contains(s.changedBases, k) {
			bases = append(bases, k)
		}
	}
	if mayChange {
		s.changedBases = append(s.changedBases, bases...)
	}
}

// warnOfBase names the images that a base has by itself, since no file shows whether someone deploys it so.
// One without a tag is taken for a placeholder.
func (r *Renderer) warnOfBase(k *kustomization, known imageSet) {
	s := r.scope
	t := target{folder: k.folder}
	if _, tried := s.built[t.key()]; tried {
		return
	}
	objects, _ := s.locateObjects(&build{root: k}, t, r.client.Build(r.request(t))) // a base need not build alone
	var found source.Findings
	for _, object := range objects {
		kubernetes.Read(&found, object, r.host.IgnoredKinds)
	}
	for _, image := range found.Images {
		reference := split(image.Reference)
		if image.Err != nil || reference.name == image.Reference || known.has(reference) {
			continue
		}
		known.add(reference)
		const warning = "%s is not verified, since every overlay replaces it; " +
			"if you deploy the base by itself, add -f %s"
		r.host.Found.Warnf(image.Place, warning, image.Reference, s.shown(k.folder))
	}
}
