package keys

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"slices"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/x509chain"
)

// parsePrivate reads a file with one private key and any certificates.
func parsePrivate(data []byte, s secrets) (*Key, error) {
	if document, ok := asJSON(data); ok {
		return parseJSONPrivate(document, s)
	}
	if isOpenSSHPublic(data) {
		return nil, errPublicKey()
	}
	blocks, err := decodeBlocks(data)
	if err != nil {
		return nil, err
	}
	block, err := onlyPrivateKey(blocks)
	if err != nil {
		return nil, err
	}
	certs, err := certificatesIn(blocks)
	if err != nil {
		return nil, err
	}
	key, err := parsePrivateBlock(block, s)
	if err != nil {
		return nil, err
	}
	key.Certificates = append(key.Certificates, certs...)
	return key, nil
}

func parsePrivateBlock(block *pem.Block, s secrets) (*Key, error) {
	switch formOf(block) {
	case formEncryptedPKCS8:
		return parseEncryptedPKCS8(block.Bytes, s)
	case formEncryptedPEM:
		return parseEncryptedPEM(block, s)
	case formPKCS12:
		return parsePKCS12(block.Bytes, s)
	case formCosign:
		return parseCosign(block.Bytes, s)
	case formOpenSSH:
		return parseOpenSSH(block, s)
	}
	if block.Type == "DSA PRIVATE KEY" {
		return nil, errKeyType("DSA")
	}
	return parsePlain(block.Bytes)
}

func onlyPrivateKey(blocks []*pem.Block) (*pem.Block, error) {
	var found *pem.Block
	for _, block := range blocks {
		form := formOf(block)
		if form == formDamaged {
			return nil, errUnknownDER()
		}
		if !form.isPrivate() {
			continue
		}
		if found != nil && !bytes.Equal(found.Bytes, block.Bytes) {
			return nil, errManyKeys()
		}
		found = block
	}
	if found == nil {
		return nil, explainNoKey(blocks)
	}
	return found, nil
}

func explainNoKey(blocks []*pem.Block) error {
	holds := func(forms ...form) bool {
		return slices.ContainsFunc(blocks, func(b *pem.Block) bool { return slices.Contains(forms, formOf(b)) })
	}
	switch {
	case holds(formCertificates):
		return errOnlyCertificates()
	case holds(formSPKI, formPKCS1Public):
		return errPublicKey()
	}
	return fault.Invalidf("it holds a PEM block of type %q, not a private key", blocks[0].Type)
}

func certificatesIn(blocks []*pem.Block) ([]*x509.Certificate, error) {
	var all []*x509.Certificate
	for _, block := range blocks {
		if formOf(block) != formCertificates {
			continue
		}
		certs, err := parseCertificateBlock(block)
		if err != nil {
			return nil, err
		}
		all = append(all, certs...)
	}
	return all, nil
}

func parseCertificateBlock(block *pem.Block) ([]*x509.Certificate, error) {
	if block.Type == "" {
		return x509chain.Parse(block.Bytes)
	}
	return x509chain.Parse(pem.EncodeToMemory(block))
}

func errUnknownDER() error {
	return fault.Invalidf("it is damaged or cut short, or holds DER that is no key or certificate")
}

func errManyKeys() error {
	return fault.Invalidf("it holds more than one private key").WithHint("keep only the signing key in the file")
}

func errPublicKey() error {
	return fault.Invalidf("it holds a public key, not a private key").WithHint("signing needs the private half of the pair")
}

func errOnlyCertificates() error {
	return fault.Invalidf("it holds certificates but no private key").
		WithHint("give this file as the chain (--cert), and the private key as the key")
}

// errDamaged leaves out the parser's own error, which can quote bytes of the key.
func errDamaged(what string) error {
	return fault.Invalidf("the %s is damaged", what).WithHint("copy the key again from where it came")
}
