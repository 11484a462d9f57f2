package policy

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v3"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/internal/base/text"
)

// isYAML goes by the file's name, and by its first character if the name says nothing.
func isYAML(path string, data []byte) bool {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".json":
		return false
	case ".yaml", ".yml":
		return true
	}
	decoded, _ := text.Decode(data) // the reader reports a damaged encoding
	return !bytes.HasPrefix(bytes.TrimSpace(decoded), []byte("{"))
}

// readYAML gives the tree that the same policy has in JSON.
func readYAML(data []byte) (node, error) {
	data, err := text.Decode(data)
	if err != nil {
		return node{}, err
	}
	switch {
	case !utf8.Valid(data):
		return node{}, fault.Invalidf("the text is not UTF-8").WithHint("save the file as UTF-8")
	case bytes.HasPrefix(bytes.TrimSpace(data), []byte("```")):
		return node{}, fault.Invalidf("the text begins with a Markdown fence").
			WithHint("remove the fence around the YAML")
	}
	decoder := yaml.NewDecoder(bytes.NewReader(bytes.TrimRight(data, "\x00\x1a")))
	var document yaml.Node
	err = decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return node{}, errors.New("the file is empty")
	}
	if err != nil {
		return node{}, err
	}
	if err := checkNoFurtherDocument(decoder); err != nil {
		return node{}, err
	}
	return new(yamlReader).value(document.Content[0], 0)
}

// withLikelyCause puts a tab or a no-break space first, if one may be why a policy in YAML cannot be read.
func (f *policyFile) withLikelyCause(err error, data []byte) error {
	decoded, _ := text.Decode(data) // a damaged encoding is the cause itself
	_, syntaxErr := readYAML(data)
	mistake, found := text.FindMistake(string(decoded), syntaxErr == nil)
	mayBeCause := syntaxErr != nil || mistake.What == text.HasNoBreakSpace
	if !found || !mayBeCause || fault.Hint(syntaxErr) != "" {
		return err
	}
	return f.errorf(mistake.Line, "the policy cannot be read, probably because this line %s", mistake.What).
		WithDetail("%s", err).
		WithHint("indent and separate with plain spaces, and start comments with #")
}

// checkNoFurtherDocument allows only empty ones, such as a last "---" makes.
func checkNoFurtherDocument(decoder *yaml.Decoder) error {
	for {
		var further yaml.Node
		err := decoder.Decode(&further)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case further.Content[0].ShortTag() != "!!null":
			return fmt.Errorf("line %d: there is a second YAML document after the policy", further.Line)
		}
	}
}

// yamlReader counts values as aliases repeat them.
type yamlReader struct{ values, textSize int }

func (r *yamlReader) value(y *yaml.Node, depth int) (node, error) {
	r.values++
	r.textSize += len(y.Value)
	if r.values > maxValues || r.textSize > maxPolicySize || depth > strictjson.MaxDepth {
		return node{}, fmt.Errorf("line %d: with its aliases expanded, the policy is past "+
			"the limit of %d values, %d bytes or %d levels of nesting",
			y.Line, maxValues, maxPolicySize, strictjson.MaxDepth)
	}
	n := node{kind: jsontext.KindString, line: y.Line, text: y.Value}
	tag := y.ShortTag()
	switch {
	case y.Kind == yaml.AliasNode:
		return r.value(y.Alias, depth+1)
	case y.Kind == yaml.MappingNode:
		return r.mapping(y, depth)
	case y.Kind == yaml.SequenceNode:
		n.kind = jsontext.KindBeginArray
		for _, item := range y.Content {
			child, err := r.value(item, depth+1)
			if err != nil {
				return node{}, err
			}
			n.children = append(n.children, child)
		}
	case tag == "!!null":
		n.kind = jsontext.KindNull
		n.text = ""
	case tag == "!!int", tag == "!!float":
		n.kind = jsontext.KindNumber
	case tag == "!!bool" && strings.EqualFold(y.Value, "true"):
		n.kind = jsontext.KindTrue
	case tag == "!!bool":
		n.kind = jsontext.KindFalse
	case tag != "!!str" && tag != "!!timestamp":
		return node{}, fmt.Errorf("line %d: the YAML tag %q is not supported", y.Line, tag)
	}
	return n, nil
}

func (r *yamlReader) mapping(y *yaml.Node, depth int) (node, error) {
	n := node{kind: jsontext.KindBeginObject, line: y.Line}
	seen := map[string]bool{}
	for i := 0; i+1 < len(y.Content); i += 2 {
		key := y.Content[i]
		switch {
		case key.Kind != yaml.ScalarNode || key.ShortTag() == "!!merge":
			return node{}, fmt.Errorf("line %d: a key must be plain text; merge keys (<<) are not supported",
				key.Line)
		case seen[key.Value]:
			return node{}, fmt.Errorf("line %d: duplicate key %q", key.Line, key.Value)
		}
		child, err := r.value(y.Content[i+1], depth+1)
		if err != nil {
			return node{}, err
		}
		seen[key.Value] = true
		child.name = key.Value
		child.line = key.Line
		n.children = append(n.children, child)
	}
	return n, nil
}
