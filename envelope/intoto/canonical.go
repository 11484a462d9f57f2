package intoto

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/strictjson"
)

// canonical rewrites a JSON value as OLPC canonical JSON: no space, members in
// code point order, only integers, and only `"` and `\` escaped. Control
// characters stand raw, so the result may not be JSON.
func canonical(value []byte) ([]byte, error) {
	c := canonicalizer{decoder: jsontext.NewDecoder(bytes.NewBuffer(value)), out: make([]byte, 0, len(value))}
	if err := c.value(); err != nil {
		return nil, strictjson.Explain(value, err)
	}
	return c.out, nil
}

type canonicalizer struct {
	decoder *jsontext.Decoder
	out     []byte
	scratch []byte
}

// span is where a member stands among those of its object.
type span struct {
	name       string
	start, end int
}

func (c *canonicalizer) value() error {
	token, err := c.decoder.ReadToken()
	if err != nil {
		return err
	}
	if c.decoder.StackDepth() > strictjson.MaxDepth {
		return fmt.Errorf("JSON is nested more than %d levels deep", strictjson.MaxDepth)
	}
	switch token.Kind() {
	case '{':
		return c.object()
	case '[':
		return c.list()
	case '"':
		c.quote(token.String())
	case '0':
		return c.number(token.String())
	default:
		c.out = append(c.out, token.String()...)
	}
	return nil
}

func (c *canonicalizer) quote(s string) {
	c.out = append(c.out, '"')
	for i := range len(s) {
		if s[i] == '"' || s[i] == '\\' {
			c.out = append(c.out, '\\')
		}
		c.out = append(c.out, s[i])
	}
	c.out = append(c.out, '"')
}

func (c *canonicalizer) number(literal string) error {
	if strings.ContainsAny(literal, ".eE") {
		return fmt.Errorf("the number %.40s at %.200q is not written as an integer", literal, c.decoder.StackPointer())
	}
	if literal == "-0" {
		literal = "0"
	}
	c.out = append(c.out, literal...)
	return nil
}

func (c *canonicalizer) list() error {
	c.out = append(c.out, '[')
	for first := true; c.decoder.PeekKind() != ']'; first = false {
		if !first {
			c.out = append(c.out, ',')
		}
		if err := c.value(); err != nil {
			return err
		}
	}
	return c.close(']')
}

func (c *canonicalizer) object() error {
	c.out = append(c.out, '{')
	base := len(c.out)
	var members []span
	for c.decoder.PeekKind() != '}' {
		if len(members) > 0 {
			c.out = append(c.out, ',')
		}
		name, err := c.decoder.ReadToken()
		if err != nil {
			return err
		}
		member := span{name: name.String(), start: len(c.out) - base}
		c.quote(member.name)
		c.out = append(c.out, ':')
		if err := c.value(); err != nil {
			return err
		}
		member.end = len(c.out) - base
		members = append(members, member)
	}
	c.sort(base, members)
	return c.close('}')
}

// sort reorders in place the members that were written from base on.
func (c *canonicalizer) sort(base int, members []span) {
	byName := func(a, b span) int { return strings.Compare(a.name, b.name) }
	if slices.IsSortedFunc(members, byName) {
		return
	}
	slices.SortFunc(members, byName)
	c.scratch, c.out = append(c.scratch[:0], c.out[base:]...), c.out[:base]
	for i, member := range members {
		if i > 0 {
			c.out = append(c.out, ',')
		}
		c.out = append(c.out, c.scratch[member.start:member.end]...)
	}
}

func (c *canonicalizer) close(bracket byte) error {
	c.out = append(c.out, bracket)
	_, err := c.decoder.ReadToken()
	return err
}
