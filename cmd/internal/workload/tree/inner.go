package tree

import (
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// Inner reads a string as one mapping in YAML or JSON, such as a chart's values, with every place in the
// outer file. It gives nil for anything else, and for a string with a template or with what may be an
// anchor, whose cost would escape the file's limits.
func (n *Node) Inner() *Node {
	written, err := n.Text("the string")
	if err != nil || n.Templated() || strings.Contains(n.Value, "&") && strings.Contains(n.Value, "*") {
		return nil
	}
	file, err := source.NewFile(n.Place.File.Path, []byte(n.Value))
	if err != nil || file.Content != n.Value {
		return nil
	}
	documents, err := Parse(file)
	if err != nil || len(documents) != 1 || !documents[0].Is(Mapping) {
		return nil
	}
	documents[0].moveInto(written, n.Place)
	return documents[0]
}

// moveInto changes places in a string to those in the file that has the string, at start.
func (n *Node) moveInto(written source.Text, start source.Place) {
	if n.Kind == String {
		from := n.contentStart()
		text := source.External(n.Value)
		if strings.HasPrefix(written.Value[from:], n.Value) {
			text = written.Slice(from, from+len(n.Value))
		}
		n.text = &text
	}
	n.Place = written.PlaceOf(min(n.Place.Offset, len(written.Value)-1))
	if n.Place.File == nil {
		n.Place = start
	}
	for _, item := range n.Items {
		item.moveInto(written, start)
	}
	for _, pair := range n.AllPairs() {
		pair.Value.moveInto(written, start)
	}
}
