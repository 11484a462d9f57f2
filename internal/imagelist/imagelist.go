// Package imagelist reads a plain list of references.
package imagelist

import (
	"strings"

	"github.com/signet-oci/signet/internal/text"
)

// Entry is a reference as written, with its line.
type Entry struct {
	Reference string
	Line      int
}

// Parse reads one reference a line. Blank lines, # comments, and the quotes and
// empty cells that a spreadsheet adds are dropped.
func Parse(data []byte) ([]Entry, error) {
	decoded, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	lines := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	for i, line := range strings.Split(lines, "\n") {
		line, _, _ = strings.Cut(" "+strings.ReplaceAll(line, "\t", " "), " #")
		// A byte-order mark is left inside a list that was joined from several files.
		if line = strings.Trim(line, " \u00a0\u200b\ufeff\x1a\"',;"); line != "" {
			entries = append(entries, Entry{line, i + 1})
		}
	}
	return entries, nil
}
