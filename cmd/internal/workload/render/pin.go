package render

import (
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

// Insertion is text that adds one digest to a file.
type Insertion struct {
	Place source.Place
	Text  string
}

// pinner works out where the digests of rendered images go.
type pinner struct {
	*Renderer
	isPinnable func(*source.File) bool
	insertions []Insertion
	// additions are the new entries, for the kustomizations in extended.
	additions map[string][][]pair
	extended  []*kustomization
}

// Pin gives the insertions that pin those of images that were rendered, in the order in which those at one place
// are to be made, and the images that cannot be pinned, each with the reason. Digests has one for each reference.
func (r *Renderer) Pin(
	images []source.Image,
	digests map[string]digest.Digest,
	isPinnable func(*source.File) bool,
) (insertions []Insertion, failed []source.Image) {
	p := &pinner{Renderer: r, isPinnable: isPinnable, additions: map[string][][]pair{}}
	isWanted := map[use]bool{}
	for _, image := range images {
		if image.RenderedBy != "" {
			isWanted[useOf(image)] = true
		}
	}
	for _, b := range r.builds {
		hasOtherTags := namesWithSeveralTags(b.images)
		for _, image := range b.images {
			pinned := digests[image.Reference]
			if pinned == "" || !isWanted[useOf(image)] {
				continue
			}
			image.Err = p.pin(b, image, pinned.String(), hasOtherTags[split(image.Reference).name])
			if image.Err != nil {
				failed = append(failed, image)
			}
		}
	}
	for _, k := range p.extended {
		p.insertions = append(p.insertions, appendEntries(k.document, p.additions[k.path])...)
	}
	return p.insertions, failed
}

func useOf(image source.Image) use {
	return use{place: image.Place, value: image.Reference}
}

func namesWithSeveralTags(images []source.Image) map[string]bool {
	several := map[string]bool{}
	first := map[string]string{}
	for _, image := range images {
		name := split(image.Reference).name
		if first[name] == "" {
			first[name] = image.Reference
		}
		several[name] = several[name] || first[name] != image.Reference
	}
	return several
}

// pin puts the digest after the tag if that is in a file of this build alone, and otherwise into images.
func (p *pinner) pin(b *build, image source.Image, pinned string, hasOtherTags bool) error {
	if b.isChart {
		return fault.Invalidf("%s: cannot pin %s: it comes from a Helm chart", image.Place, image.Reference).
			WithHint("pin what is rendered, with: helm template CHART | signet pin -f -; or --exclude the chart")
	}
	reference := split(image.Reference)
	afterTag, unspelled := image.PinPlace()
	isEditable := unspelled == nil && p.isPinnable(afterTag.File)
	hasEntry := slices.ContainsFunc(b.entries, func(e entry) bool { return e.gives(reference) })
	reach := b.reached[useOf(image)]
	isReachable := reach != byNoEntry
	i := slices.IndexFunc(b.entries[:b.ownEntries], func(e entry) bool {
		isItsEntry := reach == byItsEntry && e.place() == image.Place
		return e.gives(reference) && (e.Name == reference.name || isItsEntry)
	})
	switch {
	case isEditable && !hasEntry && p.isOwn(b, afterTag.File):
	case isReachable && i >= 0 && p.update(b.entries[i], reference, pinned, hasOtherTags):
		return nil
	case isReachable && b.root != nil && p.isPinnable(b.root.file()):
		p.add(b.root, reference, pinned, hasOtherTags || b.isShared)
		return nil
	case !isEditable:
		const problem = "%s: cannot pin %s: images in a kustomization cannot reach it, and its tag is not " +
			"spelled out in a file that was named"
		return fault.Invalidf(problem, image.Place, image.Reference).
			WithHint("edit it so that it comes out as %s@%s", image.Reference, pinned)
	}
	p.insertions = append(p.insertions, Insertion{Place: afterTag, Text: "@" + pinned})
	return nil
}

// isOwn reports whether a file is in the folder of a build, and no other build takes it in.
func (p *pinner) isOwn(b *build, file *source.File) bool {
	path := p.host.RealPath(file.Path)
	return p.users[path] == 1 && files.IsWithin(b.folder, path)
}

// update adds the digest to an entry, and reports whether it could.
func (p *pinner) update(e entry, reference parts, pinned string, hasOtherTags bool) bool {
	setsTag := e.NewTag != ""
	if !p.isPinnable(e.node.Place.File) || hasOtherTags && !setsTag || field(e.node, "digest") != nil {
		return false
	}
	var pairs []pair
	if !setsTag && reference.tag != "" { // a digest alone would take the place of the tag
		pairs = append(pairs, pair{key: "newTag", value: reference.tag})
	}
	if e.node.Is(tree.Mapping) {
		p.insertions = append(p.insertions, extendMapping(e.node, append(pairs, pair{key: "digest", value: pinned})))
		return true
	}
	end, isSpelled := endOfString(e.node)
	if !isSpelled {
		return false
	}
	text := "@" + pinned
	if len(pairs) > 0 {
		text = ":" + reference.tag + text
	}
	p.insertions = append(p.insertions, Insertion{Place: end, Text: text})
	return true
}

// add gives a kustomization a further entry, which applies after the others. An exact one matches only this tag.
func (p *pinner) add(k *kustomization, reference parts, pinned string, exact bool) {
	added := []pair{{key: "name", value: reference.name}}
	if exact {
		added[0].value = reference.String()
	}
	if reference.tag != "" {
		added = append(added, pair{key: "newTag", value: reference.tag})
	}
	added = append(added, pair{key: "digest", value: pinned})
	if p.additions[k.path] == nil {
		p.extended = append(p.extended, k)
	}
	if !slices.ContainsFunc(p.additions[k.path], func(other []pair) bool { return slices.Equal(other, added) }) {
		p.additions[k.path] = append(p.additions[k.path], added)
	}
}
