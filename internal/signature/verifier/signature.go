package verifier

import (
	"context"
	"crypto"
	"time"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/plugin/pluginhost"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// signatureCheck is the state of one signature on its way through the checks.
type signatureCheck struct {
	*Verifier
	requirement Requirement
	signature   envelope.Signature
	key         crypto.PublicKey
	verified    Verified
	goodUntil   time.Time

	// byKey are the signers that trust the bare key, and byChain those that trust the chain's root.
	byKey, byChain []*policy.Signer
	// signers are those that the signature speaks for, once its identity is checked.
	signers []*policy.Signer
	// trusted is empty unless the chain leads to a trust anchor.
	trusted x509chain.Trusted

	// tokens are the signature's timestamps, unverified, and timestamped is the message that they must cover.
	tokens      [][]byte
	timestamped []byte
	// stamp is zero unless a timestamp has been verified.
	stamp tsa.Stamp

	// isUndecided is set once a check could not be told.
	isUndecided bool
	contents    contents

	sigstore sigstoreCheck
	// file is nil unless the signature is a Sigstore bundle beside a file.
	file *fileCheck

	pluginAnswers map[*policy.Signer]pluginhost.Answers
	// pluginRevocation, if the signature names Signet's own plugin, checks the signer's chain under its settings.
	pluginRevocation *revocation.Checker
}

// artifact is what a signature must be about.
type artifact struct {
	// digest is empty for a blob, whose digest depends on the signature's algorithm.
	digest digest.Digest
	// describe is called once the payload has been read.
	describe func(*signatureCheck) (ocispec.Descriptor, error)
	// file, if set, takes the place of both.
	file *fileCheck
}

// verifyEnvelope takes one envelope through all the checks.
func (v *Verifier) verifyEnvelope(ctx context.Context, e storage.Envelope, r Requirement, subject artifact) Verdict {
	verdict := Verdict{Format: e.Format.Name, PredicateType: r.PredicateType, siblings: e.Siblings}
	check := &signatureCheck{Verifier: v, requirement: r, file: subject.file}
	verdict.Err = check.checkIntegrity(e)
	if verdict.Err != nil {
		return verdict
	}
	if subject.file != nil {
		verdict.progress, verdict.Err = check.checkFilePayload(ctx, e.Format)
	} else {
		verdict.progress, verdict.Err = check.checkPayload(e.Format, subject)
	}
	verdict.PredicateType = check.requirement.PredicateType
	if verdict.Err != nil {
		return verdict
	}
	verdict.progress, verdict.Err = check.runSteps(ctx, check.steps())
	verdict.standing = check.contents.standing
	if verdict.Err != nil {
		return verdict
	}
	verdict.Verified = new(check.verified)
	verdict.GoodUntil = check.goodUntil
	verdict.signers = check.signers
	return verdict
}

// lapsesAt notes a time after which the verdict has to be made again.
func (s *signatureCheck) lapsesAt(when time.Time) { s.goodUntil = Earliest(s.goodUntil, when) }

func (s *signatureCheck) warn(failure error) {
	s.verified.Warnings = append(s.verified.Warnings, fault.Shorten(failure))
}
