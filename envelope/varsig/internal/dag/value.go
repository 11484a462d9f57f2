package dag

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ipfs/go-cid"
)

// Kind is one of the kinds of the IPLD data model.
type Kind uint8

// The kinds. Integers are two of them, so that each has all 64 bits, as in CBOR.
const (
	Null Kind = iota
	False
	True
	Natural  // number
	Negative // -1 - number
	Float    // number holds the bits
	String
	Bytes
	Link
	List
	Map
)

// Value is decoded data.
type Value struct {
	Kind  Kind
	Key   string  // its name, if it is in a map
	Data  string  // a string, bytes, or a link's binary CID
	Items []Value // a list's items, or a map's in the byte order of their keys

	number uint64
}

// Member finds a map's value by its key.
func (v Value) Member(key string) (Value, bool) {
	i, found := slices.BinarySearchFunc(v.Items, Value{Key: key}, byKey)
	if v.Kind != Map || !found {
		return Value{}, false
	}
	return v.Items[i], true
}

// push doubles a full slice: append's smaller steps would leave much more
// garbage behind a long list.
func push(items []Value, item Value) []Value {
	if len(items) == cap(items) {
		items = append(make([]Value, 0, max(1, 2*len(items))), items...)
	}
	return append(items, item)
}

func byKey(a, b Value) int { return strings.Compare(a.Key, b.Key) }

// newMap sorts members, and refuses a key that is there twice.
func newMap(members []Value) (Value, error) {
	slices.SortFunc(members, byKey)
	for i := 1; i < len(members); i++ {
		if members[i].Key == members[i-1].Key {
			return Value{}, fmt.Errorf("duplicate map key %.64q", members[i].Key)
		}
	}
	return Value{Kind: Map, Items: members}, nil
}

func pastLimit(what string, limit int) error {
	return fmt.Errorf("%s than the limit of %d", what, limit)
}

// parseCID reads a CID's text, in any base.
func parseCID(text string) (cid.Cid, error) {
	if len(text) > 2*MaxCIDSize+1 { // before base58, which takes quadratic time
		return cid.Undef, pastLimit("a CID has more bytes", MaxCIDSize)
	}
	return checkCID(cid.Decode(text))
}

// checkCID takes the results of a CID parser.
func checkCID(id cid.Cid, err error) (cid.Cid, error) {
	switch {
	case err != nil:
		return cid.Undef, fmt.Errorf("not a CID: %w", err)
	case id.ByteLen() > MaxCIDSize:
		return cid.Undef, pastLimit("a CID has more bytes", MaxCIDSize)
	}
	return id, nil
}

func newLink(id cid.Cid, err error) (Value, error) {
	return Value{Kind: Link, Data: id.KeyString()}, err
}

// tally keeps the account of one decoding.
type tally struct {
	values int
	// irregular is the first departure from the canonical form that the decoder
	// noticed. It explains a failed round trip, and never decides one.
	irregular string
}

var errNotText = errors.New("a string is not UTF-8")

// count is called for each value; depth is the number of lists and maps around it.
func (t *tally) count(depth int) error {
	t.values++
	switch {
	case depth > MaxDepth:
		return pastLimit("the nesting is deeper", MaxDepth)
	case t.values > MaxValues:
		return pastLimit("there are more values", MaxValues)
	}
	return nil
}

func (t *tally) notice(format string, args ...any) {
	if t.irregular == "" {
		t.irregular = fmt.Sprintf(format, args...)
	}
}
