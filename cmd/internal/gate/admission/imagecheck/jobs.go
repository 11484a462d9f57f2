package imagecheck

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/fault"
)

// limits bound the work in flight.
type limits struct {
	// grace is how long a job runs before it needs a slot. A cached verdict
	// is there sooner, so it is given even when its registry has no slot left.
	grace time.Duration
	// linger is how long a job outlives the request that began it, so that a retry finds its verdict.
	linger             time.Duration
	perRegistry, total int
}

func defaultLimits() limits {
	return limits{grace: 250 * time.Millisecond, linger: 15 * time.Second, perRegistry: 1024, total: 4096}
}

// jobs runs each distinct check once, apart from the requests that wait for it.
type jobs struct {
	limits
	running singleflight.Group

	mu         sync.Mutex
	byRegistry map[string]int
	taken      int
}

type job func(context.Context) (signet.Result, error)

func newJobs(l limits) *jobs { return &jobs{limits: l, byRegistry: map[string]int{}} }

// do waits for the job of this key until ctx ends, which must have a deadline.
func (j *jobs) do(ctx context.Context, registry, key string, work job) (signet.Result, error) {
	deadline, _ := ctx.Deadline()
	done := j.running.DoChan(key, func() (any, error) { return j.run(registry, deadline.Add(j.linger), work) })
	select {
	case finished := <-done:
		return finished.Val.(signet.Result), finished.Err
	case <-ctx.Done():
		err := outagef("timed out: the registry %s, or a revocation server, did not answer in time", registry)
		return signet.Result{}, err.WithHint("the check goes on for a while, so try again")
	}
}

// run does the work. Once that outlasts the grace period it takes a slot, and is cancelled if there is none.
func (j *jobs) run(registry string, deadline time.Time, work job) (signet.Result, error) {
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	acquired := make(chan error, 1)
	slow := time.AfterFunc(j.grace, func() {
		err := j.acquireSlot(registry)
		acquired <- err
		if err != nil {
			cancel()
		}
	})
	result, err := work(ctx)
	if slow.Stop() {
		return result, err
	}
	full := <-acquired
	if full == nil {
		j.releaseSlot(registry)
	} else if dependsOnLogin(err) {
		err = full
	}
	return result, err
}

func (j *jobs) acquireSlot(registry string) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	switch {
	case j.byRegistry[registry] >= j.perRegistry:
		return outagef("too many checks are waiting for the registry %s: the limit is %d", registry, j.perRegistry).
			WithHint("try again later")
	case j.taken >= j.total:
		return fault.Unavailablef("too many checks are waiting for registries: the limit is %d", j.total).
			WithHint("try again later")
	}
	j.byRegistry[registry]++
	j.taken++
	return nil
}

func outagef(format string, args ...any) *fault.Error {
	return fault.Unavailablef("%w", fault.RegistryDown(fmt.Errorf(format, args...)))
}

func (j *jobs) releaseSlot(registry string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.taken--
	j.byRegistry[registry]--
	if j.byRegistry[registry] == 0 {
		delete(j.byRegistry, registry)
	}
}

func (j *jobs) waiting() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.taken
}
