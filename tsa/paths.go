package tsa

import (
	"bytes"
	"crypto/x509"
	"slices"

	"github.com/signet-oci/signet/x509chain"
)

// A real token has a path or two. Certificates that all bear one name have billions.
const (
	maxPaths     = 16
	maxPathSteps = 1000
)

// A pathSearch follows issuer names upwards. It checks no signature.
type pathSearch struct {
	issuers []*x509.Certificate
	wanted  func(path []*x509.Certificate) bool
	found   [][]*x509.Certificate
	steps   int
}

// findPaths lists the wanted paths from leaf that end in a root or can go no
// further, shortest first. It tries issuers in the order given.
func findPaths(leaf *x509.Certificate, issuers []*x509.Certificate, wanted func([]*x509.Certificate) bool) *pathSearch {
	s := &pathSearch{issuers: issuers, wanted: wanted}
	s.extend([]*x509.Certificate{leaf})
	slices.SortStableFunc(s.found, func(a, b []*x509.Certificate) int { return len(a) - len(b) })
	return s
}

func (s *pathSearch) gaveUp() bool { return s.steps >= maxPathSteps || len(s.found) >= maxPaths }

func (s *pathSearch) extend(path []*x509.Certificate) {
	if s.gaveUp() {
		return
	}
	s.steps++
	top := path[len(path)-1]
	var next []*x509.Certificate
	for _, issuer := range s.issuers {
		if bytes.Equal(issuer.RawSubject, top.RawIssuer) && !hasEntity(path, issuer) && !slices.ContainsFunc(next, issuer.Equal) {
			next = append(next, issuer)
		}
	}
	if len(path) == x509chain.MaxLength {
		next = nil
	}
	// A certificate that names itself as issuer is a root, or a link to an earlier key of one.
	if (len(next) == 0 || selfIssued(top)) && s.wanted(path) {
		s.found = append(s.found, path)
	}
	for _, issuer := range next {
		s.extend(append(slices.Clip(path), issuer))
	}
}

// hasEntity reports whether path already certifies cert's name and key.
func hasEntity(path []*x509.Certificate, cert *x509.Certificate) bool {
	return slices.ContainsFunc(path, func(c *x509.Certificate) bool {
		return bytes.Equal(c.RawSubject, cert.RawSubject) && bytes.Equal(c.RawSubjectPublicKeyInfo, cert.RawSubjectPublicKeyInfo)
	})
}

func selfIssued(cert *x509.Certificate) bool { return bytes.Equal(cert.RawSubject, cert.RawIssuer) }

// keysMatch tells a real path, which may still break rules, from one that only has the right names.
func keysMatch(path []*x509.Certificate) bool {
	for i, issuer := range path[1:] {
		if cert := path[i]; issuer.CheckSignature(cert.SignatureAlgorithm, cert.RawTBSCertificate, cert.Signature) != nil {
			return false
		}
	}
	return true
}
