package tree

import (
	"io"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

const (
	// MaxStreamEntries is MaxEntries for Stream, which holds one document at a time. It bounds time.
	MaxStreamEntries = 3_000_000
	// MaxWithComments bounds a YAML document's entries together with the file's comments and anchors so far.
	MaxWithComments = 350_000
	// smallFile is the number of entries up to which a file is parsed whole before any of it is handed on.
	smallFile = 50_000

	// These tag the documents that a long List is cut into.
	itemTag = "!signet-item"
	restTag = "!signet-rest"
)

// Stream hands the documents of a file to each, and keeps none of them. The objects in
// a very long List are documents of their own. In a large file, an error may follow
// some documents, and a document may be handed on twice. Errors are of type *Error.
func Stream(file *source.File, each func(*Node)) error {
	entries := countEntries(file.Content)
	if entries > MaxStreamEntries {
		return tooManyEntries(file.At(0), "file", MaxStreamEntries)
	}
	if entries > smallFile {
		return parse(file, sink{each: each, splitsLists: true})
	}
	documents, err := Parse(file)
	for _, document := range documents {
		each(document)
	}
	return err
}

// FitsWhole reports whether a file has few enough entries for all its documents to be held at once.
func FitsWhole(file *source.File) bool { return countEntries(file.Content) <= MaxEntries }

// sink takes the documents of a file.
type sink struct {
	each func(*Node)
	// restart, if set, is called before the file is read again from its start.
	restart     func()
	splitsLists bool
}

func tooManyEntries(place source.Place, what string, limit int) error {
	return errorAt(place, "the %s has more than the limit of %d keys and list items", what, limit)
}

// cut is a place where a long List is cut, and the tag of the document that starts there.
type cut struct {
	offset int
	tag    string
}

// planCuts checks the size of each YAML document in content, and says where to cut the Lists that are too long.
func planCuts(file *source.File, content string, splitsLists bool) ([]cut, error) {
	var cuts []cut
	kept := 0
	for start := 0; start < len(content); {
		document := firstDocument(content[start:])
		var own []cut
		entries := countEntries(document)
		isTooLarge := entries > MaxDocumentEntries || entries+countKept(document)+kept > MaxWithComments
		if splitsLists && isTooLarge {
			own = listCuts(document, start)
		}
		from := start
		for _, c := range append(own, cut{offset: start + len(document)}) {
			piece := content[from:c.offset]
			kept += countKept(piece)
			pieceEntries := countEntries(piece)
			if pieceEntries > MaxDocumentEntries {
				return nil, tooManyEntries(file.At(from), "YAML document", MaxDocumentEntries)
			}
			if pieceEntries+kept > MaxWithComments {
				const what = "YAML document, with the file's comments and anchors so far,"
				return nil, tooManyEntries(file.At(from), what, MaxWithComments)
			}
			from = c.offset
		}
		cuts = append(cuts, own...)
		if len(cuts) > source.MaxImages {
			return nil, errorAt(file.At(start), "the List has more than the limit of %d items", source.MaxImages)
		}
		start += len(document)
	}
	return cuts, nil
}

// countKept weighs, in entries, what the parser keeps until the end of the file: anchors and blocks of comments.
func countKept(content string) (count int) {
	inComment := false
	for line := range strings.FieldsFuncSeq(content, func(r rune) bool { return r == '\n' || r == '\r' }) {
		isComment := strings.HasPrefix(strings.TrimLeft(line, " \t"), "#")
		if isComment && !inComment || !isComment && strings.Contains(line, " #") {
			count++
		}
		inComment = isComment
		if !isComment {
			count += 2 * countAnchors(line)
		}
	}
	return count
}

// countAnchors counts each "&" that could start an anchor, which that in "a&b", "&&" or "a & b" cannot.
func countAnchors(line string) (count int) {
	for i := range len(line) - 1 {
		if line[i] != '&' || line[i+1] == '&' || line[i+1] <= ' ' {
			continue
		}
		continuesWord := i > 0 && line[i-1] > ' ' && line[i-1] <= '~' && !strings.Contains("[{,:?", line[i-1:i])
		if !continuesWord {
			count++
		}
	}
	return count
}

// firstDocument gives content up to the next line that starts a document.
func firstDocument(content string) string {
	length := 0
	for line := range strings.Lines(content) {
		startsDocument := strings.HasPrefix(line, "---") && (len(line) == 3 || line[3] <= ' ')
		if startsDocument && length > 0 {
			break
		}
		length += len(line)
	}
	return content[:length]
}

// listCuts gives a cut before each item of a List in block style, as kubectl prints one, and one after the last.
// A cut inside a quoted string leaves that string unclosed, so it cannot change what the file means.
func listCuts(document string, offset int) (cuts []cut) {
	var isList, inItems bool
	var itemStart string
	for line := range strings.Lines(document) {
		trimmed := strings.TrimSpace(line)
		if inItems && itemStart == "" && strings.HasPrefix(trimmed, "- ") {
			itemStart = line[:strings.Index(line, "- ")+2]
		}
		switch {
		case trimmed == "" || trimmed[0] == '#':
		case inItems && itemStart != "" && strings.HasPrefix(line, itemStart):
			cuts = append(cuts, cut{offset: offset, tag: itemTag})
		case line[0] > ' ' && line[0] != '-':
			if inItems {
				cuts = append(cuts, cut{offset: offset, tag: restTag})
			}
			inItems = trimmed == "items:" && itemStart == ""
			isList = isList || strings.HasPrefix(line, "kind:") && strings.HasSuffix(trimmed, "List")
		}
		if len(cuts) > source.MaxImages {
			return cuts
		}
		offset += len(line)
	}
	if !isList {
		return nil
	}
	return cuts
}

// withCuts reads content with a line at each cut that starts a document.
func withCuts(content string, cuts []cut) io.Reader {
	var pieces []io.Reader
	from := 0
	for _, c := range cuts {
		pieces = append(pieces, strings.NewReader(content[from:c.offset]), strings.NewReader("--- "+c.tag+"\n"))
		from = c.offset
	}
	return io.MultiReader(append(pieces, strings.NewReader(content[from:]))...)
}
