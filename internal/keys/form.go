package keys

import (
	"bytes"
	"encoding/pem"
	"slices"
	"strings"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/pemfile"
)

// form is what a block of a key file holds.
type form int

const (
	formOther   form = iota // a PEM block that is none of our business
	formDamaged             // DER that is nothing known
	formCertificates
	formSPKI
	formPKCS1Public

	// The rest hold a private key.
	formDamagedKey
	formPKCS1
	formSEC1
	formPKCS8
	formEncryptedPKCS8
	formEncryptedPEM
	formPKCS12
	formCosign
	formOpenSSH
)

func (f form) isPrivate() bool { return f >= formDamagedKey }

// decodeBlocks gives each of several joined DER files a block of its own.
func decodeBlocks(data []byte) ([]*pem.Block, error) {
	blocks, err := pemfile.Decode(data)
	if err != nil || blocks[0].Type != "" {
		return blocks, err
	}
	var parts []*pem.Block
	for rest := blocks[0].Bytes; len(rest) > 0; rest = bytes.TrimLeft(rest, "\x00\r\n\t ") {
		if len(parts) == pemfile.MaxBlocks {
			return nil, fault.Invalidf("it has more than the limit of %d parts", pemfile.MaxBlocks)
		}
		var part cryptobyte.String
		input := cryptobyte.String(rest)
		if !input.ReadASN1Element(&part, asn1.SEQUENCE) {
			return append(parts, &pem.Block{Bytes: rest}), nil
		}
		parts, rest = append(parts, &pem.Block{Bytes: part}), input
	}
	return parts, nil
}

// formOf goes by structure where it can: DER has no label, and people put the
// wrong one on PEM.
func formOf(block *pem.Block) form {
	switch block.Type {
	case "ENCRYPTED SIGSTORE PRIVATE KEY", "ENCRYPTED COSIGN PRIVATE KEY":
		return formCosign
	case "OPENSSH PRIVATE KEY":
		return formOpenSSH
	case "CERTIFICATE", "TRUSTED CERTIFICATE", "X509 CERTIFICATE", "X.509 CERTIFICATE", "CERTIFICATE CHAIN",
		"PKCS7", "PKCS #7 SIGNED DATA", "CMS":
		return formCertificates
	}
	labelledKey := strings.Contains(block.Type, "PRIVATE KEY")
	if !labelledKey && !slices.Contains([]string{"", "PUBLIC KEY", "RSA PUBLIC KEY", "EC PUBLIC KEY", "PKCS12"}, block.Type) {
		return formOther
	}
	if block.Headers["DEK-Info"] != "" {
		return formEncryptedPEM
	}
	found := formOfDER(block.Bytes)
	switch {
	case found == formOther && labelledKey:
		return formDamagedKey
	case found == formOther && block.Type == "":
		return formDamaged
	}
	return found
}

func formOfDER(der []byte) form {
	const (
		integer, sequence = asn1.INTEGER, asn1.SEQUENCE
		octets, bits      = asn1.OCTET_STRING, asn1.BIT_STRING
		rsaMembers        = 9
	)
	tags := memberTags(der)
	begins := func(want ...asn1.Tag) bool { return len(tags) >= len(want) && slices.Equal(tags[:len(want)], want) }
	switch {
	case bytes.HasPrefix(der, []byte(berPKCS12Prefix)):
		return formPKCS12
	case begins(integer, sequence, octets):
		return formPKCS8
	case begins(integer, sequence):
		return formPKCS12
	case begins(integer, octets):
		return formSEC1
	case begins(integer, integer) && len(tags) >= rsaMembers:
		return formPKCS1
	case begins(integer, integer) && len(tags) == 2:
		return formPKCS1Public
	case begins(sequence, octets):
		return formEncryptedPKCS8
	case begins(sequence, bits):
		return formSPKI
	case begins(sequence, sequence, bits), begins(asn1.OBJECT_IDENTIFIER):
		return formCertificates
	}
	return formOther
}

// memberTags lists the tags inside a SEQUENCE, or nothing if der is not one.
func memberTags(der cryptobyte.String) []asn1.Tag {
	var members, member cryptobyte.String
	if !der.ReadASN1(&members, asn1.SEQUENCE) {
		return nil
	}
	var tags []asn1.Tag
	for !members.Empty() {
		var tag asn1.Tag
		if !members.ReadAnyASN1(&member, &tag) {
			return nil
		}
		tags = append(tags, tag)
	}
	return tags
}
