// Package tree reads YAML and JSON into one form, with aliases and merge keys
// resolved and with the place of every value. The parsing is left to the YAML and JSON libraries.
package tree

import (
	"fmt"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	// MaxDepth bounds nesting, aliases included.
	MaxDepth = 256
	// MaxEntries bounds the keys and list items that are held at once. They are counted by
	// their punctuation before parsing, because the YAML parser has no bound on memory.
	MaxEntries = 500_000
	// MaxDocumentEntries is MaxEntries for one YAML document, which the parser holds whole.
	MaxDocumentEntries = 250_000
	// MaxAliased bounds the values that a file's aliases stand for, all told.
	MaxAliased = 1_000_000
	// MaxAnchored bounds the values that anchors keep between documents, in a file of more than MaxEntries.
	MaxAnchored = 100_000
	// MaxString bounds a string that is taken as an image, a path or a Dockerfile.
	MaxString = 64 << 10
	// bytesPerValue is the length of string that counts as one more value.
	bytesPerValue = 64
)

// Kind is the shape of a node.
type Kind uint8

// The kinds. Template is a mapping with a mapping or list for a key, which is how YAML reads {{ x }}.
const (
	Null Kind = iota
	String
	OtherScalar
	List
	Mapping
	Template
)

// Node is a value. Aliases share the node of their anchor. A nil node is an absent one.
type Node struct {
	Kind  Kind
	style style
	// Taken is set by a reader that has dealt with the node, so that nothing in it is guessed at.
	// It never hides a node from a reader, since an alias may use the node in another way.
	Taken bool
	// Tag is a local tag, such as Compose's !reset.
	Tag   string
	Value string
	Items []*Node
	Pairs []Pair
	// Shadowed are merged pairs that YAML drops, but that kubectl prefers
	// because the merge key comes after the key that should override it.
	// The pairs that repeat a key are among them.
	Shadowed []Pair
	// DuplicateKey is set on a YAML document that repeats a key below its top level.
	// It is an error for a reader that does not look at Shadowed.
	DuplicateKey *Error
	Place        source.Place
	// Size is the cost of walking the node with its aliases expanded.
	Size   int
	height int
	text   *source.Text
}

// Pair is an entry of a mapping.
type Pair struct {
	Key   string
	Value *Node
}

// Is reports whether the node is present and of that kind.
func (n *Node) Is(kind Kind) bool { return n != nil && n.Kind == kind }

// Get gives the value of a key, or nil.
func (n *Node) Get(key string) *Node {
	if n != nil {
		for _, pair := range n.Pairs {
			if pair.Key == key {
				return pair.Value
			}
		}
	}
	return nil
}

// AllPairs gives Pairs and Shadowed.
func (n *Node) AllPairs() []Pair {
	switch {
	case n == nil:
		return nil
	case len(n.Shadowed) == 0:
		return n.Pairs
	}
	return slices.Concat(n.Pairs, n.Shadowed)
}

// AllItems gives the items of a list, or none for a nil node.
func (n *Node) AllItems() []*Node {
	if n == nil {
		return nil
	}
	return n.Items
}

// Take sets Taken on a node that may be nil.
func (n *Node) Take() {
	if n != nil {
		n.Taken = true
	}
}

// StringAt gives the value of a key if that is a string, and otherwise "".
func (n *Node) StringAt(key string) string {
	if value := n.Get(key); value.Is(String) {
		return value.Value
	}
	return ""
}

// Expect gives an error, which calls the node what, unless the node is of that kind.
func (n *Node) Expect(kind Kind, what string) error {
	names := [...]string{
		Null:        "empty",
		String:      "a string",
		OtherScalar: "a number or other plain value",
		List:        "a list",
		Mapping:     "a mapping",
	}
	switch {
	case n.Kind == kind:
		return nil
	case n.Templated():
		return source.Unrendered(what)
	}
	return fault.Invalidf("%s must be %s, but is %s", what, names[kind], names[n.Kind])
}

// Templated reports whether the node is, or is a string with, a template expression.
func (n *Node) Templated() bool { return n.Kind == Template || source.TemplateIndex(n.Value) >= 0 }

// accountFor adds a child's size and height to the node's.
func (n *Node) accountFor(child *Node) error {
	n.Size += child.Size
	n.height = max(n.height, child.height+1)
	if n.height > MaxDepth {
		return tooDeep(n.Place)
	}
	return nil
}

// keySet finds the keys that one mapping has twice.
type keySet map[string]source.Place

func (s keySet) add(key string, place source.Place) error {
	if first, repeated := s[key]; repeated {
		return duplicate(key, place, first)
	}
	s[key] = place
	return nil
}

func duplicate(key string, place, first source.Place) *Error {
	problem := fmt.Sprintf("the key %s is a duplicate of the one at %s", place.File.Quote(key), first)
	return &Error{Place: place, Problem: problem}
}

// Parse reads all the documents of a file. Its errors are of type *Error.
func Parse(file *source.File) ([]*Node, error) {
	if !FitsWhole(file) {
		return nil, tooManyEntries(file.At(0), "file", MaxEntries)
	}
	var documents []*Node
	err := parse(file, sink{
		each:    func(document *Node) { documents = append(documents, document) },
		restart: func() { documents = nil },
	})
	if err != nil {
		return nil, err
	}
	return documents, nil
}

func parse(file *source.File, to sink) error {
	if !startsAsJSON(file.Content) {
		return parseYAML(file, to)
	}
	// JSON has escapes that YAML lacks, and YAML in flow style starts as JSON does.
	err := parseJSON(file, file.Content, to)
	if !isSyntax(err) {
		return err
	}
	if to.restart != nil {
		to.restart()
	}
	yamlErr := parseYAML(file, to)
	if isSyntax(yamlErr) {
		return err
	}
	return yamlErr
}

func startsAsJSON(content string) bool {
	start := strings.TrimLeft(content, " \t\r\n")
	return strings.HasPrefix(start, "{") || strings.HasPrefix(start, "[")
}

func countEntries(content string) (count int) {
	for i := range len(content) {
		switch content[i] {
		case ',', ':', '[', '{', '?':
			count++
		case '-':
			mayStartItem := i+1 == len(content) || content[i+1] <= ' ' || content[i+1] > '~'
			if mayStartItem {
				count++
			}
		}
	}
	return count
}
