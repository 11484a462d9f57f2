// Package dag decodes and encodes the IPLD codecs within fixed limits.
//
// DAG-PB is go-codec-dagpb's. DAG-CBOR and DAG-JSON are written here, because
// go-ipld-prime's fail the round trip on valid data: they stop at the range of
// int64, and turn the float 1.0 into the integer 1.
package dag

import (
	"bytes"
	"errors"
	"fmt"
)

// The limits on input. IPFS itself moves blocks of up to 2 MiB.
const (
	MaxSize    = 16 << 20
	MaxDepth   = 256
	MaxValues  = 500_000
	MaxLinks   = 100_000 // of a DAG-PB node
	MaxCIDSize = 1024
)

// Codec is an IPLD codec, by its multicodec code.
type Codec uint64

// The codecs.
const (
	PB   Codec = 0x70
	CBOR Codec = 0x71
	JSON Codec = 0x0129
)

func (c Codec) String() string {
	switch c {
	case PB:
		return "DAG-PB"
	case CBOR:
		return "DAG-CBOR"
	default:
		return "DAG-JSON"
	}
}

// ErrNotCanonical is wrapped by the error for data that has one clear meaning,
// but is not the bytes that an encoder writes for it.
var ErrNotCanonical = errors.New("not canonical")

// Decode reads data, and refuses it unless it encodes to the same bytes again.
func (c Codec) Decode(data []byte) (Value, error) {
	var t tally
	value, canonical, err := c.roundTrip(data, &t)
	if err != nil {
		return Value{}, err
	}
	if !bytes.Equal(data, canonical) {
		t.notice("%s", c.difference(data, canonical))
		return Value{}, fmt.Errorf("%w %s: %s", ErrNotCanonical, c, t.irregular)
	}
	return value, nil
}

// Canonicalize rewrites data in the canonical form. Data that parsers could read
// in two ways, such as a map with a duplicate key, is refused.
func (c Codec) Canonicalize(data []byte) ([]byte, error) {
	_, canonical, err := c.roundTrip(data, &tally{})
	return canonical, err
}

func (c Codec) roundTrip(data []byte, t *tally) (value Value, canonical []byte, err error) {
	switch {
	case len(data) > MaxSize:
		return Value{}, nil, fmt.Errorf("larger than the limit of %d MiB for %s", MaxSize>>20, c)
	case c == PB:
		value, err = decodePB(data, t)
	case c == CBOR:
		value, err = decodeCBOR(data, t)
	default:
		value, err = decodeJSON(data, t)
	}
	if err != nil {
		return Value{}, nil, fmt.Errorf("not valid %s: %w", c, err)
	}
	canonical, err = c.Encode(value)
	return value, canonical, err
}

// Encode writes v in the canonical form. No two values have the same bytes: one
// that the codec could only approximate is refused.
func (c Codec) Encode(v Value) (data []byte, err error) {
	switch c {
	case PB:
		data, err = encodePB(v)
	case CBOR:
		data = appendCBOR(nil, v)
	default:
		data, err = appendJSON(nil, v)
	}
	if err != nil {
		return nil, fmt.Errorf("not expressible in %s: %w", c, err)
	}
	return data, nil
}

// difference says where data parts from its canonical form.
func (c Codec) difference(data, canonical []byte) string {
	at := 0
	for at < min(len(data), len(canonical)) && data[at] == canonical[at] {
		at++
	}
	if c == JSON {
		return jsonDifference(data, canonical, at)
	}
	return fmt.Sprintf("byte %d: found [% .8x] where an encoder writes [% .8x]", at, data[at:], canonical[at:])
}
