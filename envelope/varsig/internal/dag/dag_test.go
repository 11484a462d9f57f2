package dag_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/envelope/varsig/internal/dag"
)

const (
	cidText = "bafkqabiaaebagba"
	cidHex  = "015500050001020304"
	pbHash  = "0a09" + cidHex
	pbLinkA = "120e" + pbHash + "120161"
	pbLinkB = "120e" + pbHash + "120162"
)

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

// block reads a test's spelling of data: JSON as it is, the others in hexadecimal.
func block(codec dag.Codec, text string) []byte {
	if codec == dag.JSON {
		return []byte(text)
	}
	return unhex(text)
}

var irregular = []struct {
	codec                  dag.Codec
	data, canonical, cause string
}{
	{dag.CBOR, "a2 616201 616102", "a2 616102 616201", `byte 4: the key "a" is out of order`},
	{dag.CBOR, "a2 62616101 616202", "a2 616202 62616101", `the key "b" is out of order`},
	{dag.CBOR, "1817", "17", "byte 0: the integer or length 23 is not in its shortest form"},
	{dag.CBOR, "1900ff", "18ff", "shortest form"},
	{dag.CBOR, "1a0000ffff", "19ffff", "shortest form"},
	{dag.CBOR, "3b00000000ffffffff", "3affffffff", "shortest form"},
	{dag.CBOR, "780161", "6161", "shortest form"},
	{dag.CBOR, "9800", "80", "shortest form"},
	{dag.CBOR, "d9002a 4a00" + cidHex, "d82a 4a00" + cidHex, "42 is not in its shortest form"},
	{dag.CBOR, "f93e00", "fb3ff8000000000000", "a float does not have 64 bits"},
	{dag.CBOR, "fa3fc00000", "fb3ff8000000000000", "a float does not have 64 bits"},
	{dag.JSON, `{"b":1,"a":2}`, `{"a":2,"b":1}`, `line 1, column 10: the key "a" is out of order`},
	{dag.JSON, `{"b":1,"aa":2}`, `{"aa":2,"b":1}`, "out of order"},
	{dag.JSON, "{\"\U0001f600\":1,\"\ufb33\":2}", "{\"\ufb33\":2,\"\U0001f600\":1}", "out of order"},
	{dag.JSON, `[1, 2]`, `[1,2]`, "line 1, column 4: white space is not allowed"},
	{dag.JSON, "{}\n", `{}`, "a line end follows the value"},
	{dag.JSON, `"\u0041\/"`, `"A/"`, "where an encoder writes"},
	{dag.JSON, `"\u0008\u2028"`, "\"\\b\u2028\"", "where an encoder writes"},
	{dag.JSON, `-0`, `0`, "where an encoder writes"},
	{dag.JSON, `1.50`, `1.5`, "where an encoder writes"},
	{dag.JSON, `1e2`, `100.0`, "where an encoder writes"},
	{dag.JSON, `{"/":{"bytes":"oQ=="}}`, `{"/":{"bytes":"oQ"}}`, "where an encoder writes"},
	{dag.JSON, `{"/":{"bytes":"oR"}}`, `{"/":{"bytes":"oQ"}}`, "where an encoder writes"},
	{dag.JSON, `{"/":"f` + cidHex + `"}`, `{"/":"` + cidText + `"}`, "where an encoder writes"},
	{dag.PB, "0a0101" + pbLinkA, pbLinkA + "0a0101", "byte 3: Data comes before Links"},
	{dag.PB, pbLinkB + pbLinkA, pbLinkA + pbLinkB, "the links are out of order"},
	{dag.PB, "0a810001", "0a0101", "byte 1: found [81 00 01] where an encoder writes [01 01]"},
	{dag.PB, "120e" + pbHash + "188100", "120d" + pbHash + "1801", "where an encoder writes"},
	{dag.PB, "120c 0a0a" + cidHex + "ff", "120b" + pbHash, "where an encoder writes"},
}

func TestIrregularDataIsRefusedButCanBeMended(t *testing.T) {
	for _, c := range irregular {
		_, err := c.codec.Decode(block(c.codec, c.data))
		assert.ErrorIs(t, err, dag.ErrNotCanonical, c.data)
		assert.ErrorContains(t, err, c.cause, c.data)
		mended, err := c.codec.Canonicalize(block(c.codec, c.data))
		assert.NoError(t, err, c.data)
		assert.Equal(t, block(c.codec, c.canonical), mended, c.data)
	}
}

var invalid = []struct {
	codec       dag.Codec
	data, cause string
}{
	{dag.CBOR, "81 a3 616101 616202 616103", `byte 1: duplicate map key "a"`},
	{dag.CBOR, "a2 616101 78016102", `duplicate map key "a"`},
	{dag.CBOR, "9f01ff", "indefinite"},
	{dag.CBOR, "bf616101ff", "indefinite"},
	{dag.CBOR, "7f6161ff", "indefinite"},
	{dag.CBOR, "5f4161ff", "indefinite"},
	{dag.CBOR, "0101", "byte 1: trailing bytes"},
	{dag.CBOR, "", "ends too soon"},
	{dag.CBOR, "1901", "ends too soon"},
	{dag.CBOR, "1c", "no CBOR item begins with 0x1c"},
	{dag.CBOR, "a10101", "a map key is not a string"},
	{dag.CBOR, "61ff", "not UTF-8"},
	{dag.CBOR, "a161ff01", "not UTF-8"},
	{dag.CBOR, "c101", "the tag 1 is not allowed"},
	{dag.CBOR, "d82a6161", "a link is not a byte string"},
	{dag.CBOR, "d82a40", "zero byte"},
	{dag.CBOR, "d82a49" + cidHex, "zero byte"},
	{dag.CBOR, "d82a4b00" + cidHex + "00", "not a CID"},
	{dag.CBOR, "f7", "the simple value 23"},
	{dag.CBOR, "f814", "the simple value 20"},
	{dag.CBOR, "fb7ff8000000000000", "NaN"},
	{dag.CBOR, "f97c00", "Inf"},
	{dag.JSON, `{"role":"user","role":"admin"}`, `line 1, column 16: duplicate JSON key "role"`},
	{dag.JSON, `[{"a":1,"\u0061":2}]`, "duplicate JSON key"},
	{dag.JSON, `{} {}`, "line 1, column 4: trailing bytes"},
	{dag.JSON, "1\x00", "trailing bytes"},
	{dag.JSON, ``, "empty"},
	{dag.JSON, `[1,]`, "invalid JSON"},
	{dag.JSON, `[1`, "invalid JSON"},
	{dag.JSON, `01`, "trailing bytes"},
	{dag.JSON, `"\ud800"`, "invalid JSON"},
	{dag.JSON, "\"\xff\"", "invalid UTF-8"},
	{dag.JSON, `18446744073709551616`, "out of range"},
	{dag.JSON, `-18446744073709551617`, "out of range"},
	{dag.JSON, `1e999`, "out of range"},
	{dag.JSON, `{"/":"nonsense"}`, "not a CID"},
	{dag.JSON, `{"/":{"bytes":"!"}}`, "not base64"},
	{dag.JSON, `{"/":"` + cidText + `","role":"admin"}`, "other keys"},
	{dag.JSON, `{"/":{"bytes":"oQ"},"role":"admin"}`, "other keys"},
	{dag.JSON, `{"/":{"bytes":"oQ","role":"admin"}}`, "other keys"},
	{dag.PB, "0a0101 0a0102", "duplicate Data"},
	{dag.PB, "0a0101 00", "byte 3: a field is neither Data nor Links"},
	{dag.PB, "1a00", "neither Data nor Links"},
	{dag.PB, "0801", "neither Data nor Links"},
	{dag.PB, "0a05ff", "ends too soon"},
	{dag.PB, "120e 120161" + pbHash, "invalid order"},
	{dag.PB, "120e" + pbHash + "1201ff", "link 1: a string is not UTF-8"},
	{dag.PB, "1216" + pbHash + "18ffffffffffffffffff01", "Tsize is 2^63 or more"},
}

func TestInvalidDataCannotBeMended(t *testing.T) {
	for _, c := range invalid {
		_, err := c.codec.Decode(block(c.codec, c.data))
		assert.ErrorContains(t, err, c.cause, c.data)
		assert.NotErrorIs(t, err, dag.ErrNotCanonical, c.data)
		_, err = c.codec.Canonicalize(block(c.codec, c.data))
		assert.ErrorContains(t, err, c.cause, c.data)
	}
}

var edges = map[string]string{
	"18446744073709551615":     "1bffffffffffffffff",
	"-18446744073709551615":    "3bfffffffffffffffe",
	"-18446744073709551616":    "3bffffffffffffffff",
	"1.0":                      "fb3ff0000000000000",
	"-0.0":                     "fb8000000000000000",
	"1e+21":                    "fb444b1ae4d6e2ef50",
	`"\u0000\b\f<"`:            "64 00080c3c",
	`{"aa":1,"b":2}`:           "a2 616202 62616101",
	`{"/":true,"a":null}`:      "a2 612ff5 6161f6",
	`{"!":false,"/":"x"}`:      "a2 6121f4 612f6178",
	`{"/":{"bytes":1}}`:        "a1 612f a1 656279746573 01",
	`{"/":{"a":1,"bytes":""}}`: "a1 612f a2 616101 656279746573 60",
}

func TestEdgeValuesKeepTheirMeaning(t *testing.T) {
	for text, binary := range edges {
		fromJSON, err := dag.JSON.Decode([]byte(text))
		require.NoError(t, err, text)
		fromCBOR, err := dag.CBOR.Decode(unhex(binary))
		require.NoError(t, err, text)
		assert.Equal(t, fromJSON, fromCBOR, text)
	}
}

func TestNoValueIsEncodedAsAnother(t *testing.T) {
	mapLikeLink, err := dag.CBOR.Decode(append(unhex("a1 612f 70"), cidText...))
	require.NoError(t, err)
	_, err = dag.JSON.Encode(mapLikeLink)
	assert.ErrorContains(t, err, "would be read as a link")

	const hash = `{"Hash":{"/":"` + cidText + `"},`
	for text, cause := range map[string]string{
		`{"Links":[` + hash + `"Name":"b"},` + hash + `"Name":"a"}]}`: "not sorted",
		`{"Links":[` + hash + `"Tsize":9223372036854775808}]}`:        "too large",
		`{"Links":[],"role":"admin"}`:                                 `the key "role" has no place`,
		`{"Data":null,"Links":[]}`:                                    "no null",
	} {
		value, err := dag.JSON.Decode([]byte(text))
		require.NoError(t, err)
		_, err = dag.PB.Encode(value)
		assert.ErrorContains(t, err, cause)
	}
}
