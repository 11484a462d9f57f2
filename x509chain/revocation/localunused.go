package revocation

import (
	"crypto/x509"
	"errors"
	"slices"
)

// UnusedCRLs returns those of Options.CRLs that have had no bearing on any certificate checked so far, by this
// Checker or one derived from it. Their issuers were in no chain, so they may be the wrong files.
func (c *Checker) UnusedCRLs() []*x509.RevocationList {
	var unused []*x509.RevocationList
	for _, crl := range c.crls {
		if _, isUsed := c.usedCRLs.Load(crl); !isUsed && crl != nil {
			unused = append(unused, crl)
		}
	}
	return unused
}

// noteUse records which of an issuer's local CRLs bear on the certificate.
func (c *Checker) noteUse(local localCRLs, check *statusCheck) {
	for _, crl := range local.signed {
		c.markUsed(crl)
	}
	for _, list := range local.unverified {
		if list.bearsOn(check) {
			c.markUsed(list.crl)
		}
	}
}

// markUsed also tells the Checkers from which c has the CRL.
func (c *Checker) markUsed(crl *x509.RevocationList) {
	for owner := c; owner != nil && slices.Contains(owner.crls, crl); owner = owner.inherited {
		owner.usedCRLs.Store(crl, true)
	}
}

// bearsOn reports whether the CRL lists the certificate, is indirect with entries for its issuer, or is damaged.
func (l unverifiedCRL) bearsOn(check *statusCheck) bool {
	if errors.Is(l.problem, errIndirect) {
		return len(l.serials) > 0
	}
	return l.serials[check.cert.SerialNumber.String()] || !l.namesAnotherKey(check.cert, check.issuer)
}
