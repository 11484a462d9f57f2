package condition

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
)

// knownScanners are the tools whose SARIF is a vulnerability scan. Nothing else in SARIF tells one from a linter's.
var knownScanners = []string{"Trivy", "grype", "osv-scanner", "docker scout", "Snyk Container"}

type sarifLog struct {
	Version string     `json:"version"`
	Runs    []sarifRun `json:"runs"`
}

type sarifRun struct {
	Tool        sarifTool         `json:"tool"`
	Invocations []sarifInvocation `json:"invocations"`
	Results     []sarifResult     `json:"results"`
	External    struct {
		Results     []jsontext.Value `json:"results"`
		Invocations []jsontext.Value `json:"invocations"`
	} `json:"externalPropertyFileReferences"`
}

type sarifInvocation struct {
	Successful           bool         `json:"executionSuccessful"`
	Start                string       `json:"startTimeUtc"`
	End                  string       `json:"endTimeUtc"`
	ExecutionNotices     []sarifLevel `json:"toolExecutionNotifications"`
	ConfigurationNotices []sarifLevel `json:"toolConfigurationNotifications"`
	Overrides            []struct {
		Rule          sarifReference `json:"descriptor"`
		Configuration sarifLevel     `json:"configuration"`
	} `json:"ruleConfigurationOverrides"`
}

type sarifResult struct {
	RuleID    string         `json:"ruleId"`
	RuleIndex *int           `json:"ruleIndex"`
	Rule      sarifReference `json:"rule"`
	Kind      string         `json:"kind"`
	Level     string         `json:"level"`
	Baseline  string         `json:"baselineState"`
	Message   sarifText      `json:"message"`
}

// CheckScanner refuses a SARIF log unless it is a known vulnerability scanner's. It judges no finding.
func CheckScanner(sarif []byte) error {
	_, err := decodeSARIF(sarif, nil)
	if err != nil {
		return fault.Refusedf("the scan cannot be read: %w", err)
	}
	return nil
}

// decodeSARIF requires each run to be by one of the tools, or if there are none, by a known scanner.
func decodeSARIF(data []byte, tools []string) ([]sarifRun, error) {
	log, err := strictjson.Decode[sarifLog](data)
	if err != nil {
		return nil, err
	}
	if log.Version != "2.1.0" || len(log.Runs) == 0 {
		return nil, errors.New("it is in an unknown format: SARIF must have the version 2.1.0 and a run")
	}
	if len(tools) == 0 {
		tools = knownScanners
	}
	for _, run := range log.Runs {
		name := run.Tool.Driver.Name
		if !containsFold(tools, name) {
			return nil, fault.Refusedf("it is SARIF by %.100q, which does not count as a vulnerability scanner", name).
				WithHint(`if it is one, list it in the policy under "sarifTools" of "vulnerabilities"`)
		}
	}
	return log.Runs, nil
}

func (s *scan) readSARIF(data []byte) error {
	runs, err := decodeSARIF(data, s.sarifTools)
	if err != nil {
		return err
	}
	for _, run := range runs {
		err = s.readRun(run)
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *scan) readRun(run sarifRun) error {
	if len(run.External.Results)+len(run.External.Invocations) > 0 {
		return errors.New("a run keeps results or invocations in other files")
	}
	if run.Results == nil { // in SARIF, only an empty list means that nothing was found
		return errors.New("a run has no results, so the scanner did not finish")
	}
	for _, invocation := range run.Invocations {
		err := s.readInvocation(invocation, &run.Tool)
		if err != nil {
			return err
		}
	}
	first := len(s.findings)
	var rules []*sarifRule
	uses := map[*sarifRule]int{}
	for _, result := range run.Results {
		if !result.isFinding() {
			continue
		}
		reference := result.Rule
		reference.ID = cmp.Or(reference.ID, result.RuleID)
		reference.Index = cmp.Or(reference.Index, result.RuleIndex)
		rule, err := run.Tool.rule(reference)
		if err != nil {
			return err
		}
		s.findings = append(s.findings, result.under(rule, run.Tool.writesLines()))
		rules = append(rules, rule)
		uses[rule]++
	}
	for i, rule := range rules {
		if uses[rule] > 1 {
			s.findings[first+i].purl = "" // Grype has one rule for all versions of a package, with the URL of the first
		}
	}
	return nil
}

// readInvocation raises the levels of the tool's rules as the invocation does. It lowers none.
func (s *scan) readInvocation(invocation sarifInvocation, tool *sarifTool) error {
	if !invocation.Successful {
		return errors.New("the scanner does not say that it succeeded")
	}
	notices := slices.Concat(invocation.ExecutionNotices, invocation.ConfigurationNotices)
	if slices.Contains(notices, sarifLevel{Level: "error"}) {
		return errors.New("the scanner reports an error, so its results may be incomplete")
	}
	for _, override := range invocation.Overrides {
		rule, err := tool.rule(override.Rule)
		if err != nil {
			return err
		}
		if severityOfLevel(override.Configuration.Level) > severityOfLevel(rule.Default.Level) {
			rule.Default = override.Configuration
		}
	}
	return s.madeOn(withSeconds(invocation.Start), withSeconds(invocation.End))
}

// withSeconds completes the short forms that SARIF allows for a time.
func withSeconds(text string) string {
	for _, layout := range []string{time.DateOnly, "2006-01-02T15:04Z"} {
		when, err := time.Parse(layout, text)
		if err == nil {
			return when.Format(time.RFC3339)
		}
	}
	return text
}

// isFinding holds for a suppressed result too, and for one whose level contradicts its kind.
func (r sarifResult) isFinding() bool {
	isHarmless := r.Kind == "pass" || r.Kind == "notApplicable" || r.Kind == "informational"
	hasLevel := r.Level != "" && r.Level != "none"
	return r.Baseline != "absent" && (!isHarmless || hasLevel)
}

func (r sarifResult) under(rule *sarifRule, writesLines bool) vulnerability {
	found := vulnerability{
		id:          rule.ID,
		aliases:     rule.FormerIDs,
		severity:    cmp.Or(severityOfScore(rule.Properties.Score), severityOfLevel(r.Level, rule.Default.Level)),
		packageName: cmp.Or(r.Message.line("Package: "), rule.Help.line("Package: ")),
	}
	if len(rule.Properties.PURLs) == 1 {
		found.purl = rule.Properties.PURLs[0]
	}
	if !writesLines {
		return found
	}
	// Grype's rule identifiers end in the package's name.
	found.id = cmp.Or(rule.Help.line("Vulnerability "), found.id)
	stated := cmp.Or(SeverityNamed(r.Message.line("Severity: ")), SeverityNamed(rule.Help.line("Severity: ")))
	found.severity = cmp.Or(stated, found.severity)
	// A rule has the severity of its first result only.
	isUnderstated := r.Level == "error" && found.severity < high || r.Level == "warning" && found.severity < medium
	if isUnderstated {
		found.severity = severityOfLevel(r.Level)
	}
	return found
}
