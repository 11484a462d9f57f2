package condition

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// passes also requires that whatever does not pass is a refusal.
func passes(t *testing.T, set Set, predicate string, vex ...string) bool {
	return refusalOf(t, set, predicate, vex...) == ""
}

// FuzzScan covers the scanners' reports, SARIF and OpenVEX. A stricter condition never turns a refusal into a pass.
func FuzzScan(f *testing.F) {
	cleared := openVEX(statement("not_affected", 1, `{"@id": "pkg:rpm/ssl@1"}`))
	const finding = `{"VulnerabilityID": "CVE-1", "PkgName": "ssl", "Severity": "MEDIUM"}`
	f.Add(advisory, cleared)
	f.Add(advisory, openVEX(
		statement("affected", 1, `{"@id": "pkg:oci/app@sha256%3Aabc", "subcomponents": [{"@id": "pkg:rpm/ssl"}]}`),
		statement("fixed", 2, `{"identifiers": {"purl": "pkg:oci/app?repository_url=r.example/app"}}`)))
	f.Add(trivy+`, "CreatedAt": "2026-06-01T00:00:00Z", "Results": [{"Vulnerabilities": [`+finding+`]}]}`, cleared)
	f.Add(`{"scanner": {"result": `+advisory+`}, "metadata": {"scanFinishedOn": "2026-06-01T00:00:00Z"}}`, cleared)
	f.Add(sarif("Trivy", scored("7.5"), `{"ruleId": "CVE-1", "ruleIndex": 0}`, ""), cleared)
	f.Add(sarif("Grype", scored("2"), `{"rule": {"index": 0, "toolComponent": {"guid": "pack"}}}`,
		`, "invocations": [{"executionSuccessful": true, "endTimeUtc": "2026-06-01T00:00:00Z"}]`), cleared)
	f.Fuzz(func(t *testing.T, scan, vex string) {
		strictest := Vulnerabilities{DenySeverity: SeverityNamed("low"), Deny: []string{"CVE-1"}, MaxScanAge: time.Hour}
		if passes(t, Set{Vulnerabilities: &strictest}, scan) {
			require.True(t, passes(t, fromSeverity("low"), scan))
			require.True(t, passes(t, denying("CVE-1"), scan))
		}
		if passes(t, fromSeverity("low"), scan) {
			require.True(t, passes(t, fromSeverity("critical"), scan))
		}
		if !passes(t, fromSeverity("high"), scan) && passes(t, fromSeverity("high"), scan, vex) {
			require.True(t, json.Valid([]byte(scan)) && json.Valid([]byte(vex)), "only JSON clears a finding")
			require.True(t, passes(t, fromSeverity("high"), scan, vex, vex), "a copy changes nothing")
		}
	})
}

// FuzzSBOM covers SPDX, CycloneDX, package URLs and licence expressions. One more denial never makes a pass.
func FuzzSBOM(f *testing.F) {
	const reference = `"externalRefs": [{"referenceType": "purl", "referenceLocator": "pkg:npm/%40a/b@1?x=y"}]`
	f.Add(spdx(`{"name": "b", "licenseConcluded": "(MIT OR GPL-2.0+) AND ISC", `+reference+`}`, ""), "pkg:npm/@a/b")
	f.Add(spdx(`{"name": "b", "licenseDeclared": "LicenseRef-1"}`,
		`, "hasExtractedLicensingInfos": [{"licenseId": "LicenseRef-1", "name": "GPLv2"}]`), "MIT")
	f.Add(cycloneDX(`{"purl": "pkg:pypi/A_b@1", "components": [{"licenses": [{"license": {"id": "ISC"}}]}]}`), "ISC")
	f.Add(cycloneDX(`{"licenses": [{"expression": "Apache-2.0 WITH LLVM-exception"}]}`), "pkg:pypi/a-b@1")
	f.Fuzz(func(t *testing.T, sbom, denial string) {
		stricter := denyingLicenses(t)
		passedBefore := passes(t, stricter, sbom)
		if stricter.Packages.Deny(denial) != nil && stricter.Packages.DenyLicense(denial) != nil {
			return
		}
		if passes(t, stricter, sbom) {
			require.True(t, passedBefore)
			require.True(t, json.Valid([]byte(sbom)))
		}
	})
}

// FuzzProvenance requires that conditions which a predicate meets together are met one by one, also in CEL.
func FuzzProvenance(f *testing.F) {
	const dependencies = `"resolvedDependencies": [{"uri": "git+` + app + `@refs/tags/v1"}]`
	f.Add(`{"builder": {"id": "b"}, "invocation": {"configSource": {"uri": "git+`+app+`@refs/tags/v1"}}}`, app)
	f.Add(`{"runDetails": {"builder": {"id": "b"}}, "buildDefinition": {`+dependencies+`}}`, "https://*/acme/**")
	f.Add(`{"runDetails": {"builder": {"id": "b"}}, "buildDefinition": {"externalParameters":
		{"workflow": {"repository": "`+app+`", "ref": "refs/tags/v1"}}}}`, app+".git@refs/tags/*")
	anything, err := Compile("size(predicate) >= 0", "")
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, predicate, source string) {
		if passes(t, Set{Expressions: []Expression{anything}}, predicate) {
			require.True(t, json.Valid([]byte(predicate)))
		}
		if !passes(t, Set{Provenance: &Provenance{Builder: "b", Source: source, Ref: "refs/tags/*"}}, predicate) {
			return
		}
		require.True(t, passes(t, Set{Provenance: &Provenance{Builder: "b"}}, predicate))
		require.True(t, passes(t, Set{Provenance: &Provenance{Source: source}}, predicate))
		require.False(t, passes(t, Set{Provenance: &Provenance{Builder: "another"}}, predicate))
	})
}
