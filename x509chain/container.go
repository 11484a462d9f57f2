package x509chain

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"slices"
)

const (
	tagInteger  = 0x02
	tagSequence = 0x30
	tagContext0 = 0xa0

	maxNesting = 16

	// The object identifier 1.2.840.113549.1.7.2, with its tag and length.
	signedDataType = "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02"
)

var errFraming = errors.New("the DER data is cut off or damaged")

// element is one ASN.1 value. Java CAs write PKCS #7 with indefinite lengths,
// which encoding/asn1 refuses and the CMS libraries follow to any depth.
type element struct {
	tag         byte
	body, whole []byte
}

func cutElement(data []byte, depth int) (element, []byte, error) {
	if len(data) < 2 || depth > maxNesting {
		return element{}, nil, errFraming
	}
	if data[1] == 0x80 {
		return cutIndefinite(data, depth)
	}
	start, length := 2, uint64(data[1])
	if length > 0x80 {
		if start += int(length & 0x7f); start > min(len(data), 6) {
			return element{}, nil, errFraming
		}
		length = 0
		for _, b := range data[2:start] {
			length = length<<8 | uint64(b)
		}
	}
	if length > uint64(len(data)-start) {
		return element{}, nil, errFraming
	}
	end := start + int(length)
	return element{data[0], data[start:end], data[:end]}, data[end:], nil
}

func cutIndefinite(data []byte, depth int) (element, []byte, error) {
	rest := data[2:]
	for !bytes.HasPrefix(rest, []byte{0, 0}) {
		var err error
		if _, rest, err = cutElement(rest, depth+1); err != nil {
			return element{}, nil, err
		}
	}
	end := len(data) - len(rest)
	return element{data[0], data[2:end], data[:end+2]}, rest[2:], nil
}

// child returns the value at an index inside e, or the zero element if there is none.
func (e element) child(index int) (found element) {
	rest := e.body
	for range index + 1 {
		var err error
		if found, rest, err = cutElement(rest, 0); err != nil {
			break
		}
	}
	return found
}

func isSignedData(e element) bool {
	return e.tag == tagSequence && bytes.HasPrefix(e.body, []byte(signedDataType))
}

// appendSignedData reads the certificates of a ContentInfo (RFC 5652, section 5.1).
func appendSignedData(certs []*x509.Certificate, contentInfo element) ([]*x509.Certificate, error) {
	set := contentInfo.child(1).child(0).child(3)
	if set.tag != tagContext0 {
		return certs, errors.New("the PKCS #7 data is damaged or holds no certificate")
	}
	for rest := set.body; len(rest) > 0; {
		choice, after, err := cutElement(rest, 0)
		// The choices with context tags are attribute certificates and the like.
		if err == nil && choice.tag&^3 != tagContext0 {
			certs, err = appendCertificate(certs, choice.whole)
		}
		if err != nil {
			return certs, err
		}
		rest = after
	}
	return certs, nil
}

// startsWithVersion recognises the shape that private keys and PKCS #12 share.
func startsWithVersion(der []byte) bool {
	e, _, _ := cutElement(der, 0)
	first := e.child(0)
	return first.tag == tagInteger && len(first.body) == 1
}

// cutTrustSettings drops what OpenSSL appends to a TRUSTED CERTIFICATE, unless
// that says not to trust it: distributions list distrusted CAs in this form.
func cutTrustSettings(data []byte) ([]byte, error) {
	cert, rest, err := cutElement(data, 0)
	if err != nil || len(rest) == 0 {
		return cert.whole, err
	}
	var settings struct {
		Trusted  []asn1.ObjectIdentifier `asn1:"optional"`
		Rejected []asn1.ObjectIdentifier `asn1:"optional,tag:0"`
	}
	if extra, err := asn1.Unmarshal(rest, &settings); err != nil || len(extra) > 0 {
		return nil, errFraming
	}
	ours := []string{"2.5.29.37.0", "1.3.6.1.5.5.7.3.3", "1.3.6.1.5.5.7.3.8"}
	for _, use := range settings.Rejected {
		if slices.Contains(ours, use.String()) {
			return nil, errors.New("its OpenSSL trust settings reject it for code signing or timestamping")
		}
	}
	return cert.whole, nil
}
