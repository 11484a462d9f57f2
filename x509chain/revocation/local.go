package revocation

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/base/memo"
)

const localName = "the local CRL"

// localCRLs are the CRLs of Options.CRLs, sorted for one issuer.
type localCRLs struct {
	verified   []*verifiedCRL
	signed     []*x509.RevocationList // what verified was read from
	unverified []unverifiedCRL
}

// checkLocalCRLs records what Options.CRLs say about the certificate, and why any of its issuer's says nothing.
func (c *Checker) checkLocalCRLs(ctx context.Context, check *statusCheck) {
	if len(c.crls) == 0 {
		return
	}
	local := c.localCRLsOf(ctx, check.issuer)
	c.noteUse(local, check)
	for _, crl := range local.unverified {
		crl.report(check)
	}
	if err := checkCRLSign(check.issuer); err != nil && len(local.verified) > 0 {
		check.recordUnauthorizedCRLs(local.verified, localName, err)
		check.damagedLocalCRL = fmt.Errorf("%s: %w", localName, err)
		return
	}

	current := local.currentCRLs(check, c.now())
	for _, crl := range local.verified {
		listed := crl.find(check.cert, check.signedAt)
		lifted := listed != nil && listed.isHold() && holdLifted(check, crl, current)
		if !lifted {
			check.recordRevocation(listed, localName)
		}
	}
	for _, crl := range current {
		check.recordGood(crl.base.scope.reasons, crl.nextUpdate(), true)
	}
}

// localCRLsOf verifies the local CRLs once for each issuer.
func (c *Checker) localCRLsOf(ctx context.Context, issuer *x509.Certificate) localCRLs {
	// Without a deadline: the work is bounded, and no answer counts until the local CRLs are read.
	ctx = context.WithoutCancel(ctx)
	local, _ := c.local.Do(ctx, keyOf(issuerID(issuer)), func(context.Context) (localCRLs, time.Time, error) {
		var local localCRLs
		for _, crl := range c.crls {
			if crl != nil {
				local.add(crl, issuer)
			}
		}
		return local, memo.Forever, nil
	})
	return local
}

func (l *localCRLs) add(crl *x509.RevocationList, issuer *x509.Certificate) {
	// Another CA's CRL can speak of the issuer's certificates only if it is indirect.
	problem := errIndirect
	if sameName(crl.RawIssuer, issuer.RawSubject) {
		verified, err := verifyCRL(crl.Raw, issuer)
		if err != nil {
			problem = err
		} else {
			l.verified = append(l.verified, verified)
			l.signed = append(l.signed, crl)
			if !errors.Is(verified.entries.defect, errIndirect) {
				return // every entry is indexed
			}
		}
	}
	serials := serialsListed(crl, issuer.RawSubject)
	l.unverified = append(l.unverified, unverifiedCRL{crl: crl, problem: problem, serials: serials})
}

// currentCRLs returns the valid, complete CRLs that cover the certificate, and records why each other one is not.
func (l *localCRLs) currentCRLs(check *statusCheck, now time.Time) []combinedCRL {
	var current []combinedCRL
	for _, crl := range l.verified {
		combined, err := l.withDelta(crl, check.cert, now)
		if err != nil {
			check.recordProblem(localName, identify(err, crl.number, crl.validity.thisUpdate))
			continue
		}
		current = append(current, combined)
	}
	return current
}

// withDelta combines base with its latest valid delta CRL, if the result can show cert to be good.
func (l *localCRLs) withDelta(base *verifiedCRL, cert *x509.Certificate, now time.Time) (combinedCRL, error) {
	if err := cmp.Or(base.defect, base.checkBaseFor(cert), base.validity.check(now)); err != nil {
		return combinedCRL{}, err
	}
	combined := combinedCRL{base: base}
	var superseded error
	for _, delta := range l.verified {
		if delta.checkDeltaOf(base) != nil {
			continue
		}
		if err := delta.checkBaseNumber(base); err != nil {
			superseded = cmp.Or(superseded, err)
			continue
		}
		isValid := delta.defect == nil && delta.validity.check(now) == nil
		isLatest := combined.delta == nil || combined.delta.olderThan(delta)
		if isValid && isLatest {
			combined.delta = delta
		}
	}
	if combined.delta == nil && base.freshestFor(cert) != nil {
		return combinedCRL{}, errors.New("it is incomplete without its current delta CRL")
	}
	if superseded != nil {
		return combinedCRL{}, fmt.Errorf("its delta CRL: %w", superseded)
	}
	return combined, nil
}

// holdLifted reports whether a current CRL that is later than holder no longer has the hold.
func holdLifted(check *statusCheck, holder *verifiedCRL, current []combinedCRL) bool {
	return slices.ContainsFunc(current, func(crl combinedCRL) bool {
		coversHolds := crl.base.scope.reasons&holdReason != 0
		return coversHolds && holder.olderThan(crl.latest()) && crl.find(check.cert, check.signedAt) == nil
	})
}
