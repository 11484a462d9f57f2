package render

import (
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

const (
	// maxPlaces bounds the places that are kept for one value.
	maxPlaces = 16
	// maxSearched bounds the bytes that one search goes through, for all values. Beyond it, places get coarser.
	maxSearched = 1 << 30
)

// search finds where some files spell a value.
type search struct {
	files    []*source.File
	found    map[string][]source.Place
	searched int
}

// add adds a file, unless it is nil. Earlier files come first among the places.
func (s *search) add(file *source.File) {
	if file != nil && !slices.Contains(s.files, file) {
		s.files = append(s.files, file)
	}
}

// find gives the places that have value as a whole word, outside comments.
func (s *search) find(value string) []source.Place {
	if places, known := s.found[value]; known || value == "" || s.searched > maxSearched {
		return places
	}
	var places []source.Place
	for _, file := range s.files {
		s.searched += len(file.Content)
		for from := 0; len(places) < maxPlaces; {
			i := strings.Index(file.Content[from:], value)
			if i < 0 {
				break
			}
			if isWholeValue(file.Content, from+i, from+i+len(value)) {
				places = append(places, file.At(from+i))
			}
			from += i + len(value)
		}
	}
	if s.found == nil {
		s.found = map[string][]source.Place{}
	}
	s.found[value] = places
	return places
}

func isWholeValue(content string, start, end int) bool {
	const (
		before = " \t\r\n\"'=[,"
		after  = " \t\r\n\"',]}\\"
		// commentReach is how far back a comment is looked for, so that a long line costs no more than short ones.
		commentReach = 256
	)
	if start > 0 && strings.IndexByte(before, content[start-1]) < 0 {
		return false
	}
	if end < len(content) && strings.IndexByte(after, content[end]) < 0 {
		return false
	}
	line := content[max(start-commentReach, 0):start]
	line = line[strings.LastIndexByte(line, '\n')+1:]
	return !strings.HasPrefix(line, "#") && !strings.Contains(line, " #")
}

// mayConcernImage reports whether a value is worth looking for, since a result or a warning may be about it.
func mayConcernImage(key, value string) bool {
	isAboutImages := strings.Contains(strings.ToLower(key), "image") || key == "tag" || key == "repository"
	return value != "" && len(value) <= tree.MaxString && (isAboutImages || strings.ContainsAny(value, ":/"))
}
