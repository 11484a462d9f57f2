package tsa

import (
	"crypto"
	_ "crypto/sha1" // only to find the certificate that the older ESSCertID names
	_ "crypto/sha256"
	_ "crypto/sha512"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"

	"github.com/signet-oci/signet/internal/fault"
)

var (
	oidSHA1        = asn1.ObjectIdentifier{1, 3, 14, 3, 2, 26}
	oidRSA         = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}
	oidPSS         = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 10}
	oidECPublicKey = asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}
)

// allowedHashes names each hash by itself, with RSA PKCS #1 v1.5, and with ECDSA.
var allowedHashes = []struct {
	hash                    crypto.Hash
	oid, withRSA, withECDSA asn1.ObjectIdentifier
}{
	{crypto.SHA256, []int{2, 16, 840, 1, 101, 3, 4, 2, 1}, []int{1, 2, 840, 113549, 1, 1, 11}, []int{1, 2, 840, 10045, 4, 3, 2}},
	{crypto.SHA384, []int{2, 16, 840, 1, 101, 3, 4, 2, 2}, []int{1, 2, 840, 113549, 1, 1, 12}, []int{1, 2, 840, 10045, 4, 3, 3}},
	{crypto.SHA512, []int{2, 16, 840, 1, 101, 3, 4, 2, 3}, []int{1, 2, 840, 113549, 1, 1, 13}, []int{1, 2, 840, 10045, 4, 3, 4}},
}

// hashFor returns the allowed hash that algorithm names in a part of the token.
func hashFor(algorithm pkix.AlgorithmIdentifier, part string) (crypto.Hash, error) {
	for _, h := range allowedHashes {
		if algorithm.Algorithm.Equal(h.oid) {
			return h.hash, nil
		}
	}
	name := algorithm.Algorithm.String()
	if algorithm.Algorithm.Equal(oidSHA1) {
		name = "SHA-1"
	}
	return 0, fault.Refusedf("the timestamp's %s uses %.100s, not SHA-256, SHA-384 or SHA-512", part, name)
}

func sum(hash crypto.Hash, data []byte) []byte {
	h := hash.New()
	h.Write(data)
	return h.Sum(nil)
}

// A scheme is a way to sign that is allowed for a TSA.
type scheme struct {
	oid  asn1.ObjectIdentifier // its standard name
	hash crypto.Hash
}

// schemeFor reads a signature's label, which must suit the key. A label that
// names only the kind of key takes its hash from the digest.
func schemeFor(key x509.PublicKeyAlgorithm, label asn1.ObjectIdentifier, digest crypto.Hash) (scheme, error) {
	if key == x509.RSA && (label.Equal(oidRSA) || label.Equal(oidPSS)) {
		return scheme{label, digest}, nil
	}
	for _, h := range allowedHashes {
		switch {
		case key == x509.RSA && label.Equal(h.withRSA):
			return scheme{label, h.hash}, nil
		case key == x509.ECDSA && (label.Equal(h.withECDSA) || label.Equal(oidECPublicKey) && h.hash == digest):
			return scheme{h.withECDSA, h.hash}, nil
		}
	}
	return scheme{}, fault.Refusedf("the timestamp's signature algorithm %.100s is not allowed for the TSA's key", label).
		WithDetail("key type: %s", key)
}
