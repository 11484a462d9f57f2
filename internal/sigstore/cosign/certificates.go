package cosign

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"slices"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/x509chain"
)

// Fulcio names the OIDC issuer in one or both of these extensions.
var (
	oidIssuerV1 = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 57264, 1, 1}
	oidIssuerV2 = asn1.ObjectIdentifier{1, 3, 6, 1, 4, 1, 57264, 1, 8}
)

var errChainTooLong = fault.Refusedf("there are more than the limit of %d", x509chain.MaxLength)

// setCertificates keeps a failure for later: certificates are unsigned, so bad ones must not hide a trusted key.
func (s *Signature) setCertificates(certs []*x509.Certificate, err error) {
	if err != nil {
		s.badCertificate = fault.Refusedf("the certificates of the cosign signature are malformed: %s", err.Error())
		return
	}
	s.Certificates = certs
	s.Keyless = len(certs) > 0 && slices.ContainsFunc(certs[0].Extensions, namesIssuer)
}

// ChainFrom gives the longest chain that can be built from certificates in any order, which may be the leaf alone.
func ChainFrom(leaf *x509.Certificate, others []*x509.Certificate) []*x509.Certificate {
	cas := slices.DeleteFunc(slices.Clone(others), func(cert *x509.Certificate) bool { return !cert.IsCA })
	chain, _ := x509chain.Order(append(cas, leaf), leaf.PublicKey) // its failure is that of an incomplete chain
	if len(chain) == 0 || !chain[0].Equal(leaf) {
		return []*x509.Certificate{leaf}
	}
	return chain
}

func namesIssuer(extension pkix.Extension) bool {
	return extension.Id.Equal(oidIssuerV1) || extension.Id.Equal(oidIssuerV2)
}

// annotatedCertificates reads the PEM beside a layer.
func annotatedCertificates(annotations map[string]string) ([]*x509.Certificate, error) {
	if annotations[certificateAnnotation] == "" {
		return nil, nil
	}
	certs, err := x509chain.Parse([]byte(annotations[certificateAnnotation] + "\n" + annotations[chainAnnotation]))
	if len(certs) > x509chain.MaxLength {
		return nil, errChainTooLong
	}
	return certs, err
}

type rawCertificate struct {
	DER []byte `json:"rawBytes"`
}

type rawChain struct {
	Certificates []rawCertificate `json:"certificates"`
}

// maxChainSize bounds the JSON of a bundle's certificates before it is decoded.
const maxChainSize = 1 << 20

// certificates reads the one certificate of version 0.3, or the chain of the earlier ones.
func (m material) certificates() ([]*x509.Certificate, error) {
	var chain rawChain
	var err error
	switch {
	case len(m.Certificate)+len(m.Chain) > maxChainSize:
		err = fault.Refusedf("they are larger than the limit of %d bytes", maxChainSize)
	case m.Certificate != nil:
		chain.Certificates = make([]rawCertificate, 1)
		chain.Certificates[0], err = strictjson.Decode[rawCertificate](m.Certificate)
	case m.Chain != nil:
		chain, err = strictjson.Decode[rawChain](m.Chain)
	default:
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return chain.parse()
}

func (c rawChain) parse() ([]*x509.Certificate, error) {
	if len(c.Certificates) == 0 {
		return nil, errors.New("the chain is empty")
	}
	if len(c.Certificates) > x509chain.MaxLength {
		return nil, errChainTooLong
	}
	var certs []*x509.Certificate
	for _, raw := range c.Certificates {
		cert, err := x509chain.ParseDER(raw.DER)
		if err != nil {
			return nil, err
		}
		certs = append(certs, cert)
	}
	return certs, nil
}
