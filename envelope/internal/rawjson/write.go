package rawjson

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// Writer builds one compact object. The first failure is kept for Close.
type Writer struct {
	members [][]byte
	err     error
}

// String adds a string member.
func (w *Writer) String(name, value string) {
	quoted, err := jsontext.AppendQuote(nil, value)
	w.add(name, quoted, err)
}

// Value adds a member whose value is JSON already. Its strings and numbers stay as they are spelled.
func (w *Writer) Value(name string, value []byte) {
	compact := jsontext.Value(value).Clone()
	err := compact.Compact(jsontext.AllowDuplicateNames(false), jsontext.AllowInvalidUTF8(false))
	w.add(name, compact, err)
}

// List adds a member whose value is a list of JSON values.
func (w *Writer) List(name string, items [][]byte) { w.Value(name, enclose('[', items, ']')) }

// Members adds all the members of object.
func (w *Writer) Members(object Object) {
	for _, member := range object {
		w.Value(member.Name, member.Value)
	}
}

func (w *Writer) add(name string, value []byte, err error) {
	var member []byte
	if err == nil {
		member, err = jsontext.AppendQuote(nil, name)
	}
	if err != nil && w.err == nil {
		w.err = fmt.Errorf("%q: %w", name, err)
	}
	w.members = append(w.members, slices.Concat(member, []byte(":"), value))
}

// Close returns the object.
func (w *Writer) Close() ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	if len(w.members) > maxMembers {
		return nil, fmt.Errorf("it has more than the limit of %d members", maxMembers)
	}
	return enclose('{', w.members, '}'), nil
}

func enclose(opening byte, items [][]byte, closing byte) []byte {
	return slices.Concat([]byte{opening}, bytes.Join(items, []byte(",")), []byte{closing})
}
