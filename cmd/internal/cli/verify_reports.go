package cli

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/cireport"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

// reportFlags ask for the results in further forms than that of --output.
type reportFlags struct {
	files       []string
	annotations bool
}

func (f *reportFlags) register(set *pflag.FlagSet) {
	set.StringArrayVar(&f.files, "report", nil,
		"also write the results to a file, as `format=file`, where format is sarif, junit, markdown or json")
	set.BoolVar(&f.annotations, "annotations", false,
		"write GitHub Actions' annotations on standard error (default: with -f, if GITHUB_ACTIONS is true)")
}

// reportFile is one --report.
type reportFile struct{ format, path string }

// parse finds what it can of a bad --report before the work, not after it.
func (f *reportFlags) parse() ([]reportFile, error) {
	var reports []reportFile
	for _, written := range f.files {
		format, path, _ := strings.Cut(written, "=")
		isFormat := format == "json" || slices.Contains(flags.ReportFormats(), format)
		if !isFormat || path == "" {
			return nil, fault.Invalidf("--report %q is not format=file", written).
				WithHint("write sarif=FILE, junit=FILE, markdown=FILE or json=FILE")
		}
		// A symbolic link in a checkout could aim the report at any other file.
		info, err := os.Lstat(path)
		isIrregular := err == nil && !info.Mode().IsRegular()
		if path == "-" || isIrregular {
			return nil, fault.Invalidf("--report needs a regular file, which %s is not", path).
				WithHint("for standard output, give --output %s", format)
		}
		if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
			return nil, fault.Invalidf("--report cannot write %s: there is no such folder", path)
		}
		path = filepath.Clean(path)
		if slices.ContainsFunc(reports, func(earlier reportFile) bool { return earlier.path == path }) {
			return nil, fault.Invalidf("--report names %s twice", path)
		}
		reports = append(reports, reportFile{format: format, path: path})
	}
	return reports, nil
}

// removeEarlier keeps the last run's report from standing for this one, should this one be killed.
// Any other file stays until there is a report to replace it.
func (f reportFile) removeEarlier() {
	file, err := os.Open(f.path)
	if err != nil {
		return
	}
	const startSize = 256
	start, _ := io.ReadAll(io.LimitReader(file, startSize))
	_ = file.Close()
	if source.IsReport(string(start)) {
		_ = os.Remove(f.path) // what cannot be removed cannot be replaced, which is an error later
	}
}

// reporter gives the results of one verification to all the forms that are asked for.
type reporter struct {
	g *flags.Global
	// log prints text or JSON on logStreams as the results come. That is
	// standard error if a document or the predicates take standard output.
	log        *report.Printer
	logStreams *flags.Global
	// document is the format for standard output, or empty.
	document  string
	files     []reportFile
	annotates bool

	totals report.Totals
	// run is nil unless a form needs it, and so is saved, which prints into savedJSON.
	run       *cireport.Run
	saved     *report.Printer
	savedJSON bytes.Buffer
}

func (f *verifyFlags) newReporter(g *flags.Global) (*reporter, error) {
	if f.printPredicates && f.output.Report != "" {
		return nil, fault.Invalidf("--print-predicate and --output %s both need standard output", f.output.Report).
			WithHint("give --report %s=FILE instead", f.output.Report)
	}
	reports, err := f.reports.parse()
	if err != nil {
		return nil, err
	}
	for _, file := range reports {
		file.removeEarlier()
	}
	r := &reporter{g: g, document: f.output.Report, files: reports, annotates: f.reports.annotations}
	if !g.IsGiven("annotations") {
		r.annotates = len(f.files) > 0 && os.Getenv("GITHUB_ACTIONS") == "true"
	}
	r.logStreams = g
	if r.document != "" || f.printPredicates && !f.output.JSON {
		r.logStreams = g.Aside()
	}
	r.log = newPrinter(r.logStreams, f.output)
	if r.document != "" || r.annotates || len(reports) > 0 {
		r.run = &cireport.Run{Checkout: cireport.FindCheckout()}
	}
	if slices.ContainsFunc(reports, func(file reportFile) bool { return file.format == "json" }) {
		r.saved = &report.Printer{Console: console.New(nil, &r.savedJSON, io.Discard), JSON: true}
	}
	return r, nil
}

func (r *reporter) add(t target, entry report.Entry) {
	entry.Invalid = entry.Exit == console.Invalid
	r.totals.Summary.Count(entry)
	r.log.Print(entry)
	if r.saved != nil {
		r.saved.Print(entry)
	}
	if r.run != nil {
		r.run.AddResult(entry, placeOf(t))
	}
}

// addWarnings takes those about files with their places, and then all others that the run has given.
func (r *reporter) addWarnings(read *workloadFlags) {
	read.warnOfUnusedExcludes(r.g)
	hasPlace := map[string]bool{}
	for _, warning := range read.warnings {
		if !hasPlace[warning.String()] {
			hasPlace[warning.String()] = true
			r.totals.Warnings = append(r.totals.Warnings, report.Warning{
				Path:      warning.Path,
				Line:      warning.Line,
				Column:    warning.Column,
				Message:   warning.Message,
				Reference: warning.Reference,
			})
		}
	}
	for _, message := range r.g.Warned() {
		if !hasPlace[message] {
			r.totals.Warnings = append(r.totals.Warnings, report.Warning{Message: message})
		}
	}
	if counts := report.Files(read.counts); counts != (report.Files{}) {
		r.totals.Files = &counts
	}
}

// finish ends every form, and gives the outcome of the command.
// stopped is the error that ended the run before any verdict, or nil.
func (r *reporter) finish(read *workloadFlags, stopped error) error {
	r.addWarnings(read)
	exit := console.ExitFor(stopped)
	if stopped != nil {
		r.g.Fail(stopped)
	} else {
		hasCounts := r.totals.Files != nil && r.totals.Summary != report.Summary{}
		if hasCounts || len(r.totals.Warnings) > 0 {
			r.log.Totals = &r.totals
		}
		exit = console.ExitFor(r.log.Close())
		if summary := r.totals.Summary; hasCounts && summary.Refused > 0 && summary.Invalid > 0 {
			r.g.Notef("%s", summary) // exit 2 alone would hide that images are refused
		}
	}
	if r.run != nil {
		exit = exit.Worse(r.publish(stopped))
	}
	return exit.AsError()
}

// publish writes all but the log. One form that fails does not cost the others.
func (r *reporter) publish(stopped error) console.Exit {
	r.run.Totals = r.totals
	for _, warning := range r.totals.Warnings {
		place := cireport.Place{Path: warning.Path, Line: warning.Line, Column: warning.Column}
		place.Width = utf8.RuneCountInString(warning.Reference)
		r.run.AddWarning(warning.Message, warning.Reference, place)
	}
	if stopped != nil {
		r.run.Stop(stopped)
		r.totals.Error = report.OutcomeOf(stopped, "", "").Reason
	}
	if r.saved != nil {
		r.saved.Totals = &r.totals
		_ = r.saved.Close() // the log has given the same exit code
	}
	exit := console.Done
	deliver := func(format string, write func([]byte) error) {
		data, err := r.render(format)
		if err == nil {
			err = write(data)
		}
		if err != nil {
			r.g.Fail(err)
			exit = console.Invalid
		}
	}
	if r.document != "" {
		deliver(r.document, func(data []byte) error {
			_, _ = r.g.Write(data)
			return r.g.OutputError()
		})
	}
	for _, file := range r.files {
		deliver(file.format, func(data []byte) error { return files.Replace(file.path, data, 0o644) })
	}
	if r.annotates { // the runner reads both streams
		_, _ = r.g.Aside().Write(r.run.Annotations())
	}
	return exit
}

func (r *reporter) render(format string) ([]byte, error) {
	switch format {
	case "sarif":
		return r.run.SARIF()
	case "junit":
		return r.run.JUnit()
	case "markdown":
		return r.run.Markdown()
	}
	return r.savedJSON.Bytes(), nil
}

func placeOf(t target) cireport.Place {
	if t.place.File == nil {
		return cireport.Place{}
	}
	place := cireport.Place{Path: t.place.File.Path, Line: t.place.Line(), Column: t.place.Column()}
	// The file need not spell the reference out, so it is the word there that is marked.
	const longestWord = 512
	word := t.place.File.Content[t.place.Offset:]
	word = word[:min(len(word), longestWord)]
	if end := strings.IndexAny(word, " \t\r\n,"); end >= 0 {
		word = word[:end]
	}
	place.Width = utf8.RuneCountInString(word)
	return place
}
