package admission

import (
	"os"
	"time"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	socketVariable   = "SIGNET_SCAN_SOCKET"
	defaultLease     = "signet-admission-scan"
	shortestInterval = time.Second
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

// checkKube refuses a cluster that is named, but that nothing would ask.
func (o *options) checkKube() error {
	scans := o.scan.interval > 0 || o.scan.socket != ""
	usesAPI := scans || o.ownCertificate.secret != "" || o.rules.UsesLabels() || !o.noPullSecrets
	if o.kube.given() && !usesAPI {
		return fault.Invalidf("give either --no-pull-secrets or the --kube flags")
	}
	return o.kube.check()
}

// unusedClusterFlags warns of the flags for the scan and for the API that nothing makes use of.
func (o *options) unusedClusterFlags(set *pflag.FlagSet) []string {
	scheduled := o.scan.interval > 0
	scans := scheduled || o.scan.socket != ""
	hasOwnObjects := scheduled || o.ownCertificate.secret != ""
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
	return warnings
}
