package admission

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"sync"

	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/scan"
	"github.com/signet-oci/signet/internal/base/fault"
)

const maxLoggedFindings = 100

// scan verifies what runs, under the policies in force. It shares no cache, queue or connection with admission.
// If only publishing fails, it returns both the report and the error.
func (s *server) scan(ctx context.Context, scope scan.Scope, publish bool) (*scan.Report, error) {
	select {
	case s.scanning <- struct{}{}:
		defer func() { <-s.scanning }()
	case <-ctx.Done():
		return nil, fault.Unavailablef("stopped while another scan was running")
	}
	own := *s.opts
	own.concurrency = own.scan.concurrency
	own.gracePeriod = 0
	api, err := own.kubeClient()
	if api == nil {
		return nil, cmp.Or[error](err, fault.Invalidf("the server has no Kubernetes API to scan"))
	}
	gateOptions, err := own.gateOptions(config.Locate(own.configDir), s.logger)
	if err != nil {
		return nil, err
	}
	selector, err := own.selector()
	if err != nil {
		return nil, err
	}
	// The scan remembers its verdicts itself. A cache would give one pod the pass that another's secret got.
	gateOptions.Cache = nil
	policyOf := func(ctx context.Context, namespace string) (string, error) {
		chosen, err := selector.For(ctx, namespace)
		return chosen.Policy, err
	}
	report, err := scan.Run(ctx, scan.Options{
		Scope:       scope,
		API:         api,
		Gate:        s.gate.Beside(gateOptions),
		PolicyOf:    policyOf,
		Concurrency: own.scan.concurrency,
	})
	if err != nil || !publish {
		return report, err
	}
	return report, s.publish(ctx, api, report)
}

func (s *server) publish(ctx context.Context, api *kubeapi.Client, report *scan.Report) error {
	var failures []error
	if s.opts.scan.events {
		failures = append(failures, report.WriteEvents(ctx, api))
	}
	if s.opts.scan.reports {
		failures = append(failures, report.WriteReports(ctx, api))
	}
	if err := errors.Join(failures...); err != nil {
		return fault.Unavailablef("%w", err).
			WithHint("check this account's rights, or turn that off with --scan-events=false or --scan-reports=false")
	}
	return nil
}

// newSchedule gives nil if there is to be no scheduled scan.
func (s *server) newSchedule() (*scan.Schedule, error) {
	if s.opts.scan.interval == 0 {
		return nil, nil
	}
	api, lease, err := s.opts.ownObject("--scan-interval", kubeapi.Leases, s.opts.scan.lease)
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // it only helps people to find the holder
	schedule := &scan.Schedule{
		API:      api,
		Lease:    lease,
		Identity: host + "_" + rand.Text(),
		Interval: s.opts.scan.interval,
		Scan:     s.scheduledScan,
		Logger:   s.logger,
	}
	return schedule, s.metrics.registry.Register(schedule.Collector())
}

// startScans runs the schedule, if any, and serves the socket, until ctx ends or stop is called. That waits for both.
func (s *server) startScans(ctx context.Context, schedule *scan.Schedule) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	if schedule != nil {
		running.Go(func() { schedule.Run(ctx) })
	}
	if s.opts.scan.socket != "" {
		running.Go(func() {
			// Admission is worth more than the scan on demand, so the server goes on.
			if err := s.serveScans(ctx); err != nil {
				s.logger.Error("the scan command cannot reach this server", "reason", explain(err))
			}
		})
	}
	return func() {
		cancel()
		running.Wait()
	}
}

func (s *server) scheduledScan(ctx context.Context) (*scan.Report, error) {
	report, err := s.scan(ctx, scan.Scope{Excluded: s.opts.scan.excluded, Lasting: true}, true)
	if report == nil {
		return nil, err
	}
	failures := slices.DeleteFunc(slices.Clone(report.Findings), (*scan.Finding).Passed)
	for _, finding := range failures[:min(len(failures), maxLoggedFindings)] {
		s.logger.Warn("running image",
			"image", finding.Reference,
			"status", finding.Status,
			"reason", finding.Reason(),
			"workloads", len(finding.Uses),
			"first", finding.Uses[0].String(),
		)
	}
	s.logger.Info("scanned", "summary", report.Summary, "notes", report.Notes, "seconds", report.Took.Seconds())
	return report, err
}
