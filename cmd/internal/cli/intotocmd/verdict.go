package intotocmd

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/cmd/internal/cli/document"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/envelope/intoto"
	"github.com/signet-oci/signet/internal/base/fault"
)

// maxExplained is how many failed lines the text form explains.
const maxExplained = 10

// accepted is a message that passed every check.
type accepted struct {
	Format          string         `json:"format,omitzero"`
	Kind            intoto.Kind    `json:"kind,omitzero"`
	Signers         []string       `json:"signers,omitempty"`
	Issuer          string         `json:"issuer,omitzero"`
	TransparencyLog string         `json:"transparencyLog,omitzero"`
	Message         jsontext.Value `json:"message,omitzero"`

	warnings []string
}

// verdict is the outcome for one envelope or bundle. Unless err is nil, accepted is empty.
type verdict struct {
	Line int `json:"line,omitzero"`
	report.Outcome
	accepted

	err error
}

func newVerdict(line int, passed accepted, err error) verdict {
	judged := verdict{Line: line, Outcome: document.Verdict(err), accepted: passed, err: err}
	judged.Warnings = passed.warnings
	if passed.Format == legacyFormat {
		judged.Warnings = append(judged.Warnings, "the file uses the old in-toto wrapper, which is deprecated; "+
			"move it to DSSE with: signet intoto migrate")
	}
	return judged
}

func (v verdict) passed() bool { return v.err == nil }

func linePrefix(number int) string {
	if number == 0 {
		return ""
	}
	return fmt.Sprintf("line %d: ", number)
}

// conclude gives the verdict on a file: one line that passed is enough, and one that is undecided might have.
func conclude(verdicts []verdict) error {
	if len(verdicts) == 1 {
		return verdicts[0].err
	}
	if slices.ContainsFunc(verdicts, verdict.passed) {
		return nil
	}
	has := func(exit console.Exit) bool {
		return slices.ContainsFunc(verdicts, func(v verdict) bool { return v.Exit == exit })
	}
	newFailure := fault.Refusedf
	switch {
	case has(console.Unavailable):
		newFailure = fault.Unavailablef
	case !has(console.Refused):
		newFailure = fault.Invalidf
	}
	failure := newFailure("none of the file's %d lines is verified", len(verdicts))
	for _, explanation := range explainFailures(verdicts) {
		failure = failure.WithDetail("%s", explanation)
	}
	var hint string
	for _, judged := range verdicts {
		hint = cmp.Or(hint, judged.Hint)
	}
	return failure.WithHint("%s", hint)
}

// explainFailures words the first lines that failed, and counts the rest.
func explainFailures(verdicts []verdict) []string {
	failed := slices.DeleteFunc(slices.Clone(verdicts), verdict.passed)
	var explanations []string
	for _, judged := range failed[:min(len(failed), maxExplained)] {
		explanations = append(explanations, linePrefix(judged.Line)+judged.Reason)
		for _, detail := range judged.Details {
			explanations = append(explanations, "  "+detail)
		}
	}
	if rest := len(failed) - maxExplained; rest > 0 {
		explanations = append(explanations, fmt.Sprintf("and %d more, which --output json lists", rest))
	}
	return explanations
}

func printJSON(g *flags.Global, path string, verdicts []verdict, conclusion error) error {
	result := struct {
		Reference string `json:"reference"`
		report.Outcome
		Envelopes []verdict `json:"envelopes"`
	}{Reference: path, Outcome: document.Verdict(conclusion), Envelopes: verdicts}
	if err := document.PrintResult(g, result); err != nil {
		return err
	}
	return result.Exit.AsError()
}

// printText prints the messages that passed: as it was signed for a single one, and otherwise one on each line.
func (f *verifyFlags) printText(g *flags.Global, verdicts []verdict) error {
	for _, judged := range verdicts {
		if !judged.passed() {
			continue
		}
		f.reportPassed(g, judged)
		message := []byte(judged.Message)
		if judged.Line != 0 {
			var err error
			message, err = oneLine(message)
			if err != nil {
				return err
			}
		}
		if err := document.PrintLine(g, message); err != nil {
			return err
		}
	}
	failures := explainFailures(verdicts)
	if len(failures) > 0 {
		g.Notef("passed over:")
	}
	for _, explanation := range failures {
		g.Notef("  %s", explanation)
	}
	return nil
}

func (f *verifyFlags) reportPassed(g *flags.Global, judged verdict) {
	for _, warning := range judged.Warnings {
		g.Warnf("%s", warning)
	}
	reportVerified(g, judged.Line, judged.Kind, judged.Signers)
	if judged.Issuer != "" {
		g.Notef("  issuer: %s", judged.Issuer)
	}
	if judged.TransparencyLog != "" {
		g.Notef("  transparency log: %s", judged.TransparencyLog)
	}
	// The report on a single envelope is a released form.
	isBrief := judged.Line == 0 && judged.Format != bundleFormat && f.subject == "" && f.predicateType == ""
	if judged.Kind != intoto.Statement || isBrief {
		return
	}
	head, _ := summarize(judged.Message) // the subjects are not shown
	g.Notef("  predicate type: %.200s", head.PredicateType)
	g.Notef("  subject: %s", cmp.Or(f.subject, "not checked; --subject ties the Statement to a file"))
}

func reportVerified(g *flags.Global, line int, kind intoto.Kind, signers []string) {
	document.ReportVerified(g, linePrefix(line)+"in-toto "+string(kind), signers...)
	if kind == intoto.Layout {
		g.Notef("  the layout's rules and expiry are not evaluated")
	}
}
