// Package certpath builds certification paths (RFC 4158). crypto/x509 builds them only while it
// validates by its own rules, and gives back nothing of a path that is incomplete or breaks one.
package certpath

import (
	"bytes"
	"crypto/x509"
	"slices"
)

// MaxLength is the most certificates in a path.
const MaxLength = 16

// maxSteps bounds a walk. Certificates that all bear one name have billions of paths.
const maxSteps = 1000

// A Path starts at a leaf, and each certificate names the next as its issuer.
type Path = []*x509.Certificate

// Walk visits, shortest first, the paths from leaves that end in a self-issued certificate or can go no further.
// It takes, in order, the issuers that follow(cert, issuer) accepts. It reports whether it got to the end,
// which it does not if visit returns false or there are too many paths.
func Walk(leaves, issuers []*x509.Certificate, follow func(_, _ *x509.Certificate) bool, visit func(Path) bool) bool {
	queue := slices.Collect(slices.Chunk(leaves, 1))
	for step := 0; step < min(len(queue), maxSteps); step++ {
		path := queue[step]
		top := path[len(path)-1]
		selfIssued := IsSelfIssued(top) // a root, or a link to another key of one
		if selfIssued && !visit(path) {
			return false
		}
		var taken []*x509.Certificate
		for _, issuer := range issuers {
			if fits(path, issuer) && !slices.ContainsFunc(taken, issuer.Equal) && follow(top, issuer) {
				taken = append(taken, issuer)
				queue = append(queue, append(slices.Clip(path), issuer))
			}
		}
		if len(taken) == 0 && !selfIssued && !visit(path) {
			return false
		}
	}
	return len(queue) <= maxSteps
}

// fits reports whether issuer has the name that path needs next, and makes it neither loop nor grow too long.
func fits(path Path, issuer *x509.Certificate) bool {
	if len(path) == MaxLength || !bytes.Equal(issuer.RawSubject, path[len(path)-1].RawIssuer) {
		return false
	}
	return !slices.ContainsFunc(path, func(cert *x509.Certificate) bool {
		sameKey := bytes.Equal(cert.RawSubjectPublicKeyInfo, issuer.RawSubjectPublicKeyInfo)
		return sameKey && bytes.Equal(cert.RawSubject, issuer.RawSubject)
	})
}

// IsSelfIssued reports whether a certificate names itself as its issuer. It checks no signature.
func IsSelfIssued(cert *x509.Certificate) bool { return bytes.Equal(cert.RawIssuer, cert.RawSubject) }
