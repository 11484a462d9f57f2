package condition

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const trivy = `{"SchemaVersion": 2, "ArtifactType": "container_image"`

func TestScans(t *testing.T) {
	matches := func(count int, severity string) string {
		one := `{"vulnerability": {"id": "CVE-1", "severity": "` + severity + `"}},`
		return `{"matches": [` + strings.TrimSuffix(strings.Repeat(one, count), ",") + `]}`
	}
	const finding = `{"VulnerabilityID": "CVE-1", "PkgName": "ssl", "Severity": "HIGH"}`
	for _, c := range [][2]string{
		{trivy + `}`, ""},
		{trivy + `, "Results": [{}, {"Vulnerabilities": [` + finding + `]}]}`, "CVE-1 (high) in ssl"},
		{trivy + `, "CreatedAt": "today"}`, "not an RFC 3339 time"},
		{trivy + `, "results": []}`, "must be spelled"},
		{trivy + `, "matches": []}`, "unknown format"},
		{trivy + `, "runs": []}`, "not Trivy's JSON"},
		{`{"matches": [], "runs": []}`, "not Trivy's JSON"},
		{`{"SchemaVersion": 3, "ArtifactType": "x"}`, "unknown format"},
		{`{"SchemaVersion": 2}`, "unknown format"},
		{matches(1, "Medium"), ""},
		{matches(1, "Grave"), "no severity"},
		{matches(7, "High"), "CVE-1 (high)\nand 2 more"},
		{`{"matches": null}`, "not a list"},
		{`{"matches": [{}]}`, "no identifier"},
		{`{"matches": [{"Vulnerability": {}}]}`, "must be spelled"},
		{`{"matches": [], "matches": []}`, "duplicate"},
		{`{"scanner": {}}`, "no scanner.result"},
		{`{"scanner": {"Result": {}}}`, "must be spelled"},
		{`{"scanner": {"result": []}}`, "must be an object"},
		{`{"scanner": {"result": {"findings": []}}}`, "not Trivy's JSON"},
		{`{"scanner": {"result": {"matches": []}}, "metadata": {"scanFinishedOn": "x"}}`, "not an RFC 3339 time"},
	} {
		expect(t, c[1], refusalOf(t, fromSeverity("high"), c[0]), c[0])
	}
	require.NotContains(t, refusalOf(t, fromSeverity("high"), matches(5, "High")), "more")
	expect(t, "", refusalOf(t, denying("CVE-2"), matches(1, "Grave")))

	expired := fromSeverity("high")
	expired.Vulnerabilities.Ignore = []Ignore{{ID: "CVE-1", Until: now}}
	expect(t, "CVE-1", refusalOf(t, expired, matches(1, "High")))
}

func TestWhatTheScannerSetAsideCountsOnlyByName(t *testing.T) {
	for _, report := range []string{
		`{"matches": [], "ignoredMatches": [{"vulnerability": {"id": "CVE-1", "severity": "High"}}]}`,
		trivy + `, "Results": [{"ExperimentalModifiedFindings": [{"Type": "secret", "Finding": {}},
			{"Type": "vulnerability", "Finding": {"VulnerabilityID": "CVE-1", "Severity": "HIGH"}}]}]}`,
	} {
		expect(t, "", refusalOf(t, fromSeverity("low"), report))
		expect(t, "CVE-1", refusalOf(t, denying("CVE-1"), report))
	}
}

func TestTheEarliestTimeIsTheScans(t *testing.T) {
	const old, fresh = `"2026-01-01T00:00:00Z"`, `"2026-06-01T00:00:00Z"`
	grype := func(when string) string { return `{"matches": [], "descriptor": {"timestamp": ` + when + `}}` }
	wrapped := func(times, report string) string {
		return `{"metadata": {` + times + `}, "scanner": {"result": ` + report + `}}`
	}
	invoked := func(times string) string {
		return sarif("Trivy", "", "", `, "invocations": [{"executionSuccessful": true, `+times+`}]`)
	}
	for _, c := range [][2]string{
		{grype(fresh), ""},
		{grype(`""`), "does not say when"},
		{grype(`"2027-01-01T00:00:00Z"`), "in the future"},
		{trivy + `, "CreatedAt": ` + old + `}`, "made on 2026-01-01"},
		{wrapped(`"scanFinishedOn": `+fresh, grype(old)), "made on 2026-01-01"},
		{wrapped(`"scanFinishedOn": `+old, grype(fresh)), "made on 2026-01-01"},
		{wrapped(`"scanStartedOn": `+old, grype(fresh)), "made on 2026-01-01"},
		{invoked(`"endTimeUtc": ` + fresh), ""},
		{invoked(`"endTimeUtc": "2026-01-01T10:30Z"`), "made on 2026-01-01T10:30"},
		{invoked(`"startTimeUtc": "2026-01-01", "endTimeUtc": ` + fresh), "made on 2026-01-01"},
	} {
		expect(t, c[1], refusalOf(t, Set{Vulnerabilities: &Vulnerabilities{MaxScanAge: time.Hour}}, c[0]), c[0])
	}
}
