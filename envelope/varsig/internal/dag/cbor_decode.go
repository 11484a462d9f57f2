package dag

import (
	"errors"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/ipfs/go-cid"
	"github.com/x448/float16"
)

// CBOR's major types, in the top three bits of an item's first byte.
const (
	majorNatural byte = iota << 5
	majorNegative
	majorBytes
	majorString
	majorList
	majorMap
	majorTag
	majorSimple
)

// The values of the other five bits.
const (
	minorFalse      = 20
	minorTrue       = 21
	minorNull       = 22
	minorOneByte    = 24
	minorTwoBytes   = 25
	minorFourBytes  = 26
	minorEightBytes = 27
	minorIndefinite = 31
)

const linkTag = 42

var errCutShort = errors.New("the data ends too soon")

type cborDecoder struct {
	*tally
	data   []byte
	offset int
	item   int // where the item that an error is about begins
}

// head is the start of an item: its type, and the number that goes with it.
type head struct {
	major, minor byte
	argument     uint64
}

func decodeCBOR(data []byte, t *tally) (Value, error) {
	d := cborDecoder{tally: t, data: data}
	value, err := d.value(0)
	if err != nil {
		return Value{}, fmt.Errorf("byte %d: %w", d.item, err)
	}
	if d.offset < len(data) {
		return Value{}, fmt.Errorf("byte %d: trailing bytes after the value", d.offset)
	}
	return value, nil
}

func (d *cborDecoder) take(n uint64) ([]byte, error) {
	if n > uint64(len(d.data)-d.offset) {
		return nil, errCutShort
	}
	d.offset += int(n)
	return d.data[d.offset-int(n) : d.offset], nil
}

func (d *cborDecoder) head() (head, error) {
	d.item = d.offset
	first, err := d.take(1)
	if err != nil {
		return head{}, err
	}
	h := head{major: first[0] & 0xe0, minor: first[0] & 0x1f}
	switch {
	case h.minor < minorOneByte:
		h.argument = uint64(h.minor)
		return h, nil
	case h.minor == minorIndefinite:
		return head{}, errors.New("indefinite lengths are not allowed")
	case h.minor > minorEightBytes:
		return head{}, fmt.Errorf("no CBOR item begins with 0x%02x", first[0])
	}
	rest, err := d.take(1 << (h.minor - minorOneByte))
	if err != nil {
		return head{}, err
	}
	for _, b := range rest {
		h.argument = h.argument<<8 | uint64(b)
	}
	if h.major != majorSimple && len(rest) != argumentSize(h.argument) {
		d.notice("byte %d: the integer or length %d is not in its shortest form", d.item, h.argument)
	}
	return h, nil
}

func (d *cborDecoder) value(depth int) (Value, error) {
	h, err := d.head()
	if err == nil {
		err = d.count(depth)
	}
	if err != nil {
		return Value{}, err
	}
	switch h.major {
	case majorNatural:
		return Value{Kind: Natural, number: h.argument}, nil
	case majorNegative:
		return Value{Kind: Negative, number: h.argument}, nil
	case majorBytes:
		content, err := d.take(h.argument)
		return Value{Kind: Bytes, Data: string(content)}, err
	case majorString:
		text, err := d.text(h.argument)
		return Value{Kind: String, Data: text}, err
	case majorList:
		return d.list(h.argument, depth)
	case majorMap:
		return d.members(h.argument, depth)
	case majorTag:
		return d.link(h.argument)
	default:
		return d.simple(h)
	}
}

func (d *cborDecoder) text(length uint64) (string, error) {
	content, err := d.take(length)
	if err == nil && !utf8.Valid(content) {
		return "", errNotText
	}
	return string(content), err
}

// list and members grow with what they read, never by the length that is claimed.
func (d *cborDecoder) list(length uint64, depth int) (Value, error) {
	list := Value{Kind: List}
	for range length {
		item, err := d.value(depth + 1)
		if err != nil {
			return Value{}, err
		}
		list.Items = push(list.Items, item)
	}
	return list, nil
}

func (d *cborDecoder) members(length uint64, depth int) (Value, error) {
	start := d.item
	var members []Value
	for range length {
		key, err := d.key()
		if err != nil {
			return Value{}, err
		}
		if n := len(members); n > 0 && cborKeyOrder(key, members[n-1].Key) < 0 {
			d.notice("byte %d: the key %.64q is out of order", d.item, key)
		}
		member, err := d.value(depth + 1)
		if err != nil {
			return Value{}, err
		}
		member.Key = key
		members = push(members, member)
	}
	d.item = start
	return newMap(members)
}

func (d *cborDecoder) key() (string, error) {
	h, err := d.head()
	if err != nil {
		return "", err
	}
	if h.major != majorString {
		return "", errors.New("a map key is not a string")
	}
	return d.text(h.argument)
}

func (d *cborDecoder) link(tag uint64) (Value, error) {
	if tag != linkTag {
		return Value{}, fmt.Errorf("the tag %d is not allowed", tag)
	}
	h, err := d.head()
	if err != nil {
		return Value{}, err
	}
	if h.major != majorBytes {
		return Value{}, errors.New("a link is not a byte string")
	}
	content, err := d.take(h.argument)
	if err != nil {
		return Value{}, err
	}
	if len(content) == 0 || content[0] != 0 {
		return Value{}, errors.New("a link does not begin with a zero byte")
	}
	return newLink(checkCID(cid.Cast(content[1:])))
}

func (d *cborDecoder) simple(h head) (Value, error) {
	var number float64
	switch h.minor {
	case minorFalse:
		return Value{Kind: False}, nil
	case minorTrue:
		return Value{Kind: True}, nil
	case minorNull:
		return Value{Kind: Null}, nil
	case minorTwoBytes:
		number = float64(float16.Frombits(uint16(h.argument)).Float32())
	case minorFourBytes:
		number = float64(math.Float32frombits(uint32(h.argument)))
	case minorEightBytes:
		number = math.Float64frombits(h.argument)
	default:
		return Value{}, fmt.Errorf("the simple value %d is not allowed", h.argument)
	}
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return Value{}, fmt.Errorf("the float %v is not allowed", number)
	}
	if h.minor != minorEightBytes {
		d.notice("byte %d: a float does not have 64 bits", d.item)
	}
	return Value{Kind: Float, number: math.Float64bits(number)}, nil
}
