package verifier

import (
	"context"
	"crypto/x509"
	"slices"
	"time"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

// checkTime establishes that the chain was valid when the signature was made.
func (s *signatureCheck) checkTime(ctx context.Context) error {
	chain := s.verified.Chain
	if len(chain) == 0 { // a bare key never expires
		if s.needsTimestamp(false) {
			return s.checkTimestamp(ctx)
		}
		return nil
	}
	if s.signature.Signed.Scheme == envelope.SigningAuthority {
		at := s.signature.Signed.SigningTime
		err := x509chain.ValidDuring(chain, at, at)
		if err != nil {
			return fault.Refusedf("at the authentic signing time, %w", err)
		}
		return nil
	}
	now := s.Now()
	chainEnd := endOf(chain)
	expired := now.After(chainEnd)
	if s.needsTimestamp(expired) {
		return s.checkTimestamp(ctx)
	}
	err := x509chain.ValidDuring(chain, now, now)
	switch {
	case err == nil:
		s.lapsesAt(chainEnd)
	case expired && len(s.tokens) > 0:
		return fault.Refusedf("%w", err).WithRemedy(remedy.TrustTSARoot)
	case expired:
		return fault.Refusedf("%w", err).WithRemedy(remedy.SignWithTimestamp)
	}
	return err
}

func (s *signatureCheck) needsTimestamp(chainExpired bool) bool {
	return s.Statement.HasStore(policy.TSA) && (chainExpired || !s.Statement.TimestampOnlyAfterExpiry())
}

// endOf is when the first certificate of a chain expires.
func endOf(chain []*x509.Certificate) time.Time {
	first := slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) })
	return first.NotAfter
}

// checkExpiry holds the signature to the expiry that its signer set.
func (s *signatureCheck) checkExpiry(context.Context) error {
	expiry := s.signature.Signed.Expiry
	if !expiry.IsZero() && !s.Now().Before(expiry) {
		return fault.Refusedf("the signature expired on %s", expiry.Format(time.RFC3339)).
			WithHint("sign the artifact again")
	}
	s.lapsesAt(expiry)
	return nil
}

// clockSkew is how far ahead a signer's clock may run under a maximum age.
const clockSkew = 5 * time.Minute

// checkAge goes by the signed time. Anyone can add a timestamp to an old
// signature, so a timestamp can only show that it is older still, or that the signed time is false.
// A keyless signature cannot be made younger than its certificate, so its verified time needs no signed one.
func (s *signatureCheck) checkAge(ctx context.Context) error {
	limit := s.requirement.MaxAge
	if limit == 0 {
		return nil
	}
	now := s.Now()
	signed := s.verified.SigningTime
	if s.sigstore.isKeyless {
		if s.sigstore.failure != nil {
			return s.sigstore.failure
		}
		signed = Earliest(signed, s.sigstore.evidence.Time)
	}
	if signed.IsZero() {
		return fault.Refusedf("the signature has no signing time, and policy %q limits its age", s.Statement.Name()).
			WithHint("cosign signs no time; sign with signet instead")
	}
	if signed.After(now.Add(clockSkew)) {
		return fault.Refusedf("the signature claims to be made in the future, on %s", signed.Format(time.RFC3339)).
			WithHint("check the signer's clock")
	}
	stamp := s.timestampForAge(ctx)
	postdated := !stamp.Time.IsZero() && signed.After(stamp.Latest().Add(clockSkew))
	if postdated {
		return fault.Refusedf("the signature claims to be made on %s, but a timestamp shows that it existed on %s",
			signed.Format(time.RFC3339), stamp.Time.Format(time.RFC3339)).
			WithHint("check the signer's clock")
	}
	made := Earliest(signed, Earliest(stamp.Time, s.sigstore.evidence.Time))
	if !now.Before(made.Add(limit)) {
		return fault.Refusedf("the signature was made on %s, and policy %q allows an age of %s",
			made.Format(time.RFC3339), s.Statement.Name(), limit).
			WithHint("sign the artifact again")
	}
	s.lapsesAt(made.Add(limit))
	return nil
}

// timestampForAge is the verified timestamp. Where the policy needed none, it is one by a
// trusted TSA, or zero. That can only count against the signature, so it is worth no request.
func (s *signatureCheck) timestampForAge(ctx context.Context) tsa.Stamp {
	if !s.stamp.Time.IsZero() || len(s.tokens) == 0 || !s.Statement.HasStore(policy.TSA) {
		return s.stamp
	}
	best, _ := s.bestTimestamp(ctx, policy.Skip)
	return best.Stamp
}
