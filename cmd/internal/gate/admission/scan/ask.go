package scan

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

const (
	stepTimeout = time.Minute
	// After maxOutages in a row, a registry is not asked again in this scan.
	maxOutages = 16
)

// verdictKey has the names of the logins only for a verdict that may mention them.
type verdictKey struct {
	imageKey
	logins imagecheck.Logins
}

// verify asks once for each digest, policy and set of credentials.
func (h *hearing) verify(ctx context.Context, ref registry.Reference) *Verdict {
	ref = ref.WithDigest(ref.Digest) // without its tag
	named := verdictKey{
		imageKey: imageKey{policy: h.policy, repository: ref.Name(), digest: ref.Digest},
		logins:   h.batch.Logins(ref.String()),
	}
	nameless := named
	nameless.logins = imagecheck.Logins{Credentials: named.logins.Credentials}
	h.mu.Lock()
	verdict := cmp.Or(h.verdicts[nameless], h.verdicts[named])
	h.mu.Unlock()
	if verdict != nil {
		return verdict
	}
	result, err := ask(ctx, h.judge, ref, h.batch.Verify)
	verdict = verdictOf(ref, result, err)
	key := nameless
	mentionsSecrets := verdict.Status == signet.StatusUnavailable || errors.Is(err, registry.ErrNotFound)
	if mentionsSecrets {
		key = named
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.verdicts[key] = verdict
	return verdict
}

func (h *hearing) resolve(ctx context.Context, ref registry.Reference) (registry.Reference, error) {
	if ref.Digest != "" {
		return ref, nil
	}
	result, err := ask(ctx, h.judge, ref, h.batch.Resolve)
	return ref.WithDigest(result.Digest), err
}

func (h *hearing) manifest(ctx context.Context, ref registry.Reference) (imagecheck.Manifest, error) {
	return ask(ctx, h.judge, ref, h.batch.Manifest)
}

// question is a method of a Batch.
type question[T any] func(ctx context.Context, image string) (T, error)

// ask gives up on a dead registry, which spares a scan one time-out for each of its images.
func ask[T any](ctx context.Context, j *judge, ref registry.Reference, q question[T]) (answer T, err error) {
	if j.isDown(ref.Registry) {
		const reason = "the registry %s was not asked, since it failed %d times in a row"
		return answer, fault.Unavailablef(reason, ref.Registry, maxOutages).WithHint("scan again when it is back")
	}
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	answer, err = q(ctx, ref.String())
	j.noteOutcome(ref.Registry, err)
	return answer, err
}

func (j *judge) noteOutcome(host string, err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if errors.Is(err, fault.ErrRegistryDown) {
		j.outages[host]++
	} else {
		delete(j.outages, host)
	}
}

func (j *judge) isDown(host string) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.outages[host] >= maxOutages
}
