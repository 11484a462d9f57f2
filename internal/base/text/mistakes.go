package text

import "strings"

// Mistake is a line that an editor or a web page has spoilt for a parser of YAML or JSON.
type Mistake struct {
	// Offset is where the line starts, and Line counts from 1.
	Offset, Line int
	// What follows "this line", as in "is indented with a tab".
	What string
}

// HasNoBreakSpace is the What of the one mistake that may leave the syntax valid.
const HasNoBreakSpace = "has a no-break space"

// FindMistake gives the first such line of content that could not be read. Parsers seldom name these causes.
func FindMistake(content string, allowsTabs bool) (Mistake, bool) {
	mistake := Mistake{Line: 1}
	for line := range strings.Lines(content) {
		bare := strings.TrimLeft(line, " -")
		switch {
		case strings.HasPrefix(line, "```"):
			mistake.What = "is a Markdown fence"
		case strings.HasPrefix(line, "//"), strings.HasPrefix(strings.TrimSpace(line), "// "):
			mistake.What = "is a // comment"
		case strings.HasPrefix(bare, "\u00a0"), strings.Contains(line, ":\u00a0"):
			mistake.What = HasNoBreakSpace
		case strings.HasPrefix(bare, "\t") && strings.TrimSpace(line) != "" && !allowsTabs:
			mistake.What = "is indented with a tab"
		}
		if mistake.What != "" {
			return mistake, true
		}
		mistake.Offset += len(line)
		mistake.Line++
	}
	return Mistake{}, false
}
