package render

import (
	"cmp"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// parts are those of a reference, as kustomize splits it.
type parts struct{ name, tag, digest string }

func split(reference string) (p parts) {
	p.name, p.digest, _ = strings.Cut(reference, "@")
	if colon := strings.LastIndex(p.name, ":"); colon > strings.LastIndex(p.name, "/") {
		p.tag = p.name[colon+1:]
		p.name = p.name[:colon]
	}
	return p
}

func (p parts) String() string {
	reference := p.name
	if p.tag != "" {
		reference += ":" + p.tag
	}
	if p.digest != "" {
		reference += "@" + p.digest
	}
	return reference
}

// entry is an item of images in a kustomization or in Flux, where it is a mapping, or in Argo CD, where it is a string.
type entry struct {
	kustomize.Image
	node *tree.Node
}

func entriesOf(items []*tree.Node) (entries []entry) {
	for _, item := range items {
		image := kustomize.Image{
			Name:    textOf(item, "name"),
			NewName: textOf(item, "newName"),
			NewTag:  textOf(item, "newTag"),
			Digest:  textOf(item, "digest"),
		}
		entries = append(entries, entry{Image: image, node: item})
	}
	return entries
}

func (k *kustomization) entries() []entry { return entriesOf(k.items("images", "imageTags")) }

// result is what the entry makes of an image, as far as it says.
func (e entry) result() parts {
	result := split(cmp.Or(e.NewName, e.Name))
	if e.NewTag != "" || e.Digest != "" {
		result.tag = e.NewTag
		result.digest = e.Digest
	}
	return split(result.String()) // a tag may carry a digest
}

// gives reports whether the entry can be what made an image. Another one may have renamed it before.
func (e entry) gives(image parts) bool {
	result := e.result()
	keepsTag := result.tag == "" && result.digest == ""
	return result.name == image.name && (keepsTag || result == image)
}

// explains reports whether the entry gives an image whole, or gives it when applied to original, which may be nil.
func (e entry) explains(image parts, original *tree.Node) bool {
	if e.NewTag != "" || e.Digest != "" {
		return e.gives(image)
	}
	renamed := parts{name: e.Name, tag: image.tag, digest: image.digest}
	return e.gives(image) && original != nil && original.Value == renamed.String()
}

// place is the line that one would edit to have another image.
func (e entry) place() source.Place {
	node := cmp.Or(field(e.node, "newTag"), field(e.node, "digest"), field(e.node, "newName"), e.node)
	return node.Place
}
