package cireport

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/internal/base/version"
)

const (
	sarifSchema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
	// maxSARIFResults is the most that code scanning accepts in one run.
	maxSARIFResults = 25_000
)

type sarifLog struct {
	Schema  string     `json:"$schema"`
	Version string     `json:"version"`
	Runs    []sarifRun `json:"runs"`
}

type sarifRun struct {
	Tool struct {
		Driver sarifDriver `json:"driver"`
	} `json:"tool"`
	Invocations []sarifInvocation `json:"invocations"`
	ColumnKind  string            `json:"columnKind"`
	Results     []sarifResult     `json:"results,omitzero"`
	Properties  report.Totals     `json:"properties"`
}

type sarifDriver struct {
	Name    string      `json:"name"`
	Version string      `json:"version"`
	Rules   []sarifRule `json:"rules"`
}

type sarifRule struct {
	ID               string       `json:"id"`
	ShortDescription sarifMessage `json:"shortDescription"`
	FullDescription  sarifMessage `json:"fullDescription"`
	Help             sarifMessage `json:"help"`
	Default          struct {
		Level level `json:"level"`
	} `json:"defaultConfiguration"`
	Properties struct {
		Tags []string `json:"tags"`
	} `json:"properties"`
}

type sarifInvocation struct {
	Successful    bool                `json:"executionSuccessful"`
	Notifications []sarifNotification `json:"toolExecutionNotifications"`
}

type sarifNotification struct {
	Level   level        `json:"level"`
	Message sarifMessage `json:"message"`
}

type sarifMessage struct {
	Text string `json:"text"`
}

type sarifResult struct {
	RuleID       string          `json:"ruleId"`
	RuleIndex    int             `json:"ruleIndex"`
	Level        level           `json:"level"`
	Message      sarifMessage    `json:"message"`
	Locations    []sarifLocation `json:"locations"`
	Fingerprints fingerprints    `json:"partialFingerprints"`
}

type sarifLocation struct {
	Physical struct {
		Artifact struct {
			URI string `json:"uri"`
		} `json:"artifactLocation"`
		Region sarifRegion `json:"region"`
	} `json:"physicalLocation"`
}

type sarifRegion struct {
	StartLine   int `json:"startLine"`
	StartColumn int `json:"startColumn"`
	EndLine     int `json:"endLine"`
	EndColumn   int `json:"endColumn"`
}

// SARIF writes version 2.1.0. Failures and warnings are results; a warning about no file is a notification.
func (r *Run) SARIF() ([]byte, error) {
	run := sarifRun{ColumnKind: "unicodeCodePoints"}
	run.Tool.Driver = sarifDriver{Name: "Signet", Version: version.String(), Rules: sarifRules()}
	run.Properties = report.Totals{Summary: r.Totals.Summary, Files: r.Totals.Files}
	// Code scanning closes the alerts that a successful run does not repeat.
	invocation := sarifInvocation{Successful: !r.stopped && !r.cutShort}
	if !r.stopped { // in SARIF an empty list means that nothing was found, and no list that nothing was examined
		run.Results = []sarifResult{}
	}
	notify := func(l level, message string) {
		invocation.Notifications = append(invocation.Notifications, sarifNotification{l, plainText(message)})
	}
	prints := newFingerprinter()
	leftOut := 0
	for _, f := range slices.Concat(r.at(levelError), r.at(levelWarning)) {
		switch {
		case r.stopped, f.kind == &otherWarning && f.place.Path == "":
			notify(f.kind.level, r.messageWithPlace(f))
		case len(run.Results) == maxSARIFResults:
			leftOut++
		default:
			run.Results = append(run.Results, r.sarifResult(f, prints))
		}
	}
	if leftOut > 0 {
		notify(levelWarning, fmt.Sprintf("%d more results are left out", leftOut))
	}
	notify("note", strings.Join(r.closingLines(), "\n"))
	run.Invocations = []sarifInvocation{invocation}
	data, err := json.Marshal(sarifLog{Schema: sarifSchema, Version: "2.1.0", Runs: []sarifRun{run}})
	return []byte(text.PrintableJSON(data) + "\n"), err
}

func sarifRules() []sarifRule {
	var described []sarifRule
	for _, k := range rules() {
		rule := sarifRule{
			ID:               k.id,
			ShortDescription: sarifMessage{Text: k.title},
			FullDescription:  sarifMessage{Text: k.description},
			Help:             sarifMessage{Text: k.help},
		}
		rule.Default.Level = k.level
		rule.Properties.Tags = []string{"supply-chain"}
		described = append(described, rule)
	}
	return described
}

func (r *Run) sarifResult(f finding, prints *fingerprinter) sarifResult {
	line := max(f.place.Line, 1)
	column := max(f.place.Column, 1)
	uri := r.Checkout.uri(f.place)
	var location sarifLocation
	location.Physical.Artifact.URI = uri
	location.Physical.Region = sarifRegion{
		StartLine:   line,
		StartColumn: column,
		EndLine:     line,
		EndColumn:   column + f.place.Width,
	}
	return sarifResult{
		RuleID:       f.kind.id,
		RuleIndex:    slices.Index(rules(), f.kind),
		Level:        f.kind.level,
		Message:      plainText(f.message()),
		Locations:    []sarifLocation{location},
		Fingerprints: prints.of(f, uri),
	}
}

// plainText escapes SARIF's placeholders and embedded links. The space after
// a bracket is for viewers that find links without heeding backslashes.
func plainText(message string) sarifMessage {
	var out strings.Builder
	for i, r := range message {
		switch r {
		case '{', '}':
			out.WriteRune(r)
		case '[', ']', '\\':
			out.WriteByte('\\')
		case '(':
			if strings.HasSuffix(message[:i], "]") {
				out.WriteByte(' ')
			}
		}
		out.WriteRune(r)
	}
	return sarifMessage{Text: out.String()}
}
