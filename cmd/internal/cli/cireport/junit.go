package cireport

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strings"
)

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite junitSuite `xml:"testsuite"`
}

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
}

type junitSuite struct {
	junitCounts
	Skipped int         `xml:"skipped,attr"`
	Cases   []junitCase `xml:"testcase"`
	Output  string      `xml:"system-out"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	File    string        `xml:"file,attr,omitempty"`
	Line    int           `xml:"line,attr,omitempty"`
	Failure *junitOutcome `xml:"failure"`
	Error   *junitOutcome `xml:"error"`
	Skipped *junitOutcome `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

// junitOutcome repeats its message in its body, which is all that GitLab shows.
type junitOutcome struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr,omitempty"`
	Body    string `xml:",chardata"`
}

// JUnit writes a test case for each image at each place, and a skipped one for each warning.
func (r *Run) JUnit() ([]byte, error) {
	suite := junitSuite{Output: strings.Join(r.closingLines(), "\n")}
	suite.Name = "signet verify"
	suite.Tests = len(r.findings)
	occurrences := map[[2]string]int{}
	for _, f := range r.findings {
		c := r.junitCase(f)
		// GitLab keeps one of the cases that share a name. A line number would lose a case's history.
		key := [2]string{c.Class, c.Name}
		occurrences[key]++
		if occurrences[key] > 1 {
			c.Name += fmt.Sprintf(" (%d)", occurrences[key])
		}
		switch {
		case c.Failure != nil:
			suite.Failures++
		case c.Error != nil:
			suite.Errors++
		case c.Skipped != nil:
			suite.Skipped++
		}
		suite.Cases = append(suite.Cases, c)
	}
	data, err := xml.MarshalIndent(junitSuites{junitCounts: suite.junitCounts, Suite: suite}, "", "  ")
	// Both GitLab and Jenkins take [[ATTACHMENT|path]] in a case's output for a file to publish.
	document := strings.ReplaceAll(string(data), "[[", `[\x5b`)
	return []byte(xml.Header + document + "\n"), err
}

func (r *Run) junitCase(f finding) junitCase {
	path, _ := r.Checkout.path(f.place)
	path = printable(path)
	// Jenkins takes what stands before the last dot for a package.
	c := junitCase{
		Class: "signet." + cmp.Or(strings.ReplaceAll(path, ".", "_"), "command line"),
		Name:  cmp.Or(f.subject, f.kind.title),
	}
	if f.place.isFile() {
		c.File = path
		c.Line = f.place.Line
	}
	body := r.messageWithPlace(f)
	firstLine, _, _ := strings.Cut(body, "\n")
	outcome := &junitOutcome{Message: firstLine, Body: body}
	switch {
	case f.kind == &verified:
		c.Output = body
	case f.kind == &skipped:
		c.Skipped = outcome
	case f.kind.level == levelWarning:
		c.Name = "warning: " + cmp.Or(f.subject, f.lines[0])
		c.Skipped = outcome
	case f.kind == &refused:
		outcome.Type = f.kind.label
		c.Failure = outcome
	default:
		outcome.Type = f.kind.label
		c.Error = outcome
	}
	return c
}
