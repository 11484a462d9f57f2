package verifier

import (
	"context"
	"crypto/x509"
	"slices"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/policy"
)

// sigstoreCheck is the part of a signature's state that concerns Fulcio and Rekor.
type sigstoreCheck struct {
	// isKeyless is set if the signature stands on its certificate from Fulcio. No key and no ca store then counts.
	isKeyless bool
	// leaf is that certificate, and claimed the identity in it.
	leaf    *x509.Certificate
	claimed keyless.Identity
	// bundle is nil unless the signature is in one of cosign's formats, and a signer needs its material.
	bundle *keyless.Bundle
	signed keyless.Signed
	// failure is why bundle could not be read, or why evidence is empty.
	failure  error
	evidence keyless.Evidence
	// vouched are the signers whose trusted root vouches for claimed.
	vouched []*policy.Signer
}

func hasKeylessRules(signer *policy.Signer) bool { return len(keyless.TrustOf(signer).Rules) > 0 }

// trustsKeyless reports whether any of the signers has a keyless identity.
func (r Requirement) trustsKeyless() bool { return slices.ContainsFunc(r.Signers, hasKeylessRules) }

// checkKeylessIntegrity takes a signature by the key that Fulcio is said to have certified.
func (s *signatureCheck) checkKeylessIntegrity(signature cosign.Signature) (err error) {
	leaf := signature.Certificates[0]
	s.sigstore.isKeyless = true
	s.sigstore.leaf = leaf
	s.sigstore.claimed = keyless.IdentityOf(leaf)
	if s.sigstore.claimed.Subject == "" {
		return fault.Refusedf("the certificate of the keyless signature names no identity that can be read")
	}
	s.signature.Payload, err = signature.VerifyCertified()
	if err != nil {
		return err
	}
	if !s.requirement.trustsKeyless() {
		return s.withKeylessSigner(fault.Refusedf("there is a keyless signature, but no keyless identity is trusted"))
	}
	s.key = leaf.PublicKey
	s.tokens = nil // they are for the trusted root's authorities, not the policy's
	return nil
}

// readMaterial keeps what Sigstore's checks need of an intact signature, which is not the envelope.
func (s *signatureCheck) readMaterial(e storage.Envelope, signature cosign.Signature) {
	requiresLog := func(signer *policy.Signer) bool { return keyless.TrustOf(signer).RequiresLog }
	if !s.sigstore.isKeyless && !slices.ContainsFunc(s.requirement.Signers, requiresLog) {
		return
	}
	s.sigstore.bundle, s.sigstore.failure = signature.Material()
	s.sigstore.signed = keyless.Signed{
		Key:         s.key,
		Signature:   signature.Bytes,
		Payload:     s.signature.Payload,
		Digest:      signature.FileDigest,
		Timestamped: signature.Timestamped,
	}
	if e.Format.Payload == storage.Statement && signature.FileDigest == "" {
		s.sigstore.signed.PayloadType = signature.PayloadType
	}
}

// checkFulcio finds the signers whose trusted root vouches for a keyless signature's certificate and time.
func (s *signatureCheck) checkFulcio(ctx context.Context) error {
	state := &s.sigstore
	if state.failure != nil {
		return state.failure
	}
	var failure error
	outcomes := map[keyless.Source]error{}
	for _, signer := range s.keylessCandidates() {
		source := keyless.TrustOf(signer).Source
		_, tried := outcomes[source]
		if !tried {
			outcomes[source] = s.verifyUnder(ctx, source, state.bundle.VerifyKeyless)
		}
		if outcomes[source] == nil {
			state.vouched = append(state.vouched, signer)
		}
		failure = moreOpen(failure, outcomes[source])
	}
	if len(state.vouched) == 0 {
		state.failure = failure
		return failure
	}
	identity := state.evidence.Identity
	state.claimed = identity // the bundle is read twice, and only what was verified may decide
	s.verified.Chain = state.evidence.Chain
	s.verified.Identity = identity.Subject
	s.verified.Issuer = identity.Issuer
	s.verified.SourceRepository = identity.SourceRepository
	s.verified.SourceCommit = identity.SourceCommit
	return nil
}

// keylessCandidates are the signers that the signature could speak for, so that no other
// root is fetched. If there are none, all the keyless ones can still confirm who did sign.
func (s *signatureCheck) keylessCandidates() []*policy.Signer {
	admitting := filter(s.requirement.Signers, s.admitsClaimed)
	if len(admitting) > 0 {
		return admitting
	}
	return filter(s.requirement.Signers, hasKeylessRules)
}

func (s *signatureCheck) admitsClaimed(signer *policy.Signer) bool {
	return keyless.TrustOf(signer).Admits(s.sigstore.claimed)
}

// evidenceFunc is one of keyless.Bundle's two ways to verify.
type evidenceFunc func(*keyless.Root, keyless.Signed) (keyless.Evidence, error)

// verifyUnder asks the source's trusted root for evidence, and records it.
func (s *signatureCheck) verifyUnder(ctx context.Context, source keyless.Source, verify evidenceFunc) error {
	root, err := s.Roots.Root(ctx, source)
	if err != nil {
		return err
	}
	evidence, err := verify(root, s.sigstore.signed)
	if err != nil {
		return err
	}
	s.lapsesAt(root.GoodUntil)
	if root.Warning != nil {
		s.warn(root.Warning)
	}
	if evidence.Entry != nil {
		s.verified.LogEntry = evidence.Entry.String()
	}
	s.verified.Timestamp = Earliest(s.verified.Timestamp, evidence.Time)
	kept := &s.sigstore.evidence
	if len(evidence.Chain) > 0 {
		kept.Identity = evidence.Identity
		kept.Chain = evidence.Chain
	}
	kept.Time = Earliest(kept.Time, evidence.Time)
	kept.TSAChains = append(kept.TSAChains, evidence.TSAChains...)
	return nil
}

// checkKeylessIdentity decides which signers a keyless signature speaks for.
func (s *signatureCheck) checkKeylessIdentity(context.Context) error {
	s.signers = filter(s.sigstore.vouched, s.admitsClaimed)
	s.verified.Signers = namesOf(s.signers)
	if slices.ContainsFunc(s.requirement.Signers, s.admitsClaimed) {
		return nil // if no root vouches for it, checkFulcio has said so
	}
	return s.refuseKeylessIdentity()
}

// checkLog takes from the signature those of its signers that require a log entry, if it has none.
func (s *signatureCheck) checkLog(ctx context.Context) error {
	var failure error
	var satisfied []*policy.Signer
	for _, signer := range s.signers {
		err := s.checkLoggedFor(ctx, keyless.TrustOf(signer))
		if err == nil {
			satisfied = append(satisfied, signer)
		}
		failure = moreOpen(failure, err)
	}
	s.signers = satisfied
	s.verified.Signers = namesOf(satisfied)
	if len(satisfied) > 0 {
		return nil
	}
	return failure
}

func (s *signatureCheck) checkLoggedFor(ctx context.Context, trust keyless.Trust) error {
	switch {
	case !trust.RequiresLog:
		return nil
	case s.sigstore.failure != nil:
		return s.sigstore.failure
	case s.sigstore.bundle == nil:
		const reason = "policy %q requires a transparency log entry, for which the signature's format has no place"
		return fault.Refusedf(reason, s.Statement.Name())
	}
	return s.verifyUnder(ctx, trust.Source, s.sigstore.bundle.VerifyLogged)
}

// moreOpen picks the failure to report: one that leaves the verdict open, or else the first.
func moreOpen(first, second error) error {
	if first == nil || second != nil && fault.IsUnavailable(second) && !fault.IsUnavailable(first) {
		return second
	}
	return first
}

func filter(signers []*policy.Signer, keep func(*policy.Signer) bool) []*policy.Signer {
	return slices.DeleteFunc(slices.Clone(signers), func(signer *policy.Signer) bool { return !keep(signer) })
}
