package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/internal/base/text"
)

// Printer writes entries as they come, so that a long list needs no memory.
type Printer struct {
	Console *console.Console
	// JSON selects the JSON form in place of text.
	JSON bool
	// Tree draws the text as a tree.
	Tree bool
	// Verbose also shows, as text, the signatures that did not decide the verdict.
	Verbose bool
	// Totals, if it is set before Close, adds its members to the JSON form.
	Totals *Totals

	tallies []tally
	printed int
	exit    console.Exit
}

// tally counts the entries of one status, for the closing summary.
type tally struct {
	status string
	count  int
}

// Print writes one entry.
func (p *Printer) Print(entry Entry) {
	p.exit = p.exit.Worse(entry.Exit)
	p.count(entry.Status)
	for _, warning := range entry.Warnings {
		p.Console.Warnf("%s", warning)
	}
	if p.JSON {
		p.printJSON(entry)
	} else {
		p.printText(entry)
	}
	p.printed++
}

func (p *Printer) printText(entry Entry) {
	page := page{verbose: p.Verbose}
	if entry.Status == StatusListed && p.printed > 0 {
		page.gap()
	}
	page.entry(entry)
	draw := page.indented
	if p.Tree {
		draw = page.tree
	}
	fmt.Fprint(p.Console, draw(p.Console.Palette()))
}

func (p *Printer) count(status string) {
	i := slices.IndexFunc(p.tallies, func(t tally) bool { return t.status == status })
	if i < 0 {
		p.tallies = append(p.tallies, tally{status: status, count: 1})
		return
	}
	p.tallies[i].count++
}

func (p *Printer) printJSON(entry Entry) {
	data, err := json.Marshal(entry, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		p.Console.Fail(err)
		p.exit = p.exit.Worse(console.Invalid)
		data = []byte("null")
	}
	opening := ",\n"
	if p.printed == 0 {
		opening = `{"results":[` + "\n"
	}
	fmt.Fprint(p.Console, opening, text.PrintableJSON(data))
}

// Close ends the output and returns the exit code of the whole run, or nil for 0.
func (p *Printer) Close() error {
	switch {
	case p.JSON && p.printed == 0:
		fmt.Fprintln(p.Console, `{"results":[]`+p.lastMembers())
	case p.JSON:
		fmt.Fprintln(p.Console, "\n]"+p.lastMembers())
	case p.printed > 1:
		var parts []string
		for _, t := range p.tallies {
			parts = append(parts, fmt.Sprintf("%d %s", t.count, t.status))
		}
		p.Console.Note(p.exit.Style(), fmt.Sprintf("%d in all: ", p.printed), strings.Join(parts, ", "))
	}
	return p.exit.AsError()
}

// lastMembers is the JSON that follows the results, with the closing brace.
func (p *Printer) lastMembers() string {
	if p.Totals == nil {
		return "}"
	}
	data, _ := json.Marshal(p.Totals, jsontext.AllowInvalidUTF8(true)) // strings and integers cannot fail
	return "," + strings.TrimPrefix(text.PrintableJSON(data), "{")
}
