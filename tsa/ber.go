package tsa

import (
	"bytes"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/bits"
)

// maxNesting bounds the depth of ASN.1 values. Real replies reach about 12, and
// about 20 if the token has a countersignature of its own.
const maxNesting = 40

// Bits of the identifier and length octets, from X.690 section 8.1.
const (
	constructedBit = 0x20
	longTag        = 0x1f
	moreBit        = 0x80
)

var errCutOff = errors.New("an ASN.1 value is cut off")

// toDER rewrites the first BER value in data so that encoding/asn1 can read it:
// lengths become definite and short, and chunked octet strings whole. Sets keep
// their order. DER comes back unchanged.
//
// The converters inside tspclient-go and pkcs7 are not exported, and neither
// takes all of BER or bounds its depth.
func toDER(data []byte) (der, rest []byte, err error) {
	v, rest, err := readBER(data, 1)
	if err != nil {
		return nil, nil, err
	}
	return v.appendDER(nil), rest, nil
}

// A berValue is an identifier, and content that is already DER.
type berValue struct{ identifier, content []byte }

func readBER(data []byte, depth int) (v berValue, rest []byte, err error) {
	if depth > maxNesting {
		return v, nil, fmt.Errorf("ASN.1 values are nested more than %d deep", maxNesting)
	}
	if v.identifier, data, err = readIdentifier(data); err != nil {
		return v, nil, err
	}
	constructed, indefinite := v.identifier[0]&constructedBit != 0, data[0] == moreBit
	switch {
	case indefinite && !constructed:
		return v, nil, errors.New("a primitive ASN.1 value has no length")
	case indefinite:
		return readMembers(v.identifier, data[1:], true, depth)
	}
	if v.content, rest, err = readContent(data); err != nil || !constructed {
		return v, rest, err
	}
	v, _, err = readMembers(v.identifier, v.content, false, depth)
	return v, rest, err
}

// readIdentifier leaves at least one byte in rest.
func readIdentifier(data []byte) (identifier, rest []byte, err error) {
	size := 1
	if len(data) > 0 && data[0]&longTag == longTag {
		for size < len(data) && data[size]&moreBit != 0 {
			size++
		}
		size++
	}
	if size >= len(data) {
		return nil, nil, errCutOff
	}
	return data[:size], data[size:], nil
}

// readContent reads a definite length and that many bytes.
func readContent(data []byte) (content, rest []byte, err error) {
	length, data := int(data[0]), data[1:]
	if length > moreBit {
		size := length - moreBit
		if size > len(data) {
			return nil, nil, errCutOff
		}
		length = 0
		for _, b := range data[:size] {
			if length > len(data)>>8 {
				return nil, nil, errCutOff
			}
			length = length<<8 | int(b)
		}
		data = data[size:]
	}
	if length > len(data) {
		return nil, nil, errCutOff
	}
	return data[:length], data[length:], nil
}

// readMembers reads up to the end-of-contents marker if indefinite, or else all of data.
func readMembers(identifier, data []byte, indefinite bool, depth int) (v berValue, rest []byte, err error) {
	v.identifier = identifier
	chunked := identifier[0] == asn1.TagOctetString|constructedBit
	if chunked {
		v.identifier = []byte{asn1.TagOctetString}
	}
	for indefinite || len(data) > 0 {
		if after, ended := bytes.CutPrefix(data, []byte{0, 0}); ended && indefinite {
			return v, after, nil
		}
		var member berValue
		member, data, err = readBER(data, depth+1)
		switch {
		case err != nil:
			return v, nil, err
		case !chunked:
			v.content = member.appendDER(v.content)
		case member.identifier[0] == asn1.TagOctetString:
			v.content = append(v.content, member.content...)
		default:
			return v, nil, errors.New("an ASN.1 octet string has a chunk of another type")
		}
	}
	return v, nil, nil
}

func (v berValue) appendDER(out []byte) []byte {
	out = append(out, v.identifier...)
	length := len(v.content)
	if length < moreBit {
		return append(append(out, byte(length)), v.content...)
	}
	size := (bits.Len(uint(length)) + 7) / 8
	out = append(out, moreBit|byte(size))
	for i := size - 1; i >= 0; i-- {
		out = append(out, byte(length>>(8*i)))
	}
	return append(out, v.content...)
}

// unmarshalBER reads data, which must be exactly one BER value, into a T.
func unmarshalBER[T any](data []byte) (value T, err error) {
	der, rest, err := toDER(data)
	if err != nil {
		return value, err
	}
	if len(rest) > 0 {
		return value, errors.New("other data follows the ASN.1 value")
	}
	return unmarshal[T](der)
}

// unmarshal reads der, which must be exactly one DER value, into a T. The errors
// of encoding/asn1 print its internals, so they are replaced.
func unmarshal[T any](der []byte) (value T, err error) {
	if rest, err := asn1.Unmarshal(der, &value); err != nil || len(rest) > 0 {
		return value, errors.New("it does not have the ASN.1 structure that RFC 3161 gives it")
	}
	return value, nil
}
