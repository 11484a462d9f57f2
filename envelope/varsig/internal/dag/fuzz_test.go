package dag_test

import (
	"bytes"
	"testing"

	"github.com/ipld/go-ipld-prime"
	"github.com/ipld/go-ipld-prime/codec/dagcbor"
	"github.com/ipld/go-ipld-prime/codec/dagjson"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/envelope/varsig/internal/dag"
)

func FuzzCBOR(f *testing.F) { fuzz(f, dag.CBOR, dagcbor.Decode) }
func FuzzJSON(f *testing.F) { fuzz(f, dag.JSON, dagjson.Decode) }
func FuzzPB(f *testing.F)   { fuzz(f, dag.PB, nil) }

func seed(f *testing.F, codec dag.Codec) {
	for _, c := range irregular {
		if c.codec == codec {
			f.Add(block(codec, c.data))
		}
	}
	for _, c := range invalid {
		if c.codec == codec {
			f.Add(block(codec, c.data))
		}
	}
	for text, binary := range edges {
		f.Add([]byte(text))
		f.Add(unhex(binary))
	}
}

// fuzz requires that exactly the canonical form decodes, that no codec changes a
// value, and that go-ipld-prime finds the same value wherever it can read one.
func fuzz(f *testing.F, codec dag.Codec, peerDecode ipld.Decoder) {
	seed(f, codec)
	f.Fuzz(func(t *testing.T, data []byte) {
		_, strictErr := codec.Decode(data)
		canonical, err := codec.Canonicalize(data)
		require.Equal(t, err == nil && bytes.Equal(data, canonical), strictErr == nil)
		if err != nil {
			return
		}
		value, err := codec.Decode(canonical)
		require.NoError(t, err)
		for _, other := range codecs {
			converted, err := other.Encode(value)
			if err != nil {
				continue
			}
			again, err := other.Decode(converted)
			if err != nil {
				require.ErrorContains(t, err, "limit") // JSON nests links and bytes
				continue
			}
			require.Equal(t, value, again)
		}
		if peerDecode == nil || bytes.Contains(canonical, unhex("3bffffffffffffffff")) { // it reads -2^64 as 0
			return
		}
		node, err := ipld.Decode(canonical, peerDecode)
		if err != nil {
			require.Regexp(t, "out of range|int64", err.Error())
			return
		}
		theirs, err := ipld.Encode(node, dagcbor.Encode)
		require.NoError(t, err)
		ours, err := dag.CBOR.Encode(value)
		require.NoError(t, err)
		require.Equal(t, theirs, ours)
	})
}
