package tree

import "github.com/signet-oci/signet/cmd/internal/workload/source"

// Scalar makes a value that was worked out rather than parsed. It is reported at place,
// and can be edited only where text says that it is spelled.
func Scalar(kind Kind, text source.Text, place source.Place) Node {
	return Node{Kind: kind, Value: text.Value, Place: place, Size: 1, text: &text}
}
