package tree

import (
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// ParseLenientJSON reads JSON that has comments or trailing commas, as the files of editors and of Azure do.
func ParseLenientJSON(file *source.File) ([]*Node, error) {
	if countEntries(file.Content) > MaxEntries {
		return nil, tooManyEntries(file.At(0), "file", MaxEntries)
	}
	var documents []*Node
	collect := func(document *Node) { documents = append(documents, document) }
	if err := parseJSON(file, plainJSON(file.Content), sink{each: collect}); err != nil {
		return nil, err
	}
	return documents, nil
}

// plainJSON overwrites comments and trailing commas with spaces, so that every offset stays as it is.
func plainJSON(content string) string {
	plain := []byte(content)
	lastComma := -1
	for i := 0; i < len(content); {
		rest := content[i:]
		length := commentLength(rest)
		switch {
		case length > 0:
			copy(plain[i:], strings.Repeat(" ", length))
		case rest[0] == '"':
			length = stringLength(rest)
			lastComma = -1
		case rest[0] == ',':
			lastComma = i
		case rest[0] > ' ':
			if lastComma >= 0 && (rest[0] == '}' || rest[0] == ']') {
				plain[lastComma] = ' '
			}
			lastComma = -1
		}
		i += max(length, 1)
	}
	return string(plain)
}

// commentLength is the length of the comment that s starts with, or 0.
func commentLength(s string) int {
	var end int
	switch {
	case strings.HasPrefix(s, "//"):
		end = strings.IndexAny(s, "\r\n")
	case strings.HasPrefix(s, "/*"):
		end = strings.Index(s[2:], "*/")
		if end >= 0 {
			end += len("/**/")
		}
	}
	if end < 0 {
		return len(s)
	}
	return end
}

// stringLength is the length of the quoted string that s starts with.
func stringLength(s string) int {
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(s)
}
