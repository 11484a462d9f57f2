package admission

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/scan"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	socketVariable   = "SIGNET_SCAN_SOCKET"
	defaultLease     = "signet-admission-scan"
	shortestInterval = time.Second
	// The scan remembers its verdicts itself. Its gate's cache only joins checks that run at the same time.
	scanCacheSize     = 64
	maxLoggedFindings = 100
)

// scanOptions are the flags of the scan that the server and the scan command share.
type scanOptions struct {
	interval        time.Duration
	lease, socket   string
	excluded        []string
	concurrency     int
	events, reports bool
}

func (o *scanOptions) register(set *pflag.FlagSet) {
	set.DurationVar(&o.interval, "scan-interval", 0, "how often to verify the images that run (default: never)")
	set.StringVar(&o.lease, "scan-lease", defaultLease, "`name` of the Lease by which the replicas take turns to scan")
	set.StringArrayVar(&o.excluded, "scan-exclude-namespace", nil, "`name` of a namespace to leave out of the scan")
	set.IntVar(&o.concurrency, "scan-concurrency", 8, "images that a scan verifies at a time")
	set.BoolVar(&o.events, "scan-events", true, "publish a scan's failures as Events")
	set.BoolVar(&o.reports, "scan-reports", true, "publish a scan as PolicyReports, where that resource exists")
	set.StringVar(&o.socket, "scan-socket", os.Getenv(socketVariable),
		"`path` of the Unix socket through which the scan command has the server scan ($"+socketVariable+")")
}

func (o *scanOptions) check() error {
	switch {
	case o.interval != 0 && o.interval < shortestInterval:
		return fault.Invalidf("--scan-interval must be 0 or at least %s", shortestInterval)
	case o.concurrency < 1:
		return fault.Invalidf("--scan-concurrency must be at least 1")
	}
	return checkNamespaces("--scan-exclude-namespace", o.excluded)
}

func checkNamespaces(flag string, names []string) error {
	for _, name := range names {
		if !kubeapi.IsName(name) {
			return fault.Invalidf("%s %q is not the name of a namespace", flag, name).
				WithHint("give the flag once for each namespace")
		}
	}
	return nil
}

// unusedClusterFlags warns of the flags for the scan and for the API that nothing makes use of.
func (o *options) unusedClusterFlags(set *pflag.FlagSet) []string {
	scheduled := o.scan.interval > 0
	scans := scheduled || o.scan.socket != ""
	hasOwnObjects := scheduled || o.ownCertificate.secret != ""
	usesAPI := scans || hasOwnObjects || o.rules.UsesLabels() || !o.noPullSecrets
	var warnings []string
	unless := func(used bool, condition string, flags ...string) {
		for _, flag := range flags {
			if !used && set.Changed(flag) {
				warnings = append(warnings, "--"+flag+" has no effect "+condition)
			}
		}
	}
	unless(scheduled, "without --scan-interval", "scan-lease")
	unless(scans, "without --scan-interval or --scan-socket",
		"scan-exclude-namespace", "scan-concurrency", "scan-events", "scan-reports")
	unless(hasOwnObjects, "without --scan-interval or --tls-secret", "kube-namespace")
	unless(usesAPI || !o.kube.given(), "with --no-pull-secrets",
		"kubeconfig", "kube-context", "kube-server", "kube-token-file", "kube-ca-file")
	return warnings
}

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
	own.cache = signet.CacheOptions{Size: scanCacheSize}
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
	gate := imagecheck.New(gateOptions)
	gate.TrustAs(s.gate)
	policyOf := func(ctx context.Context, namespace string) (string, error) {
		chosen, err := selector.For(ctx, namespace)
		return chosen.Policy, err
	}
	report, err := scan.Run(ctx, scan.Options{
		Scope:       scope,
		API:         api,
		Gate:        gate,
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
	report, err := s.scan(ctx, scan.Scope{Excluded: s.opts.scan.excluded}, true)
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
