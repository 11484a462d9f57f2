package source

import (
	"slices"
	"strings"
)

// IsReport reports whether content starts as a report of signet verify does: in JSON, SARIF, JUnit or Markdown.
// Any file can start so, and so it is no reason to pass over a workload.
func IsReport(content string) bool {
	starts := []string{
		`{"results":[` + "\n" + `{"reference":`,
		`{"results":[],"summary":`,
		`{"$schema":"https://docs.oasis-open.org/sarif/`,
		`<?xml version="1.0" encoding="UTF-8"?>` + "\n" + `<testsuites name="signet verify"`,
		"## Signet: verification ",
	}
	return slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(content, start) })
}
