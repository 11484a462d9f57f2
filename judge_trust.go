package signet

import (
	"context"
	"crypto/x509"
	"slices"
	"time"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/ownplugin"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain"
)

func (t *trial) checkChain(context.Context) error {
	store := policy.CA
	if t.signature.Signed.Scheme == envelope.SigningAuthority {
		store = policy.SigningAuthority
	}
	chain := t.signature.Unsigned.Chain
	if !t.statement.HasStore(store) {
		return fault.Refusedf("policy %q has no trust store of type %q, which the scheme %s needs", t.statement.Name(), store, t.signature.Signed.Scheme).
			WithDetail("signed by: %s", x509chain.Subject(chain[0]))
	}
	anchors, err := t.statement.Anchors(store)
	if err != nil {
		return err
	}
	if t.trusted, err = anchors.Trust(chain); err != nil {
		root := chain[len(chain)-1]
		return fault.Refusedf("the signer's chain does not lead to a root that policy %q trusts", t.statement.Name()).
			WithDetail("signed by: %s", x509chain.Subject(chain[0])).
			WithDetail("its root:  %s (SHA-256 %s)", x509chain.Subject(root), x509chain.Thumbprint(root)).
			WithHint("to trust it, get that root from its owner and add it to a %q trust store, or give it with --ca", store)
	}
	return nil
}

func (t *trial) checkIdentity(context.Context) error {
	leaf := t.signature.Unsigned.Chain[0]
	switch {
	case t.plugin.Identity.Given:
		return t.plugin.Identity.Err
	case t.signature.Signed.Plugin == ownplugin.Name:
		return ownplugin.CheckIdentity(t.statement.Identities(), leaf)
	}
	return t.statement.CheckIdentity(leaf)
}

func (t *trial) checkRevocation(ctx context.Context) error {
	if t.plugin.Revocation.Given {
		return t.plugin.Revocation.Err
	}
	if len(t.trusted.Chain()) == 0 {
		if slices.ContainsFunc(t.signature.Unsigned.Chain, namesRevocationService) {
			return fault.Refusedf("revocation was not checked: the addresses in an untrusted chain are never contacted")
		}
		return nil
	}
	// As in notation, only a signing authority's time can predate an invalidity date.
	var signedAt time.Time
	if t.signature.Signed.Scheme == envelope.SigningAuthority {
		signedAt = t.signature.Signed.SigningTime
	}
	goodUntil, err := t.revocation.Check(ctx, t.trusted, signedAt)
	t.lapsesAt(goodUntil)
	return err
}

func namesRevocationService(cert *x509.Certificate) bool {
	return len(cert.OCSPServer)+len(cert.CRLDistributionPoints) > 0
}
