package cireport

import (
	"fmt"
	"slices"
	"strings"
)

// The room for each list, in bytes. With the rest they stay under the 65,536 characters of a comment on GitHub.
const (
	roomForErrors   = 36_000
	roomForWarnings = 16_000
	roomForPassed   = 8_000
	// maxPlaces is how many places of one image are named.
	maxPlaces = 5
)

// Markdown writes a summary of under 64 KiB. Foreign text stands only in code spans, where
// no markup, link, mention or emoji is read.
func (r *Run) Markdown() ([]byte, error) {
	failures := r.at(levelError)
	isRefused := func(f finding) bool { return f.kind == &refused }
	others := slices.DeleteFunc(slices.Clone(failures), isRefused)
	refusals := slices.DeleteFunc(failures, func(f finding) bool { return !isRefused(f) })
	failures = slices.Concat(refusals, others) // so that broken files do not crowd out a verdict
	verdict := "passed"
	if len(failures) > 0 {
		verdict = "failed"
	}
	var out strings.Builder
	fmt.Fprintf(&out, "## Signet: verification %s\n\n", verdict)
	for _, line := range r.closingLines() {
		fmt.Fprintf(&out, "- %s\n", line)
	}
	if len(failures) > 0 {
		fmt.Fprintf(&out, "\n### Failures\n\n%s", r.markdownList(failures, roomForErrors))
	}
	if warnings := r.at(levelWarning); len(warnings) > 0 {
		fmt.Fprintf(&out, "\n### Warnings\n\n%s", r.markdownList(warnings, roomForWarnings))
	}
	if passed := r.at(levelPassed); len(passed) > 0 {
		const folded = "\n<details><summary>Passed</summary>\n\n%s\n</details>\n"
		fmt.Fprintf(&out, folded, r.markdownList(passed, roomForPassed))
	}
	return []byte(out.String()), nil
}

func (r *Run) markdownList(findings []finding, room int) string {
	var list strings.Builder
	leftOut := 0
	for _, same := range grouped(findings) {
		item := r.markdownItem(same)
		if list.Len()+len(item) > room {
			leftOut += len(same)
			continue
		}
		list.WriteString(item)
	}
	if leftOut > 0 {
		fmt.Fprintf(&list, "- and %d more, which the log has\n", leftOut)
	}
	return list.String()
}

// grouped puts together the findings that differ only in their places.
func grouped(findings []finding) [][]finding {
	type content struct {
		kind    *kind
		message string
	}
	var groups [][]finding
	positions := map[content]int{}
	for _, f := range findings {
		key := content{kind: f.kind, message: f.subject + "\n" + f.message()}
		position, isKnown := positions[key]
		if !isKnown {
			position = len(groups)
			positions[key] = position
			groups = append(groups, nil)
		}
		groups[position] = append(groups[position], f)
	}
	return groups
}

func (r *Run) markdownItem(same []finding) string {
	first := same[0]
	item := "- **" + first.kind.label + "**"
	if first.subject != "" {
		item += " " + codeSpan(first.subject)
	}
	var places []string
	for _, f := range same[:min(len(same), maxPlaces)] {
		if label := r.Checkout.label(f.place); label != "" {
			places = append(places, codeSpan(label))
		}
	}
	if len(places) > 0 {
		item += " in " + strings.Join(slices.Compact(places), ", ")
	}
	if len(same) > maxPlaces {
		item += fmt.Sprintf(" and %d more", len(same)-maxPlaces)
	}
	for _, line := range first.lines {
		if line != "" {
			item += "\n  - " + codeSpan(line)
		}
	}
	return item + "\n"
}

// codeSpan takes printable text that is not empty. A longer fence would not do for
// backquotes, since parsers give up on long ones.
func codeSpan(printable string) string { return "`" + strings.ReplaceAll(printable, "`", `\x60`) + "`" }
