// Package pemfile reads PEM, DER and bare base64 as people save and paste them.
// Its errors never quote the input, which may be a private key. It does not use
// pem.Decode, which skips a damaged block in silence and needs exact line ends.
package pemfile

import (
	"bytes"
	"cmp"
	"encoding/pem"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	// MaxSize is the largest input in bytes. It leaves room for the largest CRLs.
	MaxSize = 128 << 20
	// MaxBlocks is the most blocks that one input may hold.
	MaxBlocks = 10_000
)

// Decode returns the blocks of data in order, with their headers, and at least
// one. Without armour there is one block, of Type "", which holds the DER as
// given or as decoded from base64. Text around the blocks and lines that start
// with # are ignored; a damaged block is an error of kind fault.ErrInvalid.
func Decode(data []byte) ([]*pem.Block, error) {
	if len(data) > MaxSize {
		return nil, fault.Invalidf("the input is larger than the limit of %d bytes", MaxSize)
	}
	blocks, content, err := decode(data)
	if err != nil || len(blocks) > 0 {
		return blocks, err
	}
	if strings.TrimSpace(content) == "" {
		return nil, fault.Invalidf("the input is empty or holds only comments")
	}
	// Secret stores hand out base64 of the whole file, which may be PEM again.
	unquoted := strings.Trim(content, "\"' \t\n")
	if inner, ok := decodeBase64(unescape(unquoted)); ok {
		blocks, _, err = decode(inner)
		if err != nil || len(blocks) > 0 {
			return blocks, err
		}
	}
	return nil, fault.Invalidf("the input is not PEM, DER or base64 of either")
}

// Encode writes blocks as plain PEM without headers, for crypto/tls. One that had no armour gets bareType.
func Encode(blocks []*pem.Block, bareType string) []byte {
	var plain []byte
	for _, block := range blocks {
		plain = append(plain, pem.EncodeToMemory(&pem.Block{Type: cmp.Or(block.Type, bareType), Bytes: block.Bytes})...)
	}
	return plain
}

// decode reads DER or armour. If there is neither, it returns the text instead.
func decode(data []byte) ([]*pem.Block, string, error) {
	// DER comes first, so that armour inside one of its fields is never read.
	if isDER(data) {
		return []*pem.Block{{Bytes: data}}, "", nil
	}
	content, err := plainText(data)
	if err != nil {
		return nil, "", err
	}
	blocks, err := readArmour(content)
	return blocks, content, err
}

// isDER tells a SEQUENCE from text that starts with "0" by the early tag of an
// INTEGER or an OBJECT IDENTIFIER, which no text has.
func isDER(data []byte) bool {
	if len(data) < 3 || data[0] != 0x30 || data[1] == 0 {
		return false
	}
	head := data[2:min(len(data), 32)]
	return slices.Contains(head, 0x02) || slices.Contains(head, 0x06)
}

// plainText gives UTF-8 with plain line ends and dashes, and with comment lines emptied.
func plainText(data []byte) (string, error) {
	decoded, err := text.Decode(data)
	if err != nil {
		return "", fault.Invalidf("%w", err)
	}
	if mixesEncodings(data, decoded) {
		return "", fault.Invalidf("the input joins parts in different encodings (UTF-8, UTF-16 or DER)").
			WithHint("convert each part to PEM in UTF-8 before joining them")
	}
	plain := strings.NewReplacer(
		"\r\n", "\n",
		"\r", "\n",
		"\u2013", "-", // en dash
		"\u2014", "-", // em dash
		"\u00a0", " ", // no-break space
		"\ufeff", "", // byte-order mark
	).Replace(string(decoded))
	var out strings.Builder
	out.Grow(len(plain))
	for line := range strings.Lines(plain) {
		if strings.HasPrefix(strings.TrimSpace(line), "#") {
			line = "\n"
		}
		out.WriteString(line)
	}
	return out.String(), nil
}

// mixesEncodings finds parts that would otherwise pass for surrounding text.
func mixesEncodings(data, decoded []byte) bool {
	narrow := bytes.Contains(data, []byte("-----BEGIN"))
	wide := bytes.Contains(data, []byte("-\x00B\x00E\x00G\x00I\x00N"))
	binary := bytes.Contains(decoded, []byte("\x30\x82")) || bytes.Contains(decoded, []byte("\x30\x81"))
	return narrow && (wide || binary)
}
