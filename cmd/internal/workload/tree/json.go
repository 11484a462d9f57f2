package tree

import (
	"errors"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

type jsonReader struct {
	file *source.File
	// content is that of the file, or the same with some of it blanked out.
	content string
	decoder *jsontext.Decoder
	to      sink
	// held counts the values of the present document.
	held int
}

// parseJSON reads any number of objects and arrays, one after the other, as kubectl does.
func parseJSON(file *source.File, content string, to sink) error {
	decoder := jsontext.NewDecoder(
		strings.NewReader(content),
		jsontext.AllowDuplicateNames(true),
		jsontext.AllowInvalidUTF8(true),
	)
	for {
		r := jsonReader{file: file, content: content, decoder: decoder, to: to}
		document, err := r.value(true)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if document.Kind != List && document.Kind != Mapping {
			return syntaxErrorAt(document.Place, "invalid JSON: a stray value follows the document")
		}
		to.each(document)
	}
}

func (r *jsonReader) token() (jsontext.Token, source.Place, error) {
	rest := r.content[r.decoder.InputOffset():]
	rest = strings.TrimLeft(rest, " \t\r\n,:")
	place := r.file.At(len(r.content) - len(rest))
	token, err := r.decoder.ReadToken()
	atCleanEnd := errors.Is(err, io.EOF) && r.decoder.StackDepth() == 0
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		err = syntaxErrorAt(r.file.At(int(syntax.ByteOffset)), r.describe(syntax.Err))
	} else if err != nil && !atCleanEnd {
		err = syntaxErrorAt(place, r.describe(err))
	}
	return token, place, err
}

// describe leaves out the decoder's words for a discovered file, since they quote a few of its characters.
func (r *jsonReader) describe(err error) string {
	if r.file.Discovered {
		return "invalid JSON"
	}
	return "invalid JSON: " + err.Error()
}

// value reads the next value. If it mayListObjects, those are handed on at once where the sink allows it.
func (r *jsonReader) value(mayListObjects bool) (*Node, error) {
	token, place, err := r.token()
	if err != nil {
		return nil, err
	}
	r.held++
	if r.held > MaxEntries+1 { // the document itself is no entry
		return nil, tooManyEntries(place, "document", MaxEntries)
	}
	node := &Node{Place: place, Size: 1}
	switch token.Kind() {
	case '{':
		node.Kind = Mapping
		return node, r.members(node, '}', false)
	case '[':
		node.Kind = List
		return node, r.members(node, ']', mayListObjects && r.to.splitsLists)
	case '"':
		node.Kind = String
		node.style = doubleQuoted
		node.Value = token.String()
		node.Size += len(node.Value) / bytesPerValue
	case 'n':
	default:
		node.Kind = OtherScalar
		node.Value = token.String()
	}
	return node, nil
}

func (r *jsonReader) members(node *Node, closer jsontext.Kind, handsOn bool) error {
	if r.decoder.StackDepth() > MaxDepth {
		return tooDeep(node.Place)
	}
	keys := keySet{}
	for r.decoder.PeekKind() != closer {
		if err := r.member(node, keys, handsOn); err != nil {
			return err
		}
	}
	_, _, err := r.token()
	return err
}

func (r *jsonReader) member(node *Node, keys keySet, handsOn bool) error {
	var key string
	if node.Kind == Mapping {
		token, place, err := r.token()
		if err != nil {
			return err
		}
		key = token.String()
		if err := keys.add(key, place); err != nil {
			return err
		}
	}
	heldBefore := r.held
	value, err := r.value(key == "items" && r.decoder.StackDepth() == 1)
	if err != nil {
		return err
	}
	if handsOn && value.Get("apiVersion") != nil && value.Get("kind") != nil {
		r.to.each(value)
		r.held = heldBefore
		return nil
	}
	if node.Kind == Mapping {
		node.Pairs = append(node.Pairs, Pair{Key: key, Value: value})
	} else {
		node.Items = append(node.Items, value)
	}
	return node.accountFor(value)
}
