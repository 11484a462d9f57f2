package revocation

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"time"
)

var errBaseTooOld = errors.New("it needs a later base CRL")

// view is a complete CRL, brought up to date by a delta CRL unless that is nil.
type view struct{ base, delta *list }

// find is list.find for both lists. A delta CRL can lift a hold, and nothing else.
func (v view) find(cert *x509.Certificate, signedAt time.Time) *entry {
	listed := v.base.find(cert, signedAt)
	if v.delta == nil || (listed != nil && listed.reason != reasonHold) {
		return listed
	}
	if changed := v.delta.find(cert, signedAt); changed != nil || v.delta.removes(cert) {
		return changed
	}
	return listed
}

func (v view) until() time.Time { return earlier(v.base.validity.until, v.latest().validity.until) }

func (v view) latest() *list {
	if v.delta != nil {
		return v.delta
	}
	return v.base
}

// freshestFor is the Freshest CRL extension that applies, or nil if l needs no delta CRL.
func (l *list) freshestFor(cert *x509.Certificate) []byte {
	if l.freshest != nil {
		return l.freshest
	}
	return extensionValue(cert.Extensions, oidFreshestCRL)
}

// checkDeltaOf checks that l continues the series of base (RFC 5280, section
// 5.2.4). The numbers are equal when the two were issued together.
func (l *list) checkDeltaOf(base *list) error {
	switch {
	case l.deltaOf == nil:
		return errors.New("it is not a delta CRL")
	case !bytes.Equal(l.scope.raw, base.scope.raw):
		return errors.New("it has another scope than the base CRL")
	case l.number == nil || base.number == nil:
		return errors.New("it or the base CRL has no CRL number")
	case l.number.Cmp(base.number) < 0:
		return fmt.Errorf("its number %v is lower than the base CRL's, %v", l.number, base.number)
	}
	return nil
}

// checkReach checks that no change falls between base and l, which has passed checkDeltaOf.
func (l *list) checkReach(base *list) error {
	if l.deltaOf.Cmp(base.number) > 0 {
		return fmt.Errorf("%w: number %v, not %v", errBaseTooOld, l.deltaOf, base.number)
	}
	return nil
}
