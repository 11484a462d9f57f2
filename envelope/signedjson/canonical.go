package signedjson

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/strictjson"
)

// Canonical returns the canonical form of any JSON value: no white space, keys
// in the order of their code points, and no escape that is not needed.
//
// A number counts by its exact value, so 1.0, 1e10 and -0 become 1, 10000000000
// and 0. Fractions, integers beyond ±(2^53-1), duplicate keys, lone surrogates
// and invalid UTF-8 are errors that give the line and column.
func Canonical(data []byte) ([]byte, error) {
	e, err := canonicalise(data, nil)
	if err != nil {
		return nil, err
	}
	return e.out, nil
}

// canonicalise leaves the numbers in the top-level members that uncovered names
// as they are written: no signature depends on them.
func canonicalise(data []byte, uncovered []string) (*encoder, error) {
	if len(data) > MaxSize {
		return nil, fault.Invalidf("the document is larger than the limit of %d bytes", MaxSize)
	}
	e := &encoder{in: data, decoder: jsontext.NewDecoder(bytes.NewBuffer(data)), out: make([]byte, 0, len(data)), uncovered: uncovered}
	if err := e.value(false); err != nil {
		return nil, explain(data, err)
	}
	if rest := bytes.TrimLeft(data[e.decoder.InputOffset():], " \t\r\n"); len(rest) > 0 {
		return nil, e.errorAt(int64(len(data)-len(rest)), "more data follows the JSON value")
	}
	return e, nil
}

func explain(data []byte, err error) error {
	if fault.Classified(err) {
		return err
	}
	explained := fault.Invalidf("%w", strictjson.Explain(data, err))
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return explained.WithHint("the document is cut short")
	}
	return explained
}

// encoder writes each value as it is read, and reorders an object when it closes.
type encoder struct {
	in           []byte
	decoder      *jsontext.Decoder
	out, scratch []byte
	uncovered    []string
	respelled    string // the first number that was written with a point or an exponent
}

// span is where one member of an object lies in the output.
type span struct {
	name     string
	from, to int
}

func (e *encoder) value(keepNumbers bool) error {
	token, err := e.decoder.ReadToken()
	if err != nil {
		return err
	}
	if e.decoder.StackDepth() > MaxDepth {
		return e.errorAt(e.decoder.InputOffset()-1, "JSON is nested more than %d levels deep", MaxDepth)
	}
	switch kind := token.Kind(); {
	case kind == '{':
		return e.object(keepNumbers)
	case kind == '[':
		return e.array(keepNumbers)
	case kind == '"':
		e.out, err = jsontext.AppendQuote(e.out, token.String())
	case kind == '0' && !keepNumbers:
		return e.number(token.String())
	default:
		e.out = append(e.out, token.String()...)
	}
	return err
}

func (e *encoder) array(keepNumbers bool) error {
	e.out = append(e.out, '[')
	for first := true; e.decoder.PeekKind() != ']'; first = false {
		if !first {
			e.out = append(e.out, ',')
		}
		if err := e.value(keepNumbers); err != nil {
			return err
		}
	}
	e.out = append(e.out, ']')
	_, err := e.decoder.ReadToken()
	return err
}

func (e *encoder) object(keepNumbers bool) error {
	e.out = append(e.out, '{')
	var members []span
	for e.decoder.PeekKind() != '}' {
		if len(members) > 0 {
			e.out = append(e.out, ',')
		}
		member, err := e.member(keepNumbers)
		if err != nil {
			return err
		}
		members = append(members, member)
	}
	e.reorder(members)
	e.out = append(e.out, '}')
	_, err := e.decoder.ReadToken()
	return err
}

func (e *encoder) member(keepNumbers bool) (span, error) {
	token, err := e.decoder.ReadToken()
	if err != nil {
		return span{}, err
	}
	name, from := token.String(), len(e.out)
	if e.out, err = jsontext.AppendQuote(e.out, name); err != nil {
		return span{}, err
	}
	e.out = append(e.out, ':')
	err = e.value(keepNumbers || e.decoder.StackDepth() == 1 && slices.Contains(e.uncovered, name))
	return span{name, from, len(e.out)}, err
}

// reorder sorts the members that end the output. The order of UTF-8 bytes is
// that of code points.
func (e *encoder) reorder(members []span) {
	byName := func(a, b span) int { return strings.Compare(a.name, b.name) }
	if slices.IsSortedFunc(members, byName) {
		return
	}
	start := members[0].from
	slices.SortFunc(members, byName)
	e.scratch, e.out = append(e.scratch[:0], e.out[start:]...), e.out[:start]
	for i, member := range members {
		if i > 0 {
			e.out = append(e.out, ',')
		}
		e.out = append(e.out, e.scratch[member.from-start:member.to-start]...)
	}
}

func (e *encoder) number(written string) error {
	out, err := appendInteger(e.out, written)
	if err == nil {
		e.out = out
		if e.respelled == "" && strings.ContainsAny(written, ".eE") {
			e.respelled = written
		}
		return nil
	}
	failure := e.errorAt(e.decoder.InputOffset()-int64(len(written)), "the number %s %w", shorten(written), err)
	if pointer := e.decoder.StackPointer(); pointer != "" {
		failure = failure.WithDetail("at: %s", shorten(string(pointer)))
	}
	return failure.WithHint("canonical JSON has only integers within ±(2^53-1); write this value as a string")
}

func (e *encoder) errorAt(offset int64, format string, args ...any) *fault.Error {
	return fault.Invalidf("%s: %w", strictjson.Position(e.in, offset), fault.Invalidf(format, args...))
}
