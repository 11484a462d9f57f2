// Package rawjson takes a JSON wrapper apart without copying its values, and
// keeps the members that nobody asked for so that they can be written again.
// It also writes the canonical forms that in-toto and Matrix sign.
package rawjson

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/base/strictjson"
)

// maxMembers is the most members that a wrapper or one of its signatures may have.
const maxMembers = 256

// Object is the members of a JSON object, in order. Values share the input's memory.
type Object []Member

// Member is a name and its valid JSON value.
type Member struct {
	Name  string
	Value jsontext.Value
}

// ParseObject reads one object. Duplicate names at any depth, invalid UTF-8,
// trailing data and a known name in another case are errors.
func ParseObject(data []byte, known ...string) (Object, error) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data)) // read in place
	first, err := decoder.ReadToken()
	if err != nil {
		return nil, strictjson.Explain(data, err)
	}
	if first.Kind() != '{' {
		return nil, errors.New("it is not a JSON object")
	}
	var object Object
	for decoder.PeekKind() != '}' {
		if len(object) == maxMembers {
			return nil, fmt.Errorf("it has more than the limit of %d members", maxMembers)
		}
		member, err := readMember(decoder, data, known)
		if err != nil {
			return nil, strictjson.Explain(data, err)
		}
		object = append(object, member)
	}
	if _, err := decoder.ReadToken(); err != nil {
		return nil, strictjson.Explain(data, err)
	}
	if err := checkEnd(decoder, data); err != nil {
		return nil, err
	}
	return object, nil
}

func checkEnd(decoder *jsontext.Decoder, data []byte) error {
	rest := bytes.TrimLeft(data[decoder.InputOffset():], " \t\r\n")
	if len(rest) > 0 {
		return fmt.Errorf("%s: more data follows the JSON value", strictjson.Position(data, int64(len(data)-len(rest))))
	}
	return nil
}

func readMember(decoder *jsontext.Decoder, data []byte, known []string) (Member, error) {
	token, err := decoder.ReadToken()
	if err != nil {
		return Member{}, err
	}
	name := token.String()
	for _, spelling := range known {
		if name != spelling && strings.EqualFold(name, spelling) {
			return Member{}, fmt.Errorf("JSON key %q must be spelled %q", name, spelling)
		}
	}
	value, err := readValue(decoder, data)
	return Member{Name: name, Value: value}, err
}

// readValue points into data, since the decoder's own slice is good for one call only.
func readValue(decoder *jsontext.Decoder, data []byte) (jsontext.Value, error) {
	value, err := decoder.ReadValue()
	if err != nil {
		return nil, err
	}
	end := int(decoder.InputOffset())
	return data[end-len(value) : end : end], nil
}

// Get returns a member's value, or nil if there is no such member.
func (o Object) Get(name string) jsontext.Value {
	for _, member := range o {
		if member.Name == name {
			return member.Value
		}
	}
	return nil
}

// Has reports whether a member is present and not null.
func (o Object) Has(name string) bool {
	value := o.Get(name)
	return value != nil && value.Kind() != 'n'
}

// Bytes returns the content of a required string. It is copied only if it has escapes.
func (o Object) Bytes(name string) ([]byte, error) {
	value, err := o.require(name, '"', "a string")
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(value, '\\') < 0 {
		return value[1 : len(value)-1], nil
	}
	return jsontext.AppendUnquote(nil, value)
}

// OptionalString returns a string, or "" if the member is absent or null.
func (o Object) OptionalString(name string) (string, error) {
	if !o.Has(name) {
		return "", nil
	}
	content, err := o.Bytes(name)
	return string(content), err
}

// List returns the items of a required list, which may have at most limit.
func (o Object) List(name string, limit int) ([]jsontext.Value, error) {
	list, err := o.require(name, '[', "a list")
	if err != nil {
		return nil, err
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(list))
	if _, err := decoder.ReadToken(); err != nil {
		return nil, err
	}
	var items []jsontext.Value
	for decoder.PeekKind() != ']' {
		if len(items) == limit {
			return nil, fmt.Errorf("it has more than the limit of %d %s", limit, name)
		}
		item, err := readValue(decoder, list)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

func (o Object) require(name string, kind jsontext.Kind, what string) (jsontext.Value, error) {
	value := o.Get(name)
	if value == nil {
		return nil, fmt.Errorf("it has no member %q", name)
	}
	if value.Kind() != kind {
		return nil, fmt.Errorf("%q must be %s", name, what)
	}
	return value, nil
}

// Without returns the other members, copied so that the input can be freed.
func (o Object) Without(names ...string) Object {
	var rest Object
	for _, member := range o {
		if !slices.Contains(names, member.Name) {
			rest = append(rest, Member{Name: member.Name, Value: member.Value.Clone()})
		}
	}
	return rest
}
