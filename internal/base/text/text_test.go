package text_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/text"
)

func TestDecodeAndEncodeRoundTrip(t *testing.T) {
	for name, saved := range map[string]string{
		"plain":             "aé\r\n",
		"UTF-8 mark":        "\xef\xbb\xbfaé\r\n",
		"UTF-16LE":          "\xff\xfea\x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE":          "\xfe\xff\x00a\x00\xe9\x00\r\x00\n",
		"UTF-16LE, no mark": "a\x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE, no mark": "\x00a\x00\xe9\x00\r\x00\n",
		"UTF-32LE":          "\xff\xfe\x00\x00a\x00\x00\x00\xe9\x00\x00\x00\r\x00\x00\x00\n\x00\x00\x00",
	} {
		decoded, err := text.Decode([]byte(saved))
		require.NoError(t, err, name)
		require.Equal(t, "aé\r\n", string(decoded), name)
		again, err := text.Detect([]byte(saved)).Encode(decoded)
		require.NoError(t, err, name)
		require.Equal(t, saved, string(again), name)
	}
}

func TestDamagedUTF16IsAnError(t *testing.T) {
	for _, saved := range []string{"\xff\xfea\x00b", "\xff\xfe\x00\xd8a\x00"} {
		_, err := text.Decode([]byte(saved))
		require.ErrorContains(t, err, "damaged")
	}
}

func TestPrintable(t *testing.T) {
	escaped := text.Printable("é ok\x1b[2J\n\u202e\xff")
	require.Equal(t, `é ok\x1b[2J\n\u202e\xff`, escaped)
	require.Equal(t, escaped, text.Printable(escaped))
}

func TestNoCommandForACIRunnerGetsThrough(t *testing.T) {
	for foreign, want := range map[string]string{
		"  ::error::x":          `  \x3a:error::x`,
		"a ###[error]##vso[b]":  `a ###\x5berror]##vso\x5bb]`,
		"[::1]:5000/a ## [b]::": "[::1]:5000/a ## [b]::",
	} {
		require.Equal(t, want, text.Printable(foreign))
		require.Equal(t, want, text.Printable(want))
	}
	require.Equal(t, `["##\u005berror]"]`, text.PrintableJSON([]byte(`["##[error]"]`)))
}

func TestPrintableJSON(t *testing.T) {
	require.Equal(t, `["é \u009b\u202e\udb40\udc01"]`, text.PrintableJSON([]byte("[\"é \u009b\u202e\U000E0001\"]")))
}
