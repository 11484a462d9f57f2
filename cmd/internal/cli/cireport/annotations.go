package cireport

import (
	"fmt"
	"strings"
)

// maxAnnotations bounds the errors, and the warnings. GitHub shows ten of each on their lines, and logs the rest.
const maxAnnotations = 100

// Annotations writes a workflow command of GitHub Actions for each failure and warning, and then the counts.
// It is empty if there is neither.
func (r *Run) Annotations() []byte {
	var out strings.Builder
	closing := r.closingLines()
	for _, l := range []level{levelError, levelWarning} {
		findings := r.at(l)
		for _, f := range findings[:min(len(findings), maxAnnotations)] {
			out.WriteString(r.annotation(f))
		}
		if len(findings) > maxAnnotations {
			closing = append(closing, fmt.Sprintf("%d more %ss have no annotation", len(findings)-maxAnnotations, l))
		}
	}
	if out.Len() > 0 {
		fmt.Fprintf(&out, "::notice title=Signet::%s\n", escapeData(strings.Join(closing, "\n")))
	}
	return []byte(out.String())
}

func (r *Run) annotation(f finding) string {
	properties := "title=" + f.kind.title
	path, isInside := r.Checkout.path(f.place)
	switch {
	case isInside && f.place.Line > 0:
		const format = ",file=%s,line=%d,col=%d"
		properties += fmt.Sprintf(format, escapeProperty(printable(path)), f.place.Line, max(f.place.Column, 1))
	case isInside:
		properties += ",file=" + escapeProperty(printable(path))
	}
	return fmt.Sprintf("::%s %s::%s\n", f.kind.level, properties, escapeData(r.messageWithPlace(f)))
}

// escapeData undoes what the runner does to a command's text. Printable lines have no carriage return.
func escapeData(lines string) string {
	return strings.ReplaceAll(strings.ReplaceAll(lines, "%", "%25"), "\n", "%0A")
}

func escapeProperty(value string) string {
	return strings.ReplaceAll(strings.ReplaceAll(escapeData(value), ":", "%3A"), ",", "%2C")
}
