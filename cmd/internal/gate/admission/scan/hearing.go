package scan

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
)

const (
	stepTimeout = time.Minute
	// After maxOutages in a row, a registry is not asked again in this scan.
	maxOutages = 16
)

// judge has what the hearings of one scan share.
type judge struct {
	gate *imagecheck.Gate

	mu sync.Mutex
	// verdicts has those that no other login could change.
	verdicts map[imageKey]*Verdict
	outages  map[string]outage
}

type outage struct {
	count int
	last  error
}

// hearing asks the registries about one image, with the logins of the pods that run it.
type hearing struct {
	*judge
	image *image
	// own is the verdict on the node's digest, once there is one.
	own *Verdict
}

func newJudge(gate *imagecheck.Gate) *judge {
	return &judge{gate: gate, verdicts: map[imageKey]*Verdict{}, outages: map[string]outage{}}
}

func (h *hearing) batch(ctx context.Context, login pullsecret.Pod) *imagecheck.Batch {
	return h.gate.NewBatch(ctx, imagecheck.Caller{Pod: login, Authenticated: true, Policy: h.image.policy})
}

func (h *hearing) statement(ctx context.Context, image string) (*policy.Statement, error) {
	return h.batch(ctx, pullsecret.Pod{}).Statement(image)
}

func (h *hearing) verify(ctx context.Context, ref registry.Reference) *Verdict {
	key := imageKey{policy: h.image.policy, repository: ref.Name(), digest: ref.Digest}
	h.mu.Lock()
	verdict := h.verdicts[key]
	h.mu.Unlock()
	if verdict != nil {
		return verdict
	}
	ref = ref.WithDigest(ref.Digest) // without its tag
	result, err := ask(ctx, h, ref, (*imagecheck.Batch).Verify)
	verdict = verdictOf(ref, result, err)
	if verdict.Status != signet.StatusUnavailable && !dependsOnLogin(err) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.verdicts[key] = verdict
	}
	return verdict
}

func (h *hearing) resolve(ctx context.Context, ref registry.Reference) (registry.Reference, error) {
	if ref.Digest != "" {
		return ref, nil
	}
	result, err := ask(ctx, h, ref, (*imagecheck.Batch).Resolve)
	return ref.WithDigest(result.Digest), err
}

func (h *hearing) manifest(ctx context.Context, ref registry.Reference) (imagecheck.Manifest, error) {
	return ask(ctx, h, ref, (*imagecheck.Batch).Manifest)
}

// question is a method of a Batch.
type question[T any] func(*imagecheck.Batch, context.Context, string) (T, error)

// ask tries the logins until one is let in. The server's own is part of each.
func ask[T any](ctx context.Context, h *hearing, ref registry.Reference, q question[T]) (answer T, err error) {
	if err := h.givenUp(ref.Registry); err != nil {
		return answer, err
	}
	logins := h.image.logins
	if len(logins) == 0 {
		logins = []pullsecret.Pod{{}}
	}
	for i, login := range logins {
		step, cancel := context.WithTimeout(ctx, stepTimeout)
		got, failure := q(h.batch(step, login), step, ref.String())
		cancel()
		h.noteOutcome(ref.Registry, failure)
		if !dependsOnLogin(failure) {
			return got, failure
		}
		if i == 0 || errors.Is(failure, registry.ErrNotFound) {
			err = failure
		}
	}
	return answer, err
}

// dependsOnLogin includes "not found", which some registries answer to those who may not look.
func dependsOnLogin(err error) bool {
	return errors.Is(err, fault.ErrDenied) || errors.Is(err, registry.ErrNotFound)
}

func (j *judge) noteOutcome(host string, err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if errors.Is(err, fault.ErrRegistryDown) {
		j.outages[host] = outage{count: j.outages[host].count + 1, last: err}
	} else {
		delete(j.outages, host)
	}
}

// givenUp spares a scan one time-out for each of a dead registry's images.
func (j *judge) givenUp(host string) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	down := j.outages[host]
	if down.count < maxOutages {
		return nil
	}
	return fault.Unavailablef("the registry %s was not asked, since it failed %d times in a row", host, maxOutages).
		WithDetail("last failure: %v", down.last).
		WithHint("scan again when it is back")
}
