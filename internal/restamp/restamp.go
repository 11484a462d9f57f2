// Package restamp adds timestamps to signatures that are already stored. It
// needs no private key: the token covers the signature and is not covered by it.
package restamp

import (
	"context"
	"errors"
	"time"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/countersign"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

// State is what became of one signature.
type State string

// The states. Only Failed and Ignored come with an error.
const (
	// Timestamped means that a copy with a token was pushed. The original stays.
	Timestamped State = "timestamped"
	// Unchanged means that the signature, or a copy of it, has a good token already.
	Unchanged State = "unchanged"
	// Ignored means that it is broken or takes no token, which keeps no other from getting one.
	Ignored State = "ignored"
	Failed  State = "failed"
)

// Result is the account of one signature.
type Result struct {
	Original, Copy digest.Digest
	State          State
	Stamp          tsa.Stamp
	Err            error
}

// Job timestamps the signatures of one artifact.
type Job struct {
	Repository *registry.Repository
	Subject    ocispec.Descriptor
	Authority  *tsa.Authority
}

type intact struct {
	stored.Envelope
	verified *envelope.Verified
}

// surveyed is what the first reading tells of a signature.
type surveyed struct {
	bytes string
	err   error
	// kept is nil for a large envelope, which is fetched again so that only one is held at a time.
	kept *intact
}

// maxKeptSize is above any signature, and below an SBOM.
const maxKeptSize = 64 << 10

// Run gives a token to each of chosen that lacks a good one. All the
// artifact's signatures are read, so that running again adds nothing.
func (j Job) Run(ctx context.Context, all, chosen []stored.Entry) []Result {
	survey, stamped := j.survey(ctx, all)
	var results []Result
	for _, manifest := range chosen {
		signature := survey[manifest.Digest]
		result := Result{State: Ignored, Err: signature.err}
		switch {
		case result.Err != nil && !errors.Is(result.Err, fault.ErrRefused):
			result.State = Failed
		case result.Err != nil:
		case stamped[signature.bytes]:
			result.State = Unchanged
		default:
			result = j.stamp(ctx, manifest, signature.kept)
			stamped[signature.bytes] = result.Err == nil
		}
		result.Original = manifest.Digest
		results = append(results, result)
	}
	return results
}

// survey reads every entry, and notes the signature bytes that have a good token.
func (j Job) survey(ctx context.Context, all []stored.Entry) (survey map[digest.Digest]surveyed, stamped map[string]bool) {
	survey, stamped = map[digest.Digest]surveyed{}, map[string]bool{}
	for _, manifest := range all {
		signature, err := j.read(ctx, manifest)
		found := surveyed{err: err}
		if err == nil {
			content := signature.verified.Signature()
			found.bytes = string(content.Bytes)
			stamped[found.bytes] = stamped[found.bytes] || j.hasGoodToken(ctx, content)
			if len(signature.Data) <= maxKeptSize {
				found.kept = signature
			}
		}
		survey[manifest.Digest] = found
	}
	return survey, stamped
}

func (j Job) read(ctx context.Context, manifest stored.Entry) (*intact, error) {
	fetched, err := stored.Fetch(ctx, j.Repository, j.Subject.Digest, manifest, stored.Signatures|stored.Attestations)
	if err != nil {
		return nil, err
	}
	if fetched.Format.Encoding == nil {
		return nil, fault.Refusedf("it has a bare key, which does not expire")
	}
	verified, err := envelope.Verify(fetched.Format.Encoding, fetched.Data)
	if err != nil {
		return nil, err
	}
	if scheme := verified.Signature().Signed.Scheme; scheme != envelope.X509 {
		return nil, fault.Refusedf("a signature under the scheme %s needs no timestamp", scheme)
	}
	claim, err := fetched.Format.ReadClaim(verified.Signature().Payload, j.Subject.Digest)
	if err != nil {
		return nil, err
	}
	return &intact{fetched, verified}, claim.MatchSubject(j.Subject)
}

func (j Job) hasGoodToken(ctx context.Context, signature envelope.Signature) bool {
	if len(signature.Unsigned.Timestamp) == 0 {
		return false
	}
	stamp, err := j.Authority.Verify(ctx, signature.Unsigned.Timestamp, signature.Bytes)
	return err == nil && x509chain.ValidDuring(signature.Unsigned.Chain, stamp.Earliest(), stamp.Latest()) == nil
}

// stamp reads the entry again if signature is nil.
func (j Job) stamp(ctx context.Context, entry stored.Entry, signature *intact) Result {
	if signature == nil {
		var err error
		if signature, err = j.read(ctx, entry); err != nil {
			return Result{State: Failed, Err: err}
		}
	}
	content, now := signature.verified.Signature(), time.Now()
	if err := x509chain.ValidDuring(content.Unsigned.Chain, now, now); err != nil {
		return Result{State: Failed, Err: fault.Refusedf("%w", err).WithHint("a timestamp made now would prove nothing; sign again with a valid certificate")}
	}
	data, stamp, err := countersign.Add(ctx, j.Authority, signature.Format.Encoding, signature.Data, signature.verified)
	if err != nil {
		return Result{State: Failed, Err: err}
	}
	signature.Data = data
	// The copy is dated by its token, so that verifiers try it first.
	manifest, err := stored.Push(ctx, j.Repository, j.Subject, signature.Envelope, stored.Labels{Created: stamp.Time, Chain: content.Unsigned.Chain})
	if err != nil {
		return Result{State: Failed, Err: err}
	}
	return Result{State: Timestamped, Copy: manifest.Digest, Stamp: stamp}
}
