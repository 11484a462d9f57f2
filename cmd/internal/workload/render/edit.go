package render

import (
	"strconv"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// The functions here add to YAML by insertion alone, so that comments and layout stay.
// Where a layout defeats them, the build that checks every pin fails, and nothing is written.

// pair is a key with a string for its value.
type pair struct{ key, value string }

// block spells the pair. A tag is quoted, since one such as 1.10 would be a number.
func (p pair) block() string {
	if p.key == "newTag" {
		return p.key + ": " + strconv.Quote(p.value)
	}
	return p.key + ": " + p.value
}

// flow spells pairs for use between braces, in a way that is also JSON if the file is.
func flow(file *source.File, pairs []pair) string {
	spelled := make([]string, len(pairs))
	for i, p := range pairs {
		spelled[i] = flowKey(file, p.key) + strconv.Quote(p.value)
	}
	return strings.Join(spelled, ", ")
}

func flowKey(file *source.File, key string) string {
	if strings.HasPrefix(strings.TrimSpace(file.Content), "{") {
		key = strconv.Quote(key)
	}
	return key + ": "
}

func isFlow(node *tree.Node) bool {
	rest := node.Place.File.Content[node.Place.Offset:]
	return strings.HasPrefix(rest, "{") || strings.HasPrefix(rest, "[")
}

func lineBreak(file *source.File) string {
	if strings.Contains(file.Content, "\r\n") {
		return "\r\n"
	}
	return "\n"
}

// extendMapping adds pairs to the end of a mapping of plain values.
func extendMapping(mapping *tree.Node, pairs []pair) Insertion {
	file := mapping.Place.File
	if isFlow(mapping) {
		end, separator := endOfFlow(mapping)
		return Insertion{Place: end, Text: separator + flow(file, pairs)}
	}
	end := endOfBlock(mapping)
	line := lineBefore(end)
	indent := strings.Repeat(" ", len(line)-len(strings.TrimLeft(line, " -")))
	var text strings.Builder
	for _, p := range pairs {
		text.WriteString(lineBreak(file) + indent + p.block())
	}
	return Insertion{Place: end, Text: text.String()}
}

// appendEntries adds entries to a kustomization's images, and that field itself if it is missing.
func appendEntries(document *tree.Node, entries [][]pair) []Insertion {
	file := document.Place.File
	list := field(document, "images")
	switch {
	case list == nil && isFlow(document):
		end, separator := endOfFlow(document)
		insertions := flowEntries(end, separator+flowKey(file, "images")+"[", entries)
		insertions[len(insertions)-1].Text += "]"
		return insertions
	case list.Is(tree.List) && isFlow(list):
		end, separator := endOfFlow(list)
		return flowEntries(end, separator, entries)
	case list != nil:
		return blockEntries(endOfBlock(list), "", itemIndent(document, list), entries)
	}
	end := endOfDocument(document)
	opening := lineBreak(file) + indentAt(document.Place) + "images:"
	return blockEntries(end, opening, itemIndent(document, nil), entries)
}

func flowEntries(end source.Place, opening string, entries [][]pair) (insertions []Insertion) {
	for _, pairs := range entries {
		insertions = append(insertions, Insertion{Place: end, Text: opening + "{" + flow(end.File, pairs) + "}"})
		opening = ", "
	}
	return insertions
}

func blockEntries(end source.Place, opening, indent string, entries [][]pair) (insertions []Insertion) {
	for _, pairs := range entries {
		text := opening
		marker := "- "
		for _, p := range pairs {
			text += lineBreak(end.File) + indent + marker + p.block()
			marker = "  "
		}
		insertions = append(insertions, Insertion{Place: end, Text: text})
		opening = ""
	}
	return insertions
}

// itemIndent gives what comes before the dashes of a list, or if it has none, of the kustomization's other lists.
func itemIndent(document, list *tree.Node) string {
	if list.Is(tree.List) {
		return indentAt(list.Place)
	}
	for _, other := range document.Pairs {
		if other.Value.Is(tree.List) && !isFlow(other.Value) {
			return indentAt(other.Value.Place)
		}
	}
	return indentAt(document.Place)
}

func indentAt(place source.Place) string {
	line := lineBefore(place)
	return line[:len(line)-len(strings.TrimLeft(line, " "))]
}

func lineBefore(place source.Place) string {
	before := place.File.Content[:place.Offset]
	return before[strings.LastIndexAny(before, "\r\n")+1:]
}

// endOfBlock is the end of the line that has the last value of a node.
func endOfBlock(node *tree.Node) source.Place {
	file := node.Place.File
	last := node.Place.Offset
	eachScalar(node, "", func(_ string, scalar *tree.Node) {
		if scalar.Place.File == file {
			last = max(last, scalar.Place.Offset)
		}
	})
	if i := strings.IndexAny(file.Content[last:], "\r\n"); i >= 0 {
		return file.At(last + i)
	}
	return file.At(len(file.Content))
}

// endOfDocument is the end of the last line of a document that is not blank.
func endOfDocument(document *tree.Node) source.Place {
	file := document.Place.File
	rest := file.Content[document.Place.Offset:]
	for _, marker := range []string{"\n---", "\n..."} {
		rest, _, _ = strings.Cut(rest, marker)
	}
	return file.At(document.Place.Offset + len(strings.TrimRight(rest, "\r\n")))
}

// endOfFlow is the place after the last item between a node's brackets, with what must come before a further one.
func endOfFlow(node *tree.Node) (end source.Place, separator string) {
	content := node.Place.File.Content
	last := node.Place.Offset
	for i, depth := last+1, 1; i < len(content); i++ {
		switch c := content[i]; {
		case c == '#' && content[i-1] <= ' ':
			i = skipTo(content, i, '\n')
			continue
		case c <= ' ':
			continue
		case c == '"' || c == '\'':
			i = skipTo(content, i, c)
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			depth--
		}
		if depth == 0 {
			break
		}
		last = min(i, len(content)-1)
	}
	switch content[last] {
	case '{', '[':
	case ',':
		separator = " "
	default:
		separator = ", "
	}
	return node.Place.File.At(last + 1), separator
}

// skipTo gives the offset of the first stop after i that is not escaped.
func skipTo(content string, i int, stop byte) int {
	for i++; i < len(content) && content[i] != stop; i++ {
		if content[i] == '\\' && stop == '"' {
			i++
		}
	}
	return i
}

// endOfString is the place after the last character of a string, if it is spelled out.
func endOfString(node *tree.Node) (source.Place, bool) {
	text, err := node.Text("the image")
	if err != nil || text.Value == "" {
		return source.Place{}, false
	}
	last := text.PlaceOf(len(text.Value) - 1)
	if last.File == nil {
		return source.Place{}, false
	}
	return last.File.At(last.Offset + 1), true
}
