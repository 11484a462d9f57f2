package revocation

import (
	"cmp"
	"crypto/x509"
	"slices"
	"time"
)

// Additions are the choices that [Checker.With] adds to those of a Checker. The zero value adds none.
type Additions struct {
	// Offline contacts nothing. A Checker that is offline stays so.
	Offline bool
	// CRLs are read besides the Checker's own.
	CRLs []*x509.RevocationList
	// Timeout, unless it is 0, replaces the limit on each request.
	Timeout time.Duration
}

// With returns a Checker that has c's choices and the additions, and shares c's cached responses and CRLs.
// It leaves c as it is, and does no I/O.
func (c *Checker) With(additions Additions) *Checker {
	derived := New(Options{
		Offline: c.offline || additions.Offline,
		CRLs:    slices.Concat(c.crls, additions.CRLs),
		Timeout: cmp.Or(additions.Timeout, c.network.timeout),
		Client:  &c.network.client,
		Now:     c.now,
	})
	derived.responseCache = c.responseCache
	derived.crlCache = c.crlCache
	derived.inherited = c
	return derived
}
