package dag_test

import (
	"bytes"
	"encoding/binary"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ipfs/go-cid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/signet-oci/signet/envelope/varsig/internal/dag"
)

// identityCID has size bytes, for a size of about a thousand.
func identityCID(size int) []byte {
	return append(binary.AppendUvarint(unhex("015500"), uint64(size-5)), make([]byte, size-5)...)
}

func TestLimitsAreExact(t *testing.T) {
	field := func(tag byte, content []byte) []byte { return protowire.AppendBytes([]byte{tag}, content) }
	for _, c := range []struct {
		codec dag.Codec
		limit int
		cause string
		make  func(n int) []byte
	}{
		{dag.CBOR, dag.MaxDepth, "nesting is deeper", func(n int) []byte { return unhex(strings.Repeat("81", n) + "00") }},
		{dag.CBOR, dag.MaxDepth, "nesting is deeper", func(n int) []byte { return unhex(strings.Repeat("a160", n) + "00") }},
		{dag.JSON, dag.MaxDepth, "nesting is deeper", func(n int) []byte { return []byte(strings.Repeat("[", n) + "0" + strings.Repeat("]", n)) }},
		{dag.JSON, dag.MaxDepth, "nesting is deeper", func(n int) []byte { return []byte(strings.Repeat(`{"":`, n) + "0" + strings.Repeat("}", n)) }},
		{dag.CBOR, dag.MaxValues, "more values", func(n int) []byte {
			return append(binary.BigEndian.AppendUint32([]byte{0x9a}, uint32(n-1)), make([]byte, n-1)...)
		}},
		{dag.JSON, dag.MaxValues, "more values", func(n int) []byte { return []byte("[0" + strings.Repeat(",0", n-2) + "]") }},
		{dag.PB, dag.MaxLinks, "more links", func(n int) []byte { return bytes.Repeat(unhex("120b"+pbHash), n) }},
		{dag.PB, dag.MaxSize, "16 MiB", func(n int) []byte { return field(0x0a, make([]byte, n-5)) }},
		{dag.PB, dag.MaxCIDSize, "a CID has more bytes", func(n int) []byte { return field(0x12, field(0x0a, identityCID(n))) }},
		{dag.CBOR, dag.MaxCIDSize, "a CID has more bytes", func(n int) []byte {
			return slices.Concat(binary.BigEndian.AppendUint16(unhex("d82a59"), uint16(n+1)), []byte{0}, identityCID(n))
		}},
		{dag.JSON, dag.MaxCIDSize, "a CID has more bytes", func(n int) []byte {
			return []byte(`{"/":"` + cid.MustParse(identityCID(n)).String() + `"}`)
		}},
	} {
		_, err := c.codec.Decode(c.make(c.limit))
		assert.NoError(t, err, "%s: %s", c.codec, c.cause)
		_, err = c.codec.Decode(c.make(c.limit + 1))
		assert.ErrorContains(t, err, c.cause, c.codec)
	}
}

func TestClaimsCostNoMemory(t *testing.T) {
	for _, c := range []struct {
		codec dag.Codec
		data  []byte
		cause string
	}{
		{dag.CBOR, unhex("5b7fffffffffffffff"), "ends too soon"},
		{dag.CBOR, unhex("7a7fffffff"), "ends too soon"},
		{dag.CBOR, unhex("bbffffffffffffffff"), "ends too soon"},
		{dag.CBOR, bytes.Repeat(unhex("9a000f0000"), 200), "ends too soon"},
		{dag.CBOR, bytes.Repeat(unhex("81"), dag.MaxSize), "nesting"},
		{dag.JSON, bytes.Repeat([]byte("["), dag.MaxSize), "nesting"},
		{dag.PB, unhex("0affffffffffffffff7f"), "ends too soon"},
		{dag.PB, bytes.Repeat(unhex("120b"+pbHash), 1_000_000), "more links"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := c.codec.Decode(c.data)
		runtime.ReadMemStats(&after)
		require.ErrorContains(t, err, c.cause)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20), "%s: %s", c.codec, c.cause)
	}
}

func TestLongCIDTextIsNotDecoded(t *testing.T) {
	_, err := dag.JSON.Decode([]byte(`{"/":"z` + strings.Repeat("2", 100_000) + `"}`))
	assert.ErrorContains(t, err, "a CID has more bytes")
}
