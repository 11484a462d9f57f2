package tree

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

type yamlReader struct {
	cursor cursor
	// anchored lacks a node that is still being read.
	anchored map[*yaml.Node]*Node
	aliased  int
	// anchoredSize counts the values that anchors keep from one document to the next.
	anchoredSize int
	// isStream is set for a file that is too large to be held whole, so that its anchors need a limit.
	isStream bool
	// addedLines counts the lines so far that the parser was given to cut a List.
	addedLines int
	// duplicateKey is the first repeated key of the present document.
	duplicateKey *Error
}

func parseYAML(file *source.File, to sink) error {
	// As for kubectl, a joined file may have a byte-order mark on any document,
	// and a comment may be in a legacy code page. The cursor allows for both.
	content := strings.ReplaceAll(file.Content, "\n"+byteOrderMark, "\n")
	content = strings.Map(func(r rune) rune { return r }, content) // replaces each invalid byte
	cuts, err := planCuts(file, content, to.splitsLists)
	if err != nil {
		return err
	}
	decoder := yaml.NewDecoder(withCuts(content, cuts))
	r := yamlReader{cursor: newCursor(file), anchored: map[*yaml.Node]*Node{}}
	r.isStream = !FitsWhole(file)
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return syntaxError(file, err, r.addedLines)
		}
		root := document.Content[0]
		if r.addedLines < len(cuts) && root.Tag == cuts[r.addedLines].tag {
			r.addedLines++
		}
		if r.addedLines > 0 && root.Tag == itemTag && len(root.Content) == 1 {
			root = root.Content[0]
		}
		if err := r.document(root, to); err != nil {
			return err
		}
	}
}

func (r *yamlReader) document(root *yaml.Node, to sink) error {
	if r.isStream && r.anchoredSize > MaxAnchored {
		return errorAt(r.cursor.place(), "anchors hold more than the limit of %d values", MaxAnchored)
	}
	node, err := r.node(root, 0)
	if err != nil || node.Kind == Null {
		return err
	}
	node.DuplicateKey = cmp.Or(node.DuplicateKey, r.duplicateKey)
	r.duplicateKey = nil
	to.each(node)
	return nil
}

func syntaxError(file *source.File, err error, addedLines int) error {
	problem := strings.TrimPrefix(err.Error(), "yaml: ")
	line := 1
	if _, err := fmt.Sscanf(problem, "line %d:", &line); err == nil {
		_, problem, _ = strings.Cut(problem, ": ")
	}
	place := file.AtLine(line - addedLines - min(addedLines, 1))
	if strings.Contains(problem, "exceeded max depth") {
		return tooDeep(place)
	}
	// This is the parser's only message that quotes the file: an unquoted password may start with "*".
	if file.Discovered && strings.HasPrefix(problem, "unknown anchor") {
		problem = "an alias has no anchor"
	}
	return syntaxErrorAt(place, fmt.Sprintf("invalid YAML at or after this line: %.200s", problem))
}

func (r *yamlReader) node(in *yaml.Node, depth int) (*Node, error) {
	// An empty value has the position of whatever follows it; that of its key is more use.
	if in.Kind != yaml.ScalarNode || in.Value != "" {
		r.cursor.seek(in.Line-r.addedLines, in.Column)
	}
	if in.Kind == yaml.AliasNode {
		return r.alias(in)
	}
	node := &Node{Place: r.cursor.place(), Size: 1}
	if depth > MaxDepth {
		return nil, tooDeep(node.Place)
	}
	if !strings.HasPrefix(in.Tag, "!!") {
		node.Tag = in.Tag
	}
	var err error
	switch in.Kind {
	case yaml.SequenceNode:
		err = r.list(node, in, depth)
	case yaml.MappingNode:
		err = r.mapping(node, in, depth)
	default:
		scalar(node, in)
	}
	if in.Anchor != "" {
		r.anchored[in] = node
		r.anchoredSize += node.Size
	}
	return node, err
}

func (r *yamlReader) alias(in *yaml.Node) (*Node, error) {
	node := r.anchored[in.Alias]
	if node == nil {
		place := r.cursor.place()
		return nil, errorAt(place, "the alias %s is inside its own anchor", place.File.Quote("*"+in.Value))
	}
	r.aliased += node.Size
	if r.aliased > MaxAliased {
		return nil, errorAt(r.cursor.place(), "aliases expand to more than the limit of %d values", MaxAliased)
	}
	return node, nil
}

func scalar(node *Node, in *yaml.Node) {
	node.Value = in.Value
	node.Size = 1 + len(in.Value)/bytesPerValue
	switch {
	case in.Tag == "!!null":
	case in.Tag == "!!str" || node.Tag != "":
		node.Kind = String
	default:
		node.Kind = OtherScalar
	}
	switch {
	case in.Style&yaml.DoubleQuotedStyle != 0:
		node.style = doubleQuoted
	case in.Style&yaml.SingleQuotedStyle != 0:
		node.style = singleQuoted
	case in.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0:
		node.style = block
	}
}

func (r *yamlReader) list(node *Node, in *yaml.Node, depth int) error {
	node.Kind = List
	node.Items = slices.Grow(node.Items, len(in.Content))
	for i, content := range in.Content {
		item, err := r.child(node, content, depth)
		if err != nil {
			return err
		}
		in.Content[i] = nil // so that the document is not held twice
		node.Items = append(node.Items, item)
	}
	return nil
}

func (r *yamlReader) child(parent *Node, in *yaml.Node, depth int) (*Node, error) {
	child, err := r.node(in, depth+1)
	if err != nil {
		return nil, err
	}
	return child, parent.accountFor(child)
}

func (r *yamlReader) mapping(node *Node, in *yaml.Node, depth int) error {
	node.Kind = Mapping
	node.Pairs = slices.Grow(node.Pairs, len(in.Content)/2)
	keys := keySet{}
	var merged *Node
	var mergePlace source.Place
	for i := 0; i < len(in.Content); i += 2 {
		key, err := r.child(node, in.Content[i], depth)
		if err != nil {
			return err
		}
		place := r.cursor.place()
		value, err := r.child(node, in.Content[i+1], depth)
		if err != nil {
			return err
		}
		if key.Kind >= List {
			node.Kind = Template
			continue
		}
		keyErr := checkKey(in.Content[i], place)
		first, repeated := keys[key.Value]
		readsBothValues := repeated && depth > 0 && mayRepeat(key.Value)
		if readsBothValues && keyErr == nil {
			node.Shadowed = append(node.Shadowed, Pair{Key: key.Value, Value: value})
			r.duplicateKey = cmp.Or(r.duplicateKey, duplicate(key.Value, place, first))
			continue
		}
		if err := cmp.Or(keys.add(key.Value, place), keyErr); err != nil {
			return err
		}
		isMergeKey := key.Value == "<<" && (in.Content[i].Tag == "!!merge" || value.Kind >= List)
		clear(in.Content[i : i+2]) // so that the document is not held twice
		if isMergeKey {
			merged = value
			mergePlace = place
		} else {
			node.Pairs = append(node.Pairs, Pair{Key: key.Value, Value: value})
		}
	}
	if merged == nil {
		return nil
	}
	return merge(node, merged, keys, mergePlace)
}

// mayRepeat reports whether it is enough to read both values of a repeated key,
// such as the labels that Helm charts often repeat. The others decide how the rest is read.
func mayRepeat(key string) bool {
	return !slices.Contains([]string{"<<", "apiVersion", "kind", "image", "package"}, key)
}

// checkKey refuses a key in base64, which kubectl would decode and a reader would not recognize.
func checkKey(key *yaml.Node, place source.Place) error {
	if key.Tag == "!!binary" || key.Alias != nil && key.Alias.Tag == "!!binary" {
		return errorAt(place, "a key is tagged !!binary")
	}
	return nil
}

// merge adds the pairs of merged, a mapping or a list of them, that node lacks.
func merge(node, merged *Node, own keySet, place source.Place) error {
	from := []*Node{merged}
	if merged.Kind == List {
		from = merged.Items
	}
	taken := map[string]bool{}
	for _, mapping := range from {
		if mapping.Kind == Template {
			node.Kind = Template
		} else if mapping.Kind != Mapping {
			return errorAt(place, "the merge key << needs a mapping or a list of mappings")
		}
		node.Shadowed = append(node.Shadowed, mapping.Shadowed...)
		for _, pair := range mapping.Pairs {
			written, overridden := own[pair.Key]
			switch {
			case taken[pair.Key]:
			case !overridden:
				node.Pairs = append(node.Pairs, pair)
			case written.Offset < place.Offset:
				node.Shadowed = append(node.Shadowed, pair)
			}
			taken[pair.Key] = true
		}
	}
	return nil
}
