package ci

import (
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
)

// sarifSchema is OASIS's, which go-sarif holds in a constant that it does not export.
func sarifSchema(p *project) *jsonschema.Schema {
	dir := peer.Run(p, ".", "go", "list", "-f", "{{.Dir}}", "github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif")
	source, err := os.ReadFile(filepath.Join(strings.TrimSpace(string(dir)), "schema.go"))
	require.NoError(p, err)
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(strings.Split(string(source), "`")[1]))
	require.NoError(p, err)
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	require.NoError(p, compiler.AddResource("sarif.json", document))
	return compiler.MustCompile("sarif.json")
}

func testSARIF(p *project) {
	schema := sarifSchema(p)
	validate := func(written string) error {
		document, err := jsonschema.UnmarshalJSON(strings.NewReader(written))
		require.NoError(p, err)
		return schema.Validate(document)
	}
	written, _ := p.verifyAll("sarif")
	require.NoError(p, validate(written))
	require.Error(p, validate(strings.Replace(written, `"startLine"`, `"line"`, 1)))
	clean, _ := p.run(0, nil, p.program, "verify", "-osarif", "-fgood",
		"--config-dir=trust", "--policy=trust/policy.yaml")
	require.NoError(p, validate(clean))
	require.Contains(p, clean, `"results":[]`)
	stopped, _ := p.run(2, nil, p.program, "verify", "-osarif", "-fgood")
	require.NoError(p, validate(stopped))

	var log sarif.Report
	require.NoError(p, json.Unmarshal([]byte(written), &log))
	run := log.Runs[0]
	require.Len(p, run.Results, 4)
	for _, result := range run.Results { // what code scanning requires besides
		rule := run.Tool.Driver.Rules[result.RuleIndex]
		require.Equal(p, *result.RuleID, *rule.ID)
		require.NotEmpty(p, *rule.ShortDescription.Text)
		require.NotEmpty(p, *rule.FullDescription.Text)
		require.NotEmpty(p, *rule.Help.Text)
		require.NotEmpty(p, result.PartialFingerprints["primaryLocationLineHash"])
		location := result.Locations[0].PhysicalLocation
		region := location.Region
		require.Positive(p, min(*region.StartLine, *region.StartColumn, *region.EndLine, *region.EndColumn))
		uri, err := url.Parse(*location.ArtifactLocation.URI)
		require.NoError(p, err)
		require.True(p, uri.Scheme == "" && filepath.IsLocal(uri.Path), uri)
		require.FileExists(p, filepath.Join(p.dir, uri.Path))
		require.NotRegexp(p, `\]\(|[^{]\{0\}`, *result.Message.Text)
	}
	require.Contains(p, *run.Results[0].Message.Text, "{{0}}")
}

const readJUnit = `
import sys, junitparser
for suite in junitparser.JUnitXml.fromfile(sys.argv[1]):
    claimed = (suite.tests, suite.failures, suite.errors, suite.skipped)
    suite.update_statistics()
    assert claimed == (suite.tests, suite.failures, suite.errors, suite.skipped)
    print(claimed)
    for case in suite:
        print(case.classname, case.name, [(type(r).__name__, r.text) for r in case.result])
`

func testJUnit(p *project) {
	python := peer.Python(p, "junitparser")
	written, _ := p.verifyAll("junit")
	p.write("junit.xml", written)
	read, _ := p.run(0, nil, python, "-c", readJUnit, "junit.xml")
	require.Contains(p, read, "(5, 1, 2, 1)\nsignet.good/pod_yaml "+p.host+"/app:good []\n")
	require.Regexp(p, `/app:bad \[\('Failure', .*not a trusted identity.*<b>@ann`, read)
	require.NotContains(p, read, "[[ATTACHMENT")
}

func testMarkdown(p *project) {
	written, _ := p.verifyAll("markdown")
	p.write("summary.md", written)
	html := string(peer.Run(p, p.dir, "cmark-gfm", "--unsafe", "-e", "autolink", "-e", "table", "summary.md"))
	require.Contains(p, html, "&lt;b&gt;@ann #1 [a](b)")
	// GitHub looks for mentions and references outside code only.
	outside := regexp.MustCompile(`<code>[^<]*</code>`).ReplaceAllString(html, "")
	ownTags := regexp.MustCompile(`</?(h2|h3|ul|li|strong|details|summary)>`)
	require.Regexp(p, `\A[A-Za-z0-9:,\s]+\z`, ownTags.ReplaceAllString(outside, ""))
}

// command is a workflow command as GitHub's runner reads it from either stream.
type command struct {
	name       string
	properties map[string]string
	data       string
}

// commandsIn follows the runner's ActionCommand.cs, but takes any name for a command.
func commandsIn(p *project, stream string) []command {
	unescape := func(s string, codes ...string) string {
		for _, code := range codes {
			plain, _ := url.PathUnescape(code)
			s = strings.ReplaceAll(s, code, plain)
		}
		return s
	}
	require.NotContains(p, stream, "##[")
	var commands []command
	for _, line := range strings.FieldsFunc(stream, func(r rune) bool { return r == '\n' || r == '\r' }) {
		rest, isCommand := strings.CutPrefix(strings.TrimSpace(line), "::")
		if !isCommand {
			continue
		}
		head, data, _ := strings.Cut(rest, "::")
		name, properties, _ := strings.Cut(head, " ")
		read := command{name: name, properties: map[string]string{}, data: unescape(data, "%0D", "%0A", "%25")}
		for property := range strings.SplitSeq(properties, ",") {
			key, value, _ := strings.Cut(property, "=")
			read.properties[key] = unescape(value, "%0D", "%0A", "%3A", "%2C", "%25")
		}
		commands = append(commands, read)
	}
	return commands
}

func testAnnotations(p *project) {
	for _, format := range []string{"text", "json", "sarif", "junit", "markdown"} {
		plain, log := p.verifyAll(format)
		require.Empty(p, commandsIn(p, plain+log), format)
		annotated, log := p.verifyAll(format, "GITHUB_ACTIONS=true")
		require.Equal(p, plain, annotated, format)

		commands := commandsIn(p, log)
		var names []string
		for _, c := range commands {
			names = append(names, c.name)
		}
		require.Equal(p, []string{"error", "error", "error", "warning", "notice"}, names)
		require.Equal(p, "5", commands[0].properties["line"])
		require.Contains(p, commands[0].properties["file"], "%0A,line=9")
		require.Contains(p, commands[0].data, "not a trusted identity of policy \"all\"\nsigned by: ")
		require.Equal(p, "::error::broken.yaml", strings.Replace(commands[2].properties["file"], `\x3a`, ":", 1))
	}
}
