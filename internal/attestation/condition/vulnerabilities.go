package condition

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/signet-oci/signet/internal/base/fault"
)

// clockSkew is how far ahead a scanner's clock may run.
const clockSkew = 5 * time.Minute

// Severity orders findings. Zero is none at all.
type Severity int

const (
	low Severity = iota + 3 // after unknown and negligible
	medium
	high
	critical
)

var severityNames = []string{"unknown", "negligible", "low", "medium", "high", "critical"}

// SeverityNamed gives zero for a name that it does not know.
func SeverityNamed(name string) Severity {
	return Severity(slices.Index(severityNames, strings.ToLower(name)) + 1)
}

func (s Severity) String() string {
	if s == 0 {
		return "no severity that can be read"
	}
	return severityNames[s-1]
}

// Vulnerabilities are the conditions on a scan.
type Vulnerabilities struct {
	// DenySeverity refuses findings of that level and above. Zero refuses none.
	DenySeverity Severity
	// Deny are identifiers that are refused at any severity.
	Deny       []string
	Ignore     []Ignore
	MaxScanAge time.Duration
	// SARIFTools, unless it is empty, names the tools whose SARIF is a scan, in place of the known scanners.
	SARIFTools []string
}

// Ignore exempts one identifier from DenySeverity before the time Until, where zero is for ever.
type Ignore struct {
	ID    string
	Until time.Time
}

func (v *Vulnerabilities) judge(in Input, end *lapse) error {
	report, err := readScan(in.Predicate, v.SARIFTools)
	if err != nil {
		return fault.Refusedf("the scan cannot be read: %w", err)
	}
	err = v.checkAge(report.time.first, in.Now, end)
	if err != nil {
		return err
	}
	vex, err := readVEX(in)
	if err != nil {
		return fault.Refusedf("the OpenVEX document cannot be read: %w", err)
	}
	slices.SortStableFunc(report.findings, func(a, b vulnerability) int { return cmp.Compare(b.severity, a.severity) })
	var denied findings
	for _, found := range report.findings {
		if v.denies(found, in.Now, end) && !vex.clears(found) {
			denied.add(found.String())
		}
	}
	return denied.refusal("the scan lists vulnerabilities that the policy denies",
		`mend them and scan again, or accept a risk under "ignore"`)
}

func (v *Vulnerabilities) checkAge(scanned, now time.Time, end *lapse) error {
	when := scanned.Format(time.RFC3339)
	switch {
	case v.MaxScanAge == 0:
		return nil
	case scanned.IsZero():
		return fault.Refusedf("the scan does not say when it was made, and the policy limits its age")
	case scanned.After(now.Add(clockSkew)):
		return fault.Refusedf("the scan claims to be made in the future, on %s", when).
			WithHint("check the scanner's clock")
	case !now.Before(scanned.Add(v.MaxScanAge)):
		return fault.Refusedf("the scan was made on %s, and the policy allows an age of %s", when, v.MaxScanAge).
			WithHint("scan the artifact again")
	}
	end.at(scanned.Add(v.MaxScanAge))
	return nil
}

func (v *Vulnerabilities) denies(found vulnerability, now time.Time, end *lapse) bool {
	isDenied := func(id string) bool { return containsFold(v.Deny, id) }
	if isDenied(found.id) || slices.ContainsFunc(found.aliases, isDenied) {
		return true
	}
	isMild := found.severity != 0 && found.severity < v.DenySeverity
	if v.DenySeverity == 0 || isMild || found.isSetAside {
		return false
	}
	return !found.isExcused(func(id string) bool { return v.ignores(id, now, end) })
}

func (v *Vulnerabilities) ignores(id string, now time.Time, end *lapse) bool {
	for _, ignore := range v.Ignore {
		inForce := ignore.Until.IsZero() || now.Before(ignore.Until)
		if inForce && strings.EqualFold(ignore.ID, id) {
			end.at(ignore.Until)
			return true
		}
	}
	return false
}

// vulnerability is one finding in one package.
type vulnerability struct {
	id                string
	aliases           []string
	severity          Severity
	packageName, purl string
	// isSetAside marks a finding that the scanner lists as ignored. Grype sets many aside by default.
	isSetAside bool
}

// isExcused needs the finding's own identifier or all its others, since one advisory may cover several CVEs.
func (v vulnerability) isExcused(excuses func(id string) bool) bool {
	stands := func(id string) bool { return !excuses(id) }
	return excuses(v.id) || len(v.aliases) > 0 && !slices.ContainsFunc(v.aliases, stands)
}

func (v vulnerability) String() string {
	if v.packageName == "" {
		return fmt.Sprintf("%s (%s)", v.id, v.severity)
	}
	return fmt.Sprintf("%s (%s) in %s", v.id, v.severity, v.packageName)
}

func containsFold(list []string, text string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, text) })
}
