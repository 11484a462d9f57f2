package dockerfile

import (
	"errors"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// Starts reports whether content starts as a Dockerfile does, and as little other text would.
func Starts(content string) bool {
	s := scanner{text: source.External(strings.ReplaceAll(content, "\r", "\n")), escape: '\\'}
	if _, err := s.directives(); err != nil {
		return true
	}
	word, rest := cutWord(s.instruction())
	_, arguments := cutFlags(rest, s.escape)
	fields := strings.Fields(arguments.Value)
	switch {
	case len(fields) == 0:
		return false
	case word.Value == "FROM" || word.Value == "ARG":
		return true
	case strings.EqualFold(word.Value, "ARG"):
		return HasFrom(content)
	}
	namesStage := len(fields) == 3 && strings.EqualFold(fields[1], "AS")
	return strings.EqualFold(word.Value, "FROM") && (len(fields) == 1 || namesStage)
}

// IsPlausible reports whether a file that starts as a Dockerfile does is one throughout, and not a note or a query.
func IsPlausible(file *source.File) bool {
	var found source.Findings
	Read(&found, file.At(0), file.Text(), Options{})
	var instructions int
	for line := range strings.Lines(file.Content) {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "From ") && !strings.Contains(line, ":") {
			return false
		}
		if line != "" && line[0] != '#' {
			instructions++
		}
	}
	hasOtherText := slices.ContainsFunc(found.Images, func(image source.Image) bool {
		return errors.Is(image.Err, ErrUnknownInstruction)
	})
	inCapitals := strings.Contains(file.Content, "FROM")
	namesImage := slices.ContainsFunc(found.Images, func(image source.Image) bool {
		return image.Err == nil && (inCapitals || strings.ContainsAny(image.Reference, ":/"))
	})
	return !hasOtherText && (instructions > 1 || namesImage)
}

// HasFrom reports whether some line of content could be a FROM instruction.
func HasFrom(content string) bool {
	for line := range strings.Lines(content) {
		fields := strings.Fields(line)
		startsWithFrom := len(fields) > 1 && strings.EqualFold(fields[0], "FROM")
		isPythonImport := slices.Contains(fields, "import")
		if startsWithFrom && !isPythonImport {
			return true
		}
	}
	return false
}
