package dag_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/ipfs/go-cid"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/envelope/varsig"
	"github.com/signet-oci/signet/envelope/varsig/internal/dag"
	"github.com/signet-oci/signet/internal/testkit/peer"
)

var codecs = map[string]dag.Codec{"dag-pb": dag.PB, "dag-cbor": dag.CBOR, "dag-json": dag.JSON}

// vectors joins the lists in the files that match pattern.
func vectors[T any](t *testing.T, pattern string) (all []T) {
	paths, err := filepath.Glob(filepath.Join(peer.Vectors(t, "ipld"), pattern))
	require.NoError(t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		var some []T
		require.NoError(t, json.Unmarshal(data, &some))
		all = append(all, some...)
	}
	return all
}

func TestFixturesConvertBetweenAllTheirCodecs(t *testing.T) {
	fixtures := vectors[struct {
		Name   string
		Blocks map[varsig.Encoding]struct{ CID, Hex string }
	}](t, "fixtures.json")
	blocks := 0
	for _, fixture := range fixtures {
		for from, source := range fixture.Blocks {
			blocks++
			id, err := varsig.CIDOf(unhex(source.Hex), from)
			require.NoError(t, err, fixture.Name)
			require.Equal(t, cid.MustParse(source.CID).Bytes(), id, fixture.Name)
			for to, target := range fixture.Blocks {
				converted, err := varsig.Convert(unhex(source.Hex), from, to)
				require.NoError(t, err, "%s: %s to %s", fixture.Name, from, to)
				require.Equal(t, unhex(target.Hex), converted, "%s: %s to %s", fixture.Name, from, to)
			}
		}
	}
	require.Equal(t, 103+103+17, blocks)
}

func TestNegativeFixturesDoNotDecode(t *testing.T) {
	for name, count := range map[string]int{"dag-cbor": 1, "dag-json": 1, "dag-pb": 9} {
		cases := vectors[struct{ Name, Hex string }](t, "negative/"+name+"/decode/*.json")
		require.Len(t, cases, count)
		for _, c := range cases {
			_, err := codecs[name].Decode(unhex(c.Hex))
			require.ErrorContains(t, err, "not valid "+codecs[name].String(), c.Name)
		}
	}
}

func TestNegativeFixturesDoNotEncode(t *testing.T) {
	cases := vectors[struct {
		Name  string
		Value json.RawMessage `json:"dag-json"`
	}](t, "negative/dag-pb/encode/*.json")
	require.Len(t, cases, 78)
	for _, c := range cases {
		canonical, err := dag.JSON.Canonicalize(c.Value)
		require.NoError(t, err, c.Name)
		value, err := dag.JSON.Decode(canonical)
		require.NoError(t, err, c.Name)
		_, err = dag.PB.Encode(value)
		require.ErrorContains(t, err, "not expressible in DAG-PB", c.Name)
	}
}
