package x509chain

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysig"
)

const maxSubjectsShown = 5

// leaves returns the certificates that may start the chain. They share one
// key, and there are several only if it was certified more than once.
func (p *pool) leaves(key crypto.PublicKey) ([]*x509.Certificate, error) {
	var candidates []*x509.Certificate
	if key != nil {
		candidates = keep(p.certs, func(c *x509.Certificate) bool { return certifies(c, key) })
		if len(candidates) == 0 {
			err := fault.Invalidf("the key does not match any of the certificates").
				WithHint("give the certificate that was issued for this key")
			return nil, withSubjects(err, p.likelyLeaves())
		}
		candidates = prefer(candidates, isEndEntity)
	} else {
		candidates = p.likelyLeaves()
		if !shareKey(candidates) {
			err := fault.Invalidf("cannot tell which of %d certificates is the signing certificate", len(candidates)).
				WithHint("keep one of them, with its intermediates and its root")
			return nil, withSubjects(err, candidates)
		}
	}
	// Tokens and key stores often keep a self-signed placeholder beside the real certificate.
	candidates = prefer(candidates, func(c *x509.Certificate) bool { return !certpath.IsSelfIssued(c) })
	return prefer(candidates, p.isCurrent), nil
}

// likelyLeaves narrows the pool to the certificates that look most like the start of a chain.
func (p *pool) likelyLeaves() []*x509.Certificate {
	issuers := map[string]bool{}
	for _, cert := range p.certs {
		if !certpath.IsSelfIssued(cert) {
			issuers[string(cert.RawIssuer)] = true
		}
	}
	candidates := prefer(p.certs, func(c *x509.Certificate) bool { return !issuers[string(c.RawSubject)] })
	candidates = prefer(candidates, isEndEntity)
	if shareKey(candidates) {
		return candidates
	}
	hasIssuer := func(c *x509.Certificate) bool { return !certpath.IsSelfIssued(c) && len(p.namedIssuers(c)) > 0 }
	return prefer(candidates, hasIssuer)
}

func isEndEntity(cert *x509.Certificate) bool { return !cert.IsCA }

func certifies(cert *x509.Certificate, key crypto.PublicKey) bool {
	return keysig.SameKey(cert.PublicKey, key)
}

func shareKey(certs []*x509.Certificate) bool {
	return !slices.ContainsFunc(certs, func(c *x509.Certificate) bool {
		return !bytes.Equal(c.RawSubjectPublicKeyInfo, certs[0].RawSubjectPublicKeyInfo)
	})
}

func keep(certs []*x509.Certificate, wanted func(*x509.Certificate) bool) []*x509.Certificate {
	return slices.DeleteFunc(slices.Clone(certs), func(c *x509.Certificate) bool { return !wanted(c) })
}

// prefer is keep, unless that would leave nothing.
func prefer(certs []*x509.Certificate, wanted func(*x509.Certificate) bool) []*x509.Certificate {
	kept := keep(certs, wanted)
	if len(kept) > 0 {
		return kept
	}
	return certs
}

func withSubjects(err *fault.Error, certs []*x509.Certificate) *fault.Error {
	for _, cert := range certs[:min(len(certs), maxSubjectsShown)] {
		err = err.WithDetail("certificate: %s", Subject(cert))
	}
	return err
}
