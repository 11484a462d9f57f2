package gate

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/fault"
)

// limits bound the work in flight.
type limits struct {
	// grace is how long a job runs before it needs a place. A cached verdict
	// is there sooner, so it is given even when its registry has no place left.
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
		return signet.Result{}, fault.Unavailablef("timed out: the registry %s, or a revocation server, did not answer in time", registry).
			WithHint("the check goes on for a while, so try again")
	}
}

func (j *jobs) run(registry string, deadline time.Time, work job) (signet.Result, error) {
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	placed := make(chan error, 1)
	slow := time.AfterFunc(j.grace, func() {
		err := j.enter(registry)
		if placed <- err; err != nil {
			cancel()
		}
	})
	result, err := work(ctx)
	if slow.Stop() {
		return result, err
	}
	if full := <-placed; full == nil {
		j.leave(registry)
	} else if dependsOnLogin(err) {
		err = full
	}
	return result, err
}

func (j *jobs) enter(registry string) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	switch {
	case j.byRegistry[registry] >= j.perRegistry:
		return fault.Unavailablef("too many checks are waiting for the registry %s: the limit is %d", registry, j.perRegistry).WithHint("try again later")
	case j.taken >= j.total:
		return fault.Unavailablef("too many checks are waiting for registries: the limit is %d", j.total).WithHint("try again later")
	}
	j.byRegistry[registry]++
	j.taken++
	return nil
}

func (j *jobs) leave(registry string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.taken--
	if j.byRegistry[registry]--; j.byRegistry[registry] == 0 {
		delete(j.byRegistry, registry)
	}
}

func (j *jobs) waiting() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.taken
}
