package scan

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
)

const (
	historyNote   = "signet-oci.github.io/last-scan"
	leaseDuration = time.Minute
	// pollInterval is how often a replica reads the Lease, or renews it while it scans.
	pollInterval = leaseDuration / 4
	// retryPause follows a scan that failed, or whose replica died: it must not take one replica after another.
	retryPause   = 5 * time.Minute
	leaseTimeout = 5 * time.Second
	microTime    = "2006-01-02T15:04:05.000000Z07:00"
)

// Schedule scans at intervals, in one replica at a time. A Lease says who is scanning and what the last scan found,
// so that a restart repeats no scan and every replica has the same metrics.
type Schedule struct {
	API      *kubeapi.Client
	Lease    kubeapi.Ref
	Identity string
	Interval time.Duration
	// Scan may return both a report and an error, if it could not publish the report.
	Scan   func(context.Context) (*Report, error)
	Logger *slog.Logger

	history     atomic.Pointer[history]
	leaseFailed atomic.Bool
	// lastRead is the Lease's metadata, for making it again.
	lastRead kubeapi.Metadata
}

type history struct {
	// Attempted is when the last scan began, and Finished when the last one gave a report.
	Attempted time.Time `json:"attempted"`
	Finished  time.Time `json:"finished"`
	Failed    bool      `json:"failed"`
	Seconds   float64   `json:"seconds"`
	Summary   Summary   `json:"summary"`
}

type lease struct {
	kubeapi.Header
	Spec struct {
		Holder  string `json:"holderIdentity"`
		Seconds int    `json:"leaseDurationSeconds"`
		Renewed string `json:"renewTime"`
	} `json:"spec"`
}

// Run takes its turns until ctx ends.
func (s *Schedule) Run(ctx context.Context) {
	var lastFailure string
	for {
		err := s.turn(ctx)
		if ctx.Err() != nil {
			return
		}
		s.leaseFailed.Store(err != nil)
		failure := hint.AtAdmission(err)
		if err != nil && failure != lastFailure {
			s.Logger.Error("cannot schedule the scan", "reason", failure)
		}
		lastFailure = failure
		select {
		case <-ctx.Done():
			return
		case <-time.After(s.poll()):
		}
	}
}

func (s *Schedule) poll() time.Duration { return min(pollInterval, s.Interval/4) }

// turn scans if that is due and no other replica is at it.
func (s *Schedule) turn(ctx context.Context) error {
	found, err := kubeapi.GetOrCreate[lease](ctx, s.API, s.Lease, s.lastRead)
	if err != nil {
		return fmt.Errorf("cannot read or make the %s: %w", s.Lease, err)
	}
	s.lastRead = found.Metadata
	var past history
	if json.Unmarshal([]byte(found.Metadata.Annotations[historyNote]), &past) != nil {
		past = history{}
	}
	now := s.API.Now()
	renewed, _ := time.Parse(time.RFC3339, found.Spec.Renewed) // a Lease that was never held has no time
	held := found.Spec.Holder != "" && now.Sub(renewed).Abs() < leaseDuration
	abandoned := found.Spec.Holder != "" && !held
	past.Failed = past.Failed || abandoned
	s.history.Store(&past)
	if held || !past.due(now, s.Interval) {
		return nil
	}
	attempt := past
	attempt.Attempted = now.UTC()
	err = s.write(ctx, &found, s.Identity, attempt)
	if errors.Is(err, kubeapi.ErrConflict) {
		return nil
	}
	if err != nil {
		return err
	}
	s.leaseFailed.Store(false)
	outcome := s.scanHolding(ctx, &found, attempt)
	if ctx.Err() != nil {
		outcome = past // another replica can begin at once
	}
	s.history.Store(&outcome)
	return s.write(ctx, &found, "", outcome)
}

// due takes a time far in the future for a wrong clock's.
func (h history) due(now time.Time, interval time.Duration) bool {
	if h.Finished.Before(h.Attempted) {
		return now.Sub(h.Attempted).Abs() >= min(interval, retryPause)
	}
	return now.Sub(h.Finished).Abs() >= interval
}

// scanHolding renews the Lease while it scans, and stops the scan if the Lease is lost.
func (s *Schedule) scanHolding(ctx context.Context, held *lease, attempt history) history {
	scanning, stop := context.WithCancelCause(ctx)
	renewals := make(chan struct{})
	go func() {
		defer close(renewals)
		stop(s.renew(scanning, held, attempt))
	}()
	report, err := s.Scan(scanning)
	stop(nil)
	<-renewals

	outcome := attempt
	outcome.Failed = err != nil
	if err != nil && ctx.Err() == nil {
		s.Logger.Error("the scan failed", "reason", hint.AtAdmission(err))
	}
	if report != nil {
		outcome.Finished = s.API.Now().UTC()
		outcome.Seconds = report.Took.Seconds()
		outcome.Summary = report.Summary
	}
	return outcome
}

func (s *Schedule) renew(ctx context.Context, held *lease, attempt history) error {
	renewed := time.Now()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(s.poll()):
		}
		err := s.write(ctx, held, s.Identity, attempt)
		switch {
		case err == nil:
			renewed = time.Now()
		case errors.Is(err, kubeapi.ErrConflict) || time.Since(renewed) > leaseDuration/2:
			return err
		}
	}
}

// write fails if the Lease has changed since it was read. It outlasts ctx, so that its outcome is known.
func (s *Schedule) write(ctx context.Context, known *lease, holder string, past history) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseTimeout)
	defer cancel()
	note, err := json.Marshal(past)
	if err != nil {
		return err
	}
	var patch lease
	patch.Metadata.ResourceVersion = known.Metadata.ResourceVersion
	patch.Metadata.Annotations = map[string]string{historyNote: string(note)}
	patch.Spec.Holder = holder
	patch.Spec.Seconds = int(leaseDuration.Seconds())
	patch.Spec.Renewed = s.API.Now().UTC().Format(microTime)
	written, err := kubeapi.Patch(ctx, s.API, s.Lease, kubeapi.MergePatch, patch)
	if err != nil {
		return fmt.Errorf("cannot write the %s: %w", s.Lease, err)
	}
	*known = written
	return nil
}
