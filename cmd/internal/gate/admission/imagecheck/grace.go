package imagecheck

import (
	"errors"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/memo"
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
}

// trust is all that a verdict depends on, besides the registry. Each load makes new
// values, so a pass does not come back when a change to the files is undone.
type trust struct {
	policy     *policy.Policy
	revocation *revocation.Checker
}

type passKey struct {
	trust      trust
	repository string
	digest     digest.Digest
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

// noteTag remembers what a tag resolved to, or forgets it if the registry has answered otherwise.
func (m *graceMemory) noteTag(ref registry.Reference, result signet.Result, err error) {
	switch {
	case m == nil || ref.Digest != "":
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
	var end time.Time
	if err == nil {
		end = time.Now().Add(m.period)
		lapsesSooner := !result.GoodUntil.IsZero() && result.GoodUntil.Before(end)
		if lapsesSooner {
			end = result.GoodUntil
		}
	}
	m.passes.Put(passKey{trust: under, repository: ref.Name(), digest: result.Digest}, end, end)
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
	end, passed := m.passes.Get(passKey{trust: under, repository: t.ref.Name(), digest: known})
	if !passed || known == "" {
		return signet.Result{}, false
	}
	return signet.Result{Status: StatusGrace, Err: err, Digest: known, Policy: t.statement.Name(), GoodUntil: end}, true
}
