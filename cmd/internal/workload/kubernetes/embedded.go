package kubernetes

import (
	"regexp"
	"strings"
	"sync"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

var (
	imageKey   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[iI]mage["']?\s*:`) })
	expression = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\{\{[^{}\n]*\}\}`) })
	anchor     = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:^|[\s\[{,:?])&[\w-]`) })
)

// manifestInString reads an object, or a patch to a pod, that is written as a string, as in Argo Workflows.
func (w walker) manifestInString(node *tree.Node) {
	if !imageKey().MatchString(node.Value) {
		return
	}
	written, err := node.Text("the manifest")
	var inner source.Findings
	if err == nil {
		err = w.readEmbedded(&inner, written.Value, node.Place.File)
	}
	if err != nil {
		err = fault.Invalidf("the manifest in this string has an image, but cannot be read: %w", err)
		w.found.Fail(node.Place, "", err)
		node.Take()
		return
	}
	for _, image := range inner.Images {
		w.addEmbedded(node, written, image)
	}
}

// addEmbedded records an image from the string in node, at its place in the outer file.
func (w walker) addEmbedded(node *tree.Node, written source.Text, image source.Image) {
	place := written.PlaceOf(min(image.Place.Offset, len(written.Value)-1))
	if place.File == nil {
		place = node.Place
	}
	pinPlace, err := image.PinPlace()
	end := min(pinPlace.Offset, len(written.Value))
	isWrittenPlainly := err == nil && strings.HasSuffix(written.Value[:end], image.Reference)
	switch {
	case image.Err != nil && image.Doubt != "":
		w.found.Unknown(place, "", image.Doubt)
	case image.Doubt != "":
		w.found.Guess(place, source.External(image.Reference), image.Doubt)
	case image.Err != nil:
		w.found.Fail(place, "", image.Err)
		node.Take()
	case isWrittenPlainly:
		w.found.Add(place, written.Slice(pinPlace.Offset-len(image.Reference), end))
	default:
		w.found.Add(place, source.External(image.Reference))
	}
}

// readEmbedded takes no aliases or further strings, whose cost would escape the file's limits.
func (w walker) readEmbedded(found *source.Findings, manifest string, outer *source.File) error {
	if w.embedded || anchor().MatchString(manifest) {
		return fault.Invalidf("it has an anchor, or is inside another such string")
	}
	// Expressions are filled in before the manifest is parsed. One in an image stays an error.
	masked := expression().ReplaceAllStringFunc(manifest, func(s string) string { return strings.Repeat("$", len(s)) })
	file, err := source.NewFile("the string", []byte(masked))
	if err != nil {
		return err
	}
	file.Discovered = outer.Discovered
	documents, err := tree.Parse(file)
	inner := walker{found: found, ignoredKinds: w.ignoredKinds, embedded: true}
	for _, document := range documents {
		inner.top(document, fragment)
	}
	return err
}
