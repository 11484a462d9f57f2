package condition

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// sarif is a log of one run. Its tool has the extension "pack", whose rule CVE-9 is critical.
func sarif(tool, rules, results, more string) string {
	return fmt.Sprintf(`{"version": "2.1.0", "runs": [{"tool": {"driver": {"name": %q, "guid": "own", "rules": [%s]},
		"extensions": [{"guid": "pack", "rules": [{"id": "CVE-9", "properties": {"security-severity": 9}}]}]},
		"results": [%s]%s}]}`, tool, rules, results, more)
}

func scored(score string) string {
	return `{"id": "CVE-1", "guid": "AB", "properties": {"security-severity": "` + score + `"}}`
}

func TestSARIFResults(t *testing.T) {
	const byID = `{"ruleId": "CVE-1"}`
	const byDefault = `{"id": "CVE-1", "defaultConfiguration": {"level": "warning"}}`
	for _, c := range []struct{ rules, result, want string }{
		{scored("9.0"), byID, "CVE-1 (critical)"},
		{scored("7.0"), byID, "CVE-1 (high)"},
		{scored("6.9"), byID, "CVE-1 (medium)"},
		{scored("3.9"), byID, "CVE-1 (low)"},
		{scored("0.0"), byID, "no severity"},
		{scored("1") + "," + scored("9") + "," + scored("2"), byID, "(critical)"},
		{scored("9") + "," + scored("1"), `{"ruleId": "CVE-1", "ruleIndex": 1}`, "(low)"},
		{scored("9"), `{"ruleId": "CVE-1", "message": {"text": "Severity: low"}}`, "(critical)"},

		{scored("7"), `{"ruleIndex": 0}`, "CVE-1 (high)"},
		{scored("7"), `{"rule": {"index": 0}}`, "CVE-1 (high)"},
		{scored("7"), `{"rule": {"id": "CVE-1"}, "ruleIndex": -1}`, "CVE-1 (high)"},
		{scored("7"), `{"rule": {"guid": "ab", "toolComponent": {"guid": "own"}}}`, "CVE-1 (high)"},
		{scored("7"), `{"ruleId": "CVE-1/ssl", "ruleIndex": 0}`, "CVE-1 (high)"},
		{scored("7"), `{"ruleId": "CVE-1/ssl"}`, "CVE-1 (high)"},
		{scored("1"), `{"rule": {"index": 0, "toolComponent": {"index": 0}}}`, "CVE-9 (critical)"},
		{scored("1"), `{"ruleIndex": 0, "rule": {"toolComponent": {"guid": "pack"}}}`, "CVE-9 (critical)"},
		{scored("1"), `{"ruleId": "CVE-9", "level": "note"}`, "CVE-9 (critical)"},
		{scored("1"), `{"ruleId": "CVE-2", "ruleIndex": 0}`, "does not agree"},
		{scored("1"), `{"ruleIndex": 1}`, "does not agree"},
		{scored("1"), `{"rule": {"guid": "cd"}}`, "does not agree"},
		{scored("1"), `{"rule": {"index": 0, "toolComponent": {"index": 1}}}`, "does not agree"},
		{scored("1"), `{"rule": {"index": 0, "toolComponent": {"guid": "none"}}}`, "does not agree"},
		{byDefault, `{"level": "note"}`, "no identifier"},

		{"", `{"ruleId": "CVE-1", "level": "error"}`, "(critical)"},
		{"", byID, "no severity"},
		{byDefault, byID, "(medium)"},
		{byDefault, `{"ruleId": "CVE-1", "level": "note"}`, "(low)"},

		{byDefault, `{"ruleId": "CVE-1", "kind": "pass", "level": "none"}`, ""},
		{byDefault, `{"ruleId": "CVE-1", "kind": "notApplicable"}`, ""},
		{byDefault, `{"ruleId": "CVE-1", "kind": "informational"}`, ""},
		{byDefault, `{"ruleId": "CVE-1", "kind": "pass", "level": "error"}`, "CVE-1"},
		{byDefault, `{"ruleId": "CVE-1", "kind": "review"}`, "CVE-1"},
		{byDefault, `{"ruleId": "CVE-1", "baselineState": "absent"}`, ""},
		{byDefault, `{"ruleId": "CVE-1", "baselineState": "unchanged"}`, "CVE-1"},
		{byDefault, `{"ruleId": "CVE-1", "suppressions": [{"kind": "external"}]}`, "CVE-1"},
	} {
		expect(t, c.want, refusalOf(t, fromSeverity("low"), sarif("osv-scanner", c.rules, c.result, "")), c)
	}
	renamed := sarif("osv-scanner", `{"id": "GHSA-1", "deprecatedIds": ["CVE-1"]}`, `{"ruleId": "GHSA-1"}`, "")
	expect(t, "GHSA-1", refusalOf(t, denying("CVE-1"), renamed))
	expect(t, "CVE-1", refusalOf(t, denying("CVE-1"), sarif("Trivy", "", `{"ruleId": "CVE-1/ssl"}`, "")))
}

func TestSARIFByTrivyAndGrype(t *testing.T) {
	for _, c := range []struct{ stated, result, want string }{
		{"high", `"level": "error"`, "CVE-1 (high) in ssl"},
		{"low", `"message": {"text": "Package: zip\nSeverity: MEDIUM"}`, "CVE-1 (medium) in zip"},
		{"low", `"level": "note"`, "(low)"},
		{"negligible", `"level": "note"`, "(negligible)"},
		{"low", `"level": "warning"`, "(medium)"},
		{"high", `"level": "warning"`, "(high)"},
		{"medium", `"level": "error"`, "(critical)"},
	} {
		rule := `{"id": "CVE-1-ssl", "properties": {"security-severity": "9.8"},
			"help": {"text": "Vulnerability CVE-1\nSeverity: ` + c.stated + `\nPackage: ssl"}}`
		report := sarif("grype", rule, `{"ruleId": "CVE-1-ssl", `+c.result+`}`, "")
		expect(t, c.want, refusalOf(t, fromSeverity("negligible"), report), c)
	}
}

func TestSARIFRuns(t *testing.T) {
	invoked := func(members string) string {
		return `, "invocations": [{"executionSuccessful": true, ` + members + `}]`
	}
	override := func(index int, level string) string {
		const form = `"ruleConfigurationOverrides": [{"descriptor": {"index": %d}, "configuration": {"level": %q}}]`
		return invoked(fmt.Sprintf(form, index, level))
	}
	const rule = `{"id": "CVE-1", "defaultConfiguration": {"level": "warning"}}`
	for _, c := range [][2]string{
		{`, "invocations": [{}]`, "succeeded"},
		{invoked(`"toolExecutionNotifications": [{"level": "warning"}]`), "(medium)"},
		{invoked(`"toolExecutionNotifications": [{"level": "error"}]`), "may be incomplete"},
		{invoked(`"toolConfigurationNotifications": [{"level": "error"}]`), "may be incomplete"},
		{override(0, "error"), "(critical)"},
		{override(0, "note"), "(medium)"},
		{override(1, "note"), "does not agree"},
		{`, "externalPropertyFileReferences": {"results": [{}]}`, "in other files"},
		{`, "externalPropertyFileReferences": {"invocations": [{}]}`, "in other files"},
		{`, "Results": []`, "must be spelled"},
	} {
		expect(t, c[1], refusalOf(t, fromSeverity("low"), sarif("Trivy", rule, `{"ruleId": "CVE-1"}`, c[0])), c[0])
	}
	clean := sarif("Trivy", "", "", "")
	withRun := func(run string) string { return strings.TrimSuffix(clean, "]}") + "," + run + "]}" }
	const byGrype = `{"tool": {"driver": {"name": "Grype"}}, "results": `
	for _, c := range [][2]string{
		{clean, ""},
		{strings.Replace(clean, "2.1.0", "2.0.0", 1), "unknown format"},
		{`{"version": "2.1.0", "runs": []}`, "unknown format"},
		{withRun(byGrype + `null}`), "no results"},
		{withRun(byGrype + `[{"ruleId": "CVE-1"}]}`), "CVE-1"},
		{withRun(`{"tool": {"driver": {"name": "eslint"}}, "results": []}`), `SARIF by "eslint"`},
	} {
		expect(t, c[1], refusalOf(t, fromSeverity("low"), c[0]), c[0])
	}
	ownTool := Set{Vulnerabilities: &Vulnerabilities{SARIFTools: []string{"acme"}}}
	expect(t, "", refusalOf(t, ownTool, sarif("acme", "", "", "")))
	expect(t, `SARIF by "Trivy"`, refusalOf(t, ownTool, clean))
	require.NoError(t, CheckScanner([]byte(clean)))
	require.Error(t, CheckScanner([]byte(sarif("acme", "", "", ""))))
}
