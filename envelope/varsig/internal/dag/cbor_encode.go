package dag

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strings"
)

func appendCBOR(out []byte, v Value) []byte {
	switch v.Kind {
	case Null:
		return append(out, majorSimple|minorNull)
	case False:
		return append(out, majorSimple|minorFalse)
	case True:
		return append(out, majorSimple|minorTrue)
	case Natural:
		return appendHead(out, majorNatural, v.number)
	case Negative:
		return appendHead(out, majorNegative, v.number)
	case Float:
		return binary.BigEndian.AppendUint64(append(out, majorSimple|minorEightBytes), v.number)
	case String:
		return appendSized(out, majorString, v.Data)
	case Bytes:
		return appendSized(out, majorBytes, v.Data)
	case Link:
		return appendSized(appendHead(out, majorTag, linkTag), majorBytes, "\x00"+v.Data)
	case List:
		out = appendHead(out, majorList, uint64(len(v.Items)))
		for _, item := range v.Items {
			out = appendCBOR(out, item)
		}
		return out
	default:
		return appendCBORMap(out, v.Items)
	}
}

func appendCBORMap(out []byte, members []Value) []byte {
	order := make([]*Value, len(members))
	for i := range members {
		order[i] = &members[i]
	}
	slices.SortFunc(order, func(a, b *Value) int { return cborKeyOrder(a.Key, b.Key) })
	out = appendHead(out, majorMap, uint64(len(members)))
	for _, member := range order {
		out = appendCBOR(appendSized(out, majorString, member.Key), *member)
	}
	return out
}

// cborKeyOrder puts shorter keys first.
func cborKeyOrder(a, b string) int {
	return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
}

func appendSized(out []byte, major byte, content string) []byte {
	return append(appendHead(out, major, uint64(len(content))), content...)
}

func appendHead(out []byte, major byte, argument uint64) []byte {
	size := argumentSize(argument)
	if size == 0 {
		return append(out, major|byte(argument))
	}
	var whole [8]byte
	binary.BigEndian.PutUint64(whole[:], argument)
	minor := minorOneByte + byte(bits.TrailingZeros(uint(size)))
	return append(append(out, major|minor), whole[8-size:]...)
}

// argumentSize is the fewest bytes, after an item's first, that hold argument.
func argumentSize(argument uint64) int {
	switch {
	case argument < minorOneByte:
		return 0
	case argument <= math.MaxUint8:
		return 1
	case argument <= math.MaxUint16:
		return 2
	case argument <= math.MaxUint32:
		return 4
	default:
		return 8
	}
}
