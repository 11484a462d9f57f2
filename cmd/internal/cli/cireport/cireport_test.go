package cireport

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
)

func refusal(reference, reason string) report.Entry {
	outcome := report.Outcome{Status: "refused", Reason: reason, Exit: console.Refused}
	return report.Entry{Reference: reference, Outcome: outcome}
}

func sarifOf(t *testing.T, run *Run) sarifRun {
	data, err := run.SARIF()
	require.NoError(t, err)
	var log sarifLog
	require.NoError(t, json.Unmarshal(data, &log))
	return log.Runs[0]
}

var (
	ownAnnotation = regexp.MustCompile(
		`^::(error|warning|notice) title=[A-Za-z ]+(,file=[^:,]+(,line=7,col=1)?)?::[^\r]*$`)
	ownMarkdown = regexp.MustCompile(
		`^(|#+ [A-Za-z: ]+|- [a-z0-9:, ]+|</?details>.*|  - X|- \*\*[a-z]+\*\*( X)?( in X)?)$`)
	codeSpans   = regexp.MustCompile("`[^`\n]+`")
	sarifEscape = regexp.MustCompile(`\{\{|\}\}|\\[\\\[\]]`)
)

func FuzzForeignText(f *testing.F) {
	for _, seed := range []string{
		"::error::x\n::stop-commands::y\r  ::add-mask::z", "a ##[error]b %0A %25 a,line=1::",
		"`` ` <img src=x> @ann #1 [a](http://b) | \\", "{0} {{1} \\[a\\](1) ](", "\x00\x1b\ufffe\xff]]><a>&b;",
		"[[[ATTACHMENT|/etc/passwd]]", "", " ", "-", "../c:d", strings.Repeat("é`", 400),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, foreign string) {
		run := &Run{Checkout: Checkout{Top: "/nowhere", WorkingDir: "/nowhere"}}
		place := Place{Path: "nowhere" + foreign, Line: 7}
		entry := refusal(foreign, foreign)
		entry.Details = []string{foreign}
		entry.Hint = foreign
		run.AddResult(entry, place)
		passed := report.Signature{Signer: foreign, Outcome: report.Outcome{Warnings: []string{foreign}}}
		run.AddResult(report.Entry{Reference: foreign, Signatures: []report.Signature{passed}}, place)
		run.AddWarning(foreign, foreign, Place{Path: place.Path})
		run.AddWarning(foreign, "", Place{})

		annotations := strings.Split(strings.TrimSuffix(string(run.Annotations()), "\n"), "\n")
		require.Len(t, annotations, 5)
		for _, line := range annotations {
			require.Regexp(t, ownAnnotation, line)
			require.NotContains(t, line, "##[")
		}
		for _, render := range []func() ([]byte, error){run.SARIF, run.JUnit, run.Markdown} {
			data, err := render()
			require.NoError(t, err)
			require.True(t, utf8.Valid(data))
			require.NotRegexp(t, `(?m)^\s*::|##\[|[\x00-\x09\x0b-\x1f]`, string(data))
		}

		markdown, _ := run.Markdown()
		for line := range strings.SplitSeq(codeSpans.ReplaceAllString(string(markdown), "X"), "\n") {
			require.Regexp(t, ownMarkdown, line)
		}

		junit, _ := run.JUnit()
		var suites junitSuites
		require.NoError(t, xml.Unmarshal(junit, &suites))
		require.Len(t, suites.Suite.Cases, 5)
		require.NotContains(t, string(junit), "[[")

		for _, result := range sarifOf(t, run).Results {
			require.NotRegexp(t, `[{}\[\]\\]`, sarifEscape.ReplaceAllString(result.Message.Text, ""))
			require.NotContains(t, result.Message.Text, "](")
			uri, err := url.Parse(result.Locations[0].Physical.Artifact.URI)
			require.NoError(t, err)
			path, isInside := run.Checkout.path(place)
			require.Equal(t, path, uri.Path)
			require.Equal(t, isInside, uri.Scheme == "")
		}
	})
}

func TestLargeRunsAreBounded(t *testing.T) {
	var run Run
	long := strings.Repeat("\x00", 600)
	for i := range maxSARIFResults {
		run.AddWarning("maybe", fmt.Sprint("guess", i), Place{Path: "-", Line: i})
	}
	for i := range 200 {
		entry := refusal(fmt.Sprint("app", i), long)
		entry.Details = strings.Fields(strings.Repeat(long+" ", 30*(i%2)))
		run.AddResult(entry, Place{})
		run.AddResult(report.Entry{Reference: fmt.Sprint(i, long)}, Place{})
	}
	markdown, err := run.Markdown()
	require.NoError(t, err)
	require.Less(t, len(markdown), 1<<16)
	require.Equal(t, 3, strings.Count(string(markdown), "more, which the log has"))
	require.Contains(t, string(markdown), "`guess0`")

	sarif := sarifOf(t, &run)
	require.Len(t, sarif.Results, maxSARIFResults)
	require.Equal(t, levelError, sarif.Results[199].Level)
	require.Equal(t, "200 more results are left out", sarif.Invocations[0].Notifications[0].Message.Text)

	require.Equal(t, 2*maxAnnotations+1, strings.Count(string(run.Annotations()), "\n"))
	require.Contains(t, string(run.Annotations()), "100 more errors have no annotation")
}

func TestFingerprintsOutliveAMoveAndStayApart(t *testing.T) {
	t.Chdir(t.TempDir())
	printsAt := func(line int, content string) []fingerprints {
		require.NoError(t, os.WriteFile("a.yaml", []byte(content), 0o600))
		run := &Run{Checkout: FindCheckout()}
		run.AddResult(refusal("app:1", content), Place{Path: "a.yaml", Line: line})
		run.AddResult(refusal("app:2", content), Place{Path: "a.yaml", Line: line})
		results := sarifOf(t, run).Results
		return []fingerprints{results[0].Fingerprints, results[1].Fingerprints}
	}
	before := printsAt(1, "images: [app:1, app:2]\n")
	require.Equal(t, before, printsAt(3, "# new\r\n\r\n  images: [app:1, app:2]\r\n"))
	require.NotEqual(t, before[0].LineHash, before[1].LineHash)
	require.NotEqual(t, before[0].Finding, before[1].Finding)
	require.NotEqual(t, before[0].LineHash, printsAt(1, "other: [app:1, app:2]\n")[0].LineHash)
	// GitHub's upload action gives this for the end of any file.
	require.Equal(t, "c129715d7a2bc9a3:1", printsAt(2, "a\n")[0].LineHash)
}

func TestPathsStartFromTheTopOfTheCheckout(t *testing.T) {
	top, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	require.NoError(t, os.MkdirAll(filepath.Join(top, "repo", "sub"), 0o700))
	t.Chdir(filepath.Join(top, "repo", "sub"))
	t.Setenv("CI_PROJECT_DIR", "")
	t.Setenv("GITHUB_WORKSPACE", top)
	require.Equal(t, "repo/sub/a.yaml", FindCheckout().uri(Place{Path: "a.yaml"}))

	require.NoError(t, os.WriteFile("../.git", nil, 0o600))
	checkout := FindCheckout()
	require.Equal(t, "sub/a%20b%3A%23.yaml", checkout.uri(Place{Path: "./a b:#.yaml"}))
	require.Equal(t, "a.yaml", checkout.uri(Place{Path: filepath.Join(top, "repo", "a.yaml")}))
	require.Regexp(t, `^file:///[^/].*/a.yaml$`, checkout.uri(Place{Path: "../../a.yaml"}))
}
