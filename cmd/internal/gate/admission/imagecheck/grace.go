package imagecheck

import (
	"errors"
	"time"
	"weak"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/internal/signature/verifier"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// GraceOptions turn on the grace period, in which what verified stays admitted while its registry is down.
type GraceOptions struct {
	// Period counts from the last pass. Zero turns it off.
	Period time.Duration
	// Size bounds the digests, and the tags, that are remembered.
	Size int
}

// graceMemory holds what was last heard of digests and tags. A nil one remembers nothing.
//
// Answering for a tag from memory lets nothing unverified run: the pod is pinned to that
// digest, which must itself pass. At worst it is the image from before the tag's last move.
type graceMemory struct {
	period time.Duration
	// passes holds the end of each digest's grace.
	passes *memo.Cache[passKey, time.Time]
	tags   *memo.Cache[registry.Reference, digest.Digest]
	// refusalsOnly is set for a gate that may end a grace, but begins none.
	refusalsOnly bool
}

// trust is all that a verdict depends on, besides the registry. Each load makes new
// values, so a pass does not come back when a change to the files is undone.
type trust struct {
	policy     *policy.Policy
	revocation *revocation.Checker
}

// passKey has weak pointers, so that a pass does not keep a replaced policy or CRL in memory.
type passKey struct {
	policy     weak.Pointer[policy.Policy]
	revocation weak.Pointer[revocation.Checker]
	repository string
	digest     digest.Digest
}

func (t trust) keyFor(ref registry.Reference, image digest.Digest) passKey {
	return passKey{
		policy:     weak.Make(t.policy),
		revocation: weak.Make(t.revocation),
		repository: ref.Name(),
		digest:     image,
	}
}

func newGraceMemory(opts GraceOptions) *graceMemory {
	if opts.Period <= 0 {
		return nil
	}
	return &graceMemory{
		period: opts.Period,
		passes: memo.New[passKey, time.Time](opts.Size, nil),
		tags:   memo.New[registry.Reference, digest.Digest](opts.Size, nil),
	}
}

// forRefusals gives the same memory for a scan, whose many passes would push out those of admission.
func (m *graceMemory) forRefusals() *graceMemory {
	if m == nil {
		return nil
	}
	view := *m
	view.refusalsOnly = true
	return &view
}

// noteTag remembers what a tag resolved to, or forgets it if the registry has answered otherwise.
func (m *graceMemory) noteTag(ref registry.Reference, result signet.Result, err error) {
	switch {
	case m == nil || m.refusalsOnly || ref.Digest != "":
	case result.Digest != "":
		m.tags.Put(ref, result.Digest, time.Now().Add(m.period))
	case !fault.IsUnavailable(err):
		m.tags.Put(ref, "", time.Time{})
	}
}

// noteVerdict begins a digest's grace anew, or ends it if the verdict is a refusal.
func (m *graceMemory) noteVerdict(under trust, ref registry.Reference, result signet.Result, err error) {
	if m == nil || fault.IsUnavailable(err) {
		return
	}
	key := under.keyFor(ref, result.Digest)
	switch {
	case err != nil:
		m.passes.Put(key, time.Time{}, time.Time{})
	case !m.refusalsOnly:
		end := verifier.Earliest(time.Now().Add(m.period), result.GoodUntil)
		m.passes.Put(key, end, end)
	}
}

// recall gives a result of StatusGrace if err is an outage of the registry, and the image has grace left.
// known is the image's digest, or "" if its tag did not resolve.
func (m *graceMemory) recall(under trust, t target, known digest.Digest, err error) (signet.Result, bool) {
	if m == nil || !errors.Is(err, fault.ErrRegistryDown) {
		return signet.Result{}, false
	}
	if known == "" {
		known, _ = m.tags.Get(t.ref)
	}
	end, passed := m.passes.Get(under.keyFor(t.ref, known))
	if !passed {
		return signet.Result{}, false
	}
	return signet.Result{Status: StatusGrace, Err: err, Digest: known, Policy: t.statement.Name(), GoodUntil: end}, true
}
