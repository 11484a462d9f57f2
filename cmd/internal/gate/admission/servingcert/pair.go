package servingcert

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"slices"
	"time"
)

const (
	// organization marks the CAs that are made here.
	organization = "signet-admission, self-issued"
	// backdating allows for an API server whose clock is behind.
	backdating = time.Hour
)

// pair is a server certificate with its key, and the CA that issued it and nothing else.
type pair struct {
	served tls.Certificate
	ca     *x509.Certificate
	// encoded is the certificate, the CA and the key, in PEM.
	encoded []byte
}

// issue makes a new CA too. The CA's key is not kept, so nobody can issue another certificate with it.
func issue(names []string, now time.Time, lifetime time.Duration) (*pair, error) {
	caKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	ca := &x509.Certificate{
		Subject:               pkix.Name{Organization: []string{organization}, CommonName: "CA " + rand.Text()},
		NotBefore:             now.Add(-backdating),
		NotAfter:              now.Add(lifetime),
		KeyUsage:              x509.KeyUsageCertSign,
		BasicConstraintsValid: true,
		IsCA:                  true,
		MaxPathLenZero:        true,
	}
	caDER, err := x509.CreateCertificate(rand.Reader, ca, ca, caKey.Public(), caKey)
	if err != nil {
		return nil, err
	}
	ca, err = x509.ParseCertificate(caDER)
	if err != nil {
		return nil, err
	}
	leafDER, err := x509.CreateCertificate(rand.Reader, leafTemplate(ca, names), ca, key.Public(), caKey)
	if err != nil {
		return nil, err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})
	return parsePair(slices.Concat(certificatePEM(leafDER), certificatePEM(caDER), keyPEM))
}

func leafTemplate(ca *x509.Certificate, names []string) *x509.Certificate {
	leaf := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "signet-admission"},
		NotBefore:   ca.NotBefore,
		NotAfter:    ca.NotAfter,
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, name := range names {
		if address := net.ParseIP(name); address != nil {
			leaf.IPAddresses = append(leaf.IPAddresses, address)
		} else {
			leaf.DNSNames = append(leaf.DNSNames, name)
		}
	}
	return leaf
}

// parsePair gives nil for no data.
func parsePair(encoded []byte) (*pair, error) {
	if len(encoded) == 0 {
		return nil, nil
	}
	served, err := tls.X509KeyPair(encoded, encoded)
	if err != nil {
		return nil, err
	}
	chain := parseCertificates(encoded)
	if len(chain) != 2 || !isOwn(chain[1]) || chain[0].CheckSignatureFrom(chain[1]) != nil {
		return nil, errors.New("the certificate is from another CA")
	}
	served.Certificate = served.Certificate[:1]
	return &pair{served: served, ca: chain[1], encoded: encoded}, nil
}

func (p *pair) covers(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return p.served.Leaf.VerifyHostname(name) != nil })
}

func (p *pair) names() []string {
	names := slices.Clone(p.served.Leaf.DNSNames)
	for _, address := range p.served.Leaf.IPAddresses {
		names = append(names, address.String())
	}
	return names
}

// renewal is a third into the pair's lifetime, or into the one that is wanted now if that is shorter.
func (p *pair) renewal(wanted time.Duration) time.Time {
	issued := p.ca.NotBefore.Add(backdating)
	return issued.Add(min(p.ca.NotAfter.Sub(issued), wanted) / 3)
}

func isOwn(ca *x509.Certificate) bool { return slices.Contains(ca.Subject.Organization, organization) }

func certificatePEM(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}

// parseCertificates passes over what it cannot read, as the API server does in a caBundle.
func parseCertificates(encoded []byte) []*x509.Certificate {
	var found []*x509.Certificate
	for {
		block, rest := pem.Decode(encoded)
		if block == nil {
			return found
		}
		encoded = rest
		cert, err := x509.ParseCertificate(block.Bytes)
		if err == nil && block.Type == "CERTIFICATE" {
			found = append(found, cert)
		}
	}
}
