package signet

import (
	"context"
	"crypto/x509"
	"errors"
	"slices"
	"time"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

// checkTime establishes that the chain was valid when the signature was made.
func (t *trial) checkTime(ctx context.Context) error {
	chain, now := t.verified.Chain, t.now()
	if len(chain) == 0 { // a bare key never expires
		if t.statement.HasStore(policy.TSA) && !t.statement.TimestampOnlyAfterExpiry() {
			return t.checkTimestamp(ctx)
		}
		return nil
	}
	if t.signature.Signed.Scheme == envelope.SigningAuthority {
		at := t.signature.Signed.SigningTime
		if err := x509chain.ValidDuring(chain, at, at); err != nil {
			return fault.Refusedf("at the authentic signing time, %w", err)
		}
		return nil
	}
	chainEnd := slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
	expired := now.After(chainEnd)
	if t.statement.HasStore(policy.TSA) && (expired || !t.statement.TimestampOnlyAfterExpiry()) {
		return t.checkTimestamp(ctx)
	}
	err := x509chain.ValidDuring(chain, now, now)
	switch {
	case err == nil:
		t.lapsesAt(chainEnd)
	case expired && len(t.signature.Unsigned.Timestamp) > 0:
		return fault.Refusedf("%w", err).
			WithHint(`the signature has a timestamp; to rely on it, add its root to a "tsa" trust store of the policy, or give it with --tsa-root`)
	case expired:
		return fault.Refusedf("%w", err).WithHint("sign again; with --timestamp-url the signature outlives its certificate")
	}
	return err
}

func (t *trial) checkTimestamp(ctx context.Context) error {
	token := t.signature.Unsigned.Timestamp
	if len(token) == 0 {
		return fault.Refusedf("the signature has no timestamp, which policy %q requires", t.statement.Name()).
			WithHint("sign with --timestamp-url, or add one while the certificate is valid with: signet timestamp")
	}
	roots, err := t.statement.Anchors(policy.TSA)
	if err != nil {
		return err
	}
	stamp, err := tsa.Verify(ctx, token, t.signature.Bytes, roots, t.revocation)
	if err != nil {
		return err
	}
	t.tsaChain = stamp.Chain
	if err := x509chain.ValidDuring(t.verified.Chain, stamp.Earliest(), stamp.Latest()); err != nil && len(t.verified.Chain) > 0 {
		return fault.Refusedf("at the time of the timestamp, %w", err).
			WithDetail("timestamp: %s ± %s", stamp.Time.Format(time.RFC3339Nano), stamp.Accuracy)
	}
	for _, warning := range stamp.Warnings {
		t.verified.Warnings = append(t.verified.Warnings, errors.New(warning))
	}
	t.verified.Timestamp = stamp.Time
	t.lapsesAt(stamp.GoodUntil)
	return nil
}

func (t *trial) checkExpiry(context.Context) error {
	expiry := t.signature.Signed.Expiry
	if !expiry.IsZero() && !t.now().Before(expiry) {
		return fault.Refusedf("the signature expired on %s", expiry.Format(time.RFC3339)).WithHint("sign the artifact again")
	}
	t.lapsesAt(expiry)
	return nil
}

// clockSkew is how far ahead a signer's clock may run under a maximum age.
const clockSkew = 5 * time.Minute

// checkAge goes by the signed time. Anyone can add a timestamp to an old
// signature, so a timestamp can only show that it is older still.
func (t *trial) checkAge(context.Context) error {
	limit, now := t.demand.MaxAge, t.now()
	if limit == 0 {
		return nil
	}
	if t.verified.SigningTime.IsZero() {
		return fault.Refusedf("the signature has no signing time, and policy %q limits its age", t.statement.Name()).
			WithHint("cosign signs no time; sign with signet instead")
	}
	made := earliest(t.verified.SigningTime, t.verified.Timestamp)
	switch {
	case made.After(now.Add(clockSkew)):
		return fault.Refusedf("the signature claims to be made in the future, on %s", made.Format(time.RFC3339)).WithHint("check the signer's clock")
	case !now.Before(made.Add(limit)):
		return fault.Refusedf("the signature was made on %s, and policy %q allows an age of %s", made.Format(time.RFC3339), t.statement.Name(), limit).
			WithHint("sign the artifact again")
	}
	t.lapsesAt(made.Add(limit))
	return nil
}
