package wire

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/signet-oci/signet/internal/base/fault"
)

// How often a request is sent, by the way in which it fails.
const (
	triesThrottled = 8
	triesServer    = 5
	triesNetwork   = 3
	triesToken     = 3
	triesStalled   = 2
	// triesWhileProgressing is for a 429 from a host that lets other requests through.
	triesWhileProgressing = 50

	maxDoublings = 6
	// maxRetryAfter is the longest wait agreed to when there is no deadline.
	maxRetryAfter = time.Minute
	// maxHold is the longest Retry-After that holds up other requests too.
	maxHold = time.Minute
)

// transient marks a failure that may not happen again.
type transient struct {
	error
	tries     int
	after     time.Duration
	throttled bool
}

func (t *transient) Unwrap() error { return t.error }

// Is takes a failure that is worth another try for an outage.
func (t *transient) Is(target error) bool { return target == fault.ErrRegistryDown && t.tries > 1 }

func isTransient(err error) bool {
	t, ok := errors.AsType[*transient](err)
	return ok && t.tries > 1
}

// exhausted marks a failure that has had its retries, so that loops around Retry add none.
type exhausted struct{ error }

func (e exhausted) Unwrap() error { return e.error }

// Retry calls try until it succeeds or has failed for good. No turn is held between calls.
func (s *Session) Retry(ctx context.Context, try func() error) error {
	failures := map[bool]int{} // waiting out a limit uses up none of the tries for other failures
	for {
		err := try()
		t, retry := errors.AsType[*transient](err)
		if _, done := errors.AsType[exhausted](err); done || !retry {
			return err
		}
		failures[t.throttled]++
		n := failures[t.throttled]
		pause := t.after + s.backoff(n)
		deadline, limited := ctx.Deadline()
		tooLong := limited && pause >= time.Until(deadline) || !limited && t.after > maxRetryAfter
		if n >= t.tries || tooLong {
			return exhausted{error: err}
		}
		if stopped := sleep(ctx, pause); stopped != nil {
			return exhausted{error: fault.Unavailablef("%w while waiting to try again: %w", stopped, err)}
		}
	}
}

// Pause waits as before the nth retry.
func (s *Session) Pause(ctx context.Context, n int) error { return sleep(ctx, s.backoff(n)) }

func (s *Session) backoff(n int) time.Duration {
	longest := s.Timing.Backoff << min(n-1, maxDoublings)
	return longest/2 + rand.N(longest/2+1)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
