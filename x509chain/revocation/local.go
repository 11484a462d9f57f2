package revocation

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/memo"
)

const localName = "the local CRL"

// localLists are those of Options.CRLs that claim to come from one issuer.
type localLists struct {
	verified []*list
	problem  error // of one that does not verify
}

func (c *Checker) consultLocal(ctx context.Context, q *inquiry) {
	if len(c.crls) == 0 {
		return
	}
	// Without a deadline: the work is bounded, and no answer counts until the local lists are read.
	key := keyOf(q.issuer.Raw, q.cert.AuthorityKeyId)
	local, _ := c.local.Do(context.WithoutCancel(ctx), key, func(context.Context) (localLists, time.Time, error) {
		return selectLocal(c.crls, q.issuer, q.cert.AuthorityKeyId), memo.Forever, nil
	})
	q.badLocal = local.problem
	views := local.views(q, c.now())
	for _, l := range local.verified {
		listed := l.find(q.cert, q.signedAt)
		if listed != nil && (listed.reason != reasonHold || !holdLifted(q, l, views)) {
			q.revoke(listed, localName)
		}
	}
	for _, v := range views {
		q.vouch(v.base.scope.reasons, v.until(), true)
	}
}

// selectLocal takes the ID by which a certificate names the key of its issuer.
func selectLocal(crls []*x509.RevocationList, issuer *x509.Certificate, keyID []byte) localLists {
	var local localLists
	for _, crl := range crls {
		if crl == nil || !sameName(crl.RawIssuer, issuer.RawSubject) {
			continue
		}
		if l, err := verifyList(crl.Raw, issuer); err == nil {
			local.verified = append(local.verified, l)
		} else if !namesAnotherKey(crl, issuer, keyID) {
			local.problem = fmt.Errorf("%s: %w", localName, err)
		}
	}
	return local
}

// namesAnotherKey tells the list of a CA's earlier or later key from a damaged one.
// The issuer's own ID is not enough: above an anchor, the signer chooses it.
func namesAnotherKey(crl *x509.RevocationList, issuer *x509.Certificate, keyID []byte) bool {
	named := crl.AuthorityKeyId
	return len(named) > 0 && len(keyID) > 0 && !bytes.Equal(named, keyID) && !bytes.Equal(named, issuer.SubjectKeyId)
}

// views returns the valid, complete views that cover the certificate, and notes
// what is wrong with the lists that were meant for it but give none.
func (s localLists) views(q *inquiry, now time.Time) []view {
	var views []view
	for _, l := range s.verified {
		if l.scope.check(q.cert) != nil {
			continue
		}
		v, err := s.viewOf(l, q.cert, now)
		q.note(localName, err)
		if err == nil {
			views = append(views, v)
		}
	}
	return views
}

func (s localLists) viewOf(base *list, cert *x509.Certificate, now time.Time) (view, error) {
	if err := cmp.Or(base.flaw, base.checkBaseFor(cert), base.validity.check(now)); err != nil {
		return view{}, err
	}
	v := view{base: base}
	for _, l := range s.verified {
		fits := l.flaw == nil && l.checkDeltaOf(base) == nil && l.checkReach(base) == nil && l.validity.check(now) == nil
		if fits && (v.delta == nil || v.delta.olderThan(l)) {
			v.delta = l
		}
	}
	if v.delta == nil && base.freshestFor(cert) != nil {
		return view{}, errors.New("it is incomplete without its current delta CRL")
	}
	return v, nil
}

// holdLifted reports whether a view that is later than holder no longer has the hold.
func holdLifted(q *inquiry, holder *list, views []view) bool {
	return slices.ContainsFunc(views, func(v view) bool {
		return v.base.scope.reasons&holdReason != 0 && holder.olderThan(v.latest()) && v.find(q.cert, q.signedAt) == nil
	})
}
