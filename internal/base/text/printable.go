package text

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// Printable escapes whatever could move the cursor, start a line or reorder
// text on a terminal or in a log, or give a command to a CI runner that reads
// the log. It can be applied twice.
func Printable(s string) string {
	var out strings.Builder
	// GitHub's runner takes "::" for a command at the start of a line, after any spaces.
	if strings.HasPrefix(strings.TrimLeft(s, " "), "::") {
		s = strings.Replace(s, ":", `\x3a`, 1)
	}
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&out, `\x%02x`, s[0])
		case unicode.IsPrint(r):
			out.WriteRune(r)
		default:
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
		s = s[size:]
	}
	return withoutLogCommands(out.String(), `\x5b`)
}

// withoutLogCommands writes bracket for the "[" of each marker that GitHub Actions
// or Azure Pipelines obeys anywhere in a line.
func withoutLogCommands(s, bracket string) string {
	if !strings.Contains(s, "##") {
		return s
	}
	s = strings.ReplaceAll(s, "##[", "##"+bracket)
	return strings.ReplaceAll(s, "##vso[", "##vso"+bracket)
}

// PrintableJSON does for compact JSON what Printable does for text, without changing its value.
func PrintableJSON(compact []byte) string {
	var out strings.Builder
	for _, r := range string(compact) {
		if unicode.IsPrint(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return withoutLogCommands(out.String(), `\u005b`)
}
