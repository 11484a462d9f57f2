// Package cireport writes the results of a verification for CI systems: as SARIF, JUnit, Markdown and
// GitHub's annotations. All that a Run holds is foreign text, and each format escapes it in its own way.
package cireport

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	// maxLineSize bounds one piece of foreign text before it is escaped, and maxLines those of one finding.
	maxLineSize = 500
	maxLines    = 20
)

// Run is all that one verification found.
type Run struct {
	// Checkout is what paths are made relative to.
	Checkout Checkout
	// Totals are the counts. Their warnings are not used: those come through AddWarning.
	Totals report.Totals

	findings []finding
	// stopped is set if an error ended the run before any verdict, and cutShort if it was ended before the last.
	stopped, cutShort bool
}

// Place is where an image or a warning is. Line is 0 for a whole file.
type Place struct {
	// Path is empty for an argument, and "-" for standard input.
	Path string
	// Line and Column count from 1. Width is the length of the image's text, or 0. The last two are in characters.
	Line, Column, Width int
}

// finding is a result or a warning.
type finding struct {
	kind  *kind
	place Place
	// subject is the reference as it was written. It is empty for what is not about one.
	subject string
	// lines explain it. They are bounded, and have passed text.Printable.
	lines []string
}

// AddResult records the verdict on the image at place.
func (r *Run) AddResult(entry report.Entry, place Place) {
	r.cutShort = r.cutShort || entry.CutShort
	subject := entry.Reference
	if subject == place.Path { // a file that cannot be read
		subject = ""
	}
	r.add(kindOf(entry), place, subject, explain(entry))
	if warnings := loggedFailures(entry); len(warnings) > 0 {
		r.add(&loggedFailure, place, subject, warnings)
	}
}

// AddWarning records a warning. reference is the text that looks like an image, if it is about that.
func (r *Run) AddWarning(message, reference string, place Place) {
	if reference != "" {
		r.add(&possibleImage, place, reference, []string{message})
		return
	}
	r.add(&otherWarning, place, "", []string{message})
}

// Stop records the error that ended the run, so that no report passes for a clean one.
func (r *Run) Stop(err error) {
	r.stopped = true
	r.add(&stoppedRun, Place{}, "", explain(report.Entry{Outcome: report.OutcomeOf(err, "", "")}))
}

func (r *Run) add(k *kind, place Place, subject string, lines []string) {
	f := finding{kind: k, place: place, subject: printable(subject)}
	for _, line := range lines[:min(len(lines), maxLines)] {
		f.lines = append(f.lines, printable(line))
	}
	if len(lines) > maxLines {
		f.lines = append(f.lines, fmt.Sprintf("and %d more lines", len(lines)-maxLines))
	}
	r.findings = append(r.findings, f)
}

func printable(foreign string) string {
	return text.Printable(text.Shorten(foreign, maxLineSize))
}

func kindOf(entry report.Entry) *kind {
	switch {
	case entry.Exit == console.Invalid:
		return &invalid
	case entry.Exit == console.Unavailable:
		return &unavailable
	case entry.Exit != console.Done:
		return &refused
	case entry.Status == string(signet.StatusSkipped):
		return &skipped
	}
	return &verified
}

func explain(entry report.Entry) []string {
	var lines []string
	add := func(label, value string) {
		if value != "" {
			lines = append(lines, label+value)
		}
	}
	add("", entry.Reason)
	lines = slices.Concat(lines, entry.Details, entry.Notes)
	add("hint: ", entry.Hint)
	add("digest: ", entry.Digest.String())
	for _, signature := range entry.Signatures {
		if entry.Exit == console.Done && signature.PredicateType == "" {
			add("signed by: ", signature.Signer)
		}
	}
	for _, listed := range entry.Manifests {
		add(cmp.Or(listed.Platform, listed.Digest.String())+": ", listed.Reason)
	}
	return lines
}

// loggedFailures are those that the policy logs and does not enforce.
func loggedFailures(entry report.Entry) []string {
	var warnings []string
	for _, signature := range entry.Signatures {
		warnings = append(warnings, signature.Warnings...)
	}
	for _, listed := range entry.Manifests {
		warnings = append(warnings, loggedFailures(listed)...)
	}
	return warnings
}

// at gives the findings of one level, in order.
func (r *Run) at(l level) []finding {
	var found []finding
	for _, f := range r.findings {
		if f.kind.level == l {
			found = append(found, f)
		}
	}
	return found
}

// closingLines are the counts. They hold no foreign text.
func (r *Run) closingLines() []string {
	images := r.Totals.Summary.String()
	if r.stopped {
		images = "the run stopped before any image was verified"
	}
	lines := []string{images, fmt.Sprintf("warnings: %d", len(r.at(levelWarning)))}
	if r.Totals.Files != nil {
		lines = append(lines, r.Totals.Files.String())
	}
	return lines
}

// messageWithPlace is for a form that does not always show the place beside the message.
func (r *Run) messageWithPlace(f finding) string {
	label := r.Checkout.label(f.place)
	if label == "" {
		return f.message()
	}
	return f.message() + "\nfrom: " + label
}

// message is the whole of a finding but its place. Its first line can stand alone.
func (f finding) message() string {
	explanation := strings.Join(f.lines, "\n")
	if f.subject == "" || f.kind == &possibleImage {
		return explanation
	}
	return f.subject + ": " + explanation
}
