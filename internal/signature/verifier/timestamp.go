package verifier

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

// maxTimestamps is how many timestamps of one Sigstore bundle are tried.
const maxTimestamps = 32

// verifiedTimestamp is a timestamp by a trusted TSA.
type verifiedTimestamp struct {
	tsa.Stamp
	// revocationWarning is a failed revocation check that the policy only logs.
	revocationWarning error
	// revokedByPolicy is set if the policy lists a certificate of the TSA's chain as revoked.
	revokedByPolicy bool
}

// checkTimestamp requires a trusted timestamp from within the life of the signer's chain.
func (s *signatureCheck) checkTimestamp(ctx context.Context) error {
	if len(s.tokens) == 0 {
		return fault.Refusedf("the signature has no timestamp, which policy %q requires", s.Statement.Name()).
			WithRemedy(remedy.AddTimestamp)
	}
	stamp, err := s.bestTimestamp(ctx, s.Statement.Action(policy.Revocation))
	if err != nil {
		return err
	}
	s.stamp = stamp.Stamp
	if len(s.verified.Chain) > 0 {
		err := x509chain.ValidDuring(s.verified.Chain, stamp.Earliest(), stamp.Latest())
		if err != nil {
			return fault.Refusedf("at the time of the timestamp, %w", err).
				WithDetail("timestamp: %s ± %s", stamp.Time.Format(time.RFC3339Nano), stamp.Accuracy)
		}
	}
	if stamp.revocationWarning != nil {
		s.warn(stamp.revocationWarning)
	}
	// The stamp's warnings are about notation, which never reads cosign's formats.
	inCosignFormat := s.signature.Algorithm == ""
	if !inCosignFormat {
		for _, warning := range stamp.Warnings {
			s.verified.Warnings = append(s.verified.Warnings, errors.New(warning))
		}
	}
	s.verified.Timestamp = stamp.Time
	s.lapsesAt(stamp.GoodUntil)
	return nil
}

// bestTimestamp tries each of the signature's tokens, so that a bad one never hides a good one.
// onRevocation is what the policy does about the revocation of a TSA's chain.
func (s *signatureCheck) bestTimestamp(ctx context.Context, onRevocation policy.Action) (verifiedTimestamp, error) {
	roots, err := s.Statement.Anchors(policy.TSA)
	if err != nil {
		return verifiedTimestamp{}, err
	}
	var best *verifiedTimestamp
	var failures []error
	for _, token := range s.tokens[:min(len(s.tokens), maxTimestamps)] {
		stamp, err := s.verifyToken(ctx, token, roots, onRevocation)
		if err != nil {
			failures = append(failures, err)
			continue
		}
		stamp.revokedByPolicy = s.Statement.CheckCertificates(stamp.Chain) != nil
		if best == nil || stamp.betterThan(*best) {
			best = &stamp
		}
	}
	if best == nil {
		return verifiedTimestamp{}, noGoodTimestamp(failures, len(s.tokens))
	}
	return *best, nil
}

func (s *signatureCheck) verifyToken(
	ctx context.Context, token []byte, roots *x509chain.Anchors, onRevocation policy.Action,
) (verifiedTimestamp, error) {
	var failure error
	if onRevocation != policy.Skip {
		stamp, err := tsa.Verify(ctx, token, s.timestamped, roots, s.Revocation)
		if err == nil || onRevocation == policy.Enforce || ctx.Err() != nil {
			return verifiedTimestamp{Stamp: stamp}, err
		}
		failure = err
	}
	// If this passes, the failure was that of the revocation check.
	stamp, err := tsa.VerifyWithoutRevocation(token, s.timestamped, roots)
	return verifiedTimestamp{Stamp: stamp, revocationWarning: failure}, err
}

// betterThan prefers a TSA with nothing against it, and then the earlier time, which proves more.
func (t verifiedTimestamp) betterThan(other verifiedTimestamp) bool {
	if t.revokedByPolicy != other.revokedByPolicy {
		return other.revokedByPolicy
	}
	if (t.revocationWarning == nil) != (other.revocationWarning == nil) {
		return t.revocationWarning == nil
	}
	return t.Time.Before(other.Time)
}

// noGoodTimestamp explains the failures of those tried among count timestamps.
// One that may yet be good outweighs the others.
func noGoodTimestamp(failures []error, count int) error {
	i := slices.IndexFunc(failures, fault.IsUnavailable)
	if i >= 0 {
		return failures[i]
	}
	if count == 1 {
		return failures[0]
	}
	err := fault.Refusedf("none of the signature's %d timestamps is good; the first: %w", count, failures[0])
	if count > len(failures) {
		err = err.WithDetail("only the first %d are tried", len(failures))
	}
	for i, failure := range failures[1:] {
		err = err.WithDetail("timestamp %d: %s", i+2, failure)
	}
	return err
}
