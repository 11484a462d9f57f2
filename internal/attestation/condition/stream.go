package condition

import (
	"bytes"
	"fmt"
	"iter"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// stream reads JSON in one pass. It keeps the first error and reads nothing after it. Null stands for an absent value.
type stream struct {
	decoder *jsontext.Decoder
	err     error
}

func newStream(data []byte) stream {
	return stream{decoder: jsontext.NewDecoder(bytes.NewBuffer(data))} // it reads a bytes.Buffer in place
}

// next reads a token, and reports whether it is of the kind. Any other but null is an error.
func (s *stream) next(kind jsontext.Kind, what string) (jsontext.Token, bool) {
	if s.err != nil {
		return jsontext.Null, false
	}
	var token jsontext.Token
	token, s.err = s.decoder.ReadToken()
	if s.err == nil && token.Kind() != kind && token.Kind() != jsontext.KindNull {
		s.err = fmt.Errorf("the value at %.200q must be %s", s.decoder.StackPointer(), what)
	}
	return token, s.err == nil && token.Kind() == kind
}

// goesOn reports whether an object or list has more in it, and otherwise reads its end.
func (s *stream) goesOn(end jsontext.Kind) bool {
	if s.err == nil && s.decoder.PeekKind() == end {
		_, s.err = s.decoder.ReadToken()
		return false
	}
	return s.err == nil
}

func (s *stream) text() string {
	token, isText := s.next(jsontext.KindString, "a string")
	if !isText {
		return ""
	}
	return token.String()
}

// each calls read to read each item of a list, and reports whether there was a list.
func (s *stream) each(read func()) bool {
	_, isList := s.next(jsontext.KindBeginArray, "a list")
	for isList && s.goesOn(jsontext.KindEndArray) {
		read()
	}
	return isList
}

// members yields the wanted names of an object, whose values the caller must read, and skips the others.
func (s *stream) members(wanted ...string) iter.Seq[string] {
	return func(yield func(string) bool) {
		_, isObject := s.next(jsontext.KindBeginObject, "an object")
		for isObject && s.goesOn(jsontext.KindEndObject) {
			name := s.text()
			switch {
			case s.err != nil:
			case slices.Contains(wanted, name):
				if !yield(name) {
					return
				}
			case containsFold(wanted, name):
				s.err = fmt.Errorf("the JSON key %q is written in the wrong case", name)
			default:
				s.err = s.decoder.SkipValue()
			}
		}
	}
}
