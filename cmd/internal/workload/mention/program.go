package mention

import (
	"iter"
	"strings"
)

// Literal is a string in a program's source that looks like an image.
type Literal struct {
	Start, End int
	// IsWhole is set if it has a tag or a digest, and the string ends there.
	IsWhole bool
	// IsDefinition is set if it has a registry, and "=" gives it to a name that ends in "image".
	IsDefinition bool
}

// Literals gives the strings in a program's source that look like images, in order. It knows
// no language, only quotes and the usual comments, and asks more of a word than Scan does.
func Literals(program string) iter.Seq[Literal] {
	return func(yield func(Literal) bool) {
		start := 0
		for line := range strings.Lines(program) {
			for literal := range literalsOfLine(program[:start+len(line)], start) {
				if !yield(literal) {
					return
				}
			}
			start += len(line)
		}
	}
}

const quotes = "\"'`"

// literalsOfLine reads the last line of text, which begins at start.
func literalsOfLine(text string, start int) iter.Seq[Literal] {
	return func(yield func(Literal) bool) {
		line := strings.TrimLeft(text[start:], " \t")
		if _, code, isClosed := strings.Cut(line, "*/"); isClosed && strings.HasPrefix(line, "/*") {
			line = code
		}
		inBlockComment := strings.HasPrefix(line, "/*") || strings.HasPrefix(line, "* ")
		if !strings.ContainsAny(line, quotes) || isComment(line) || inBlockComment {
			return
		}
		var previous word
		around := none
		for w := range words(text, len(text)-len(line)) {
			if strings.Contains(w.gap, " # ") || w.text == "//" {
				return
			}
			literal, isImage := judgeLiteral(text, previous, w, around)
			if isImage && !yield(literal) {
				return
			}
			// A name reaches over a call, as in getenv("APP_IMAGE", "app:1"), but not over the next statement.
			if strings.Contains(w.gap, ";") {
				around = none
			}
			if evidenceOf(w.text) >= named {
				around = named
			}
			previous = w
		}
	}
}

func isAssignedToImage(previous, w word) bool {
	operator := strings.Trim(w.gap, " \t"+quotes)
	isAssigned := isOneOf(operator, "= : := =>") || operator == "" && strings.HasSuffix(previous.text, ":")
	return isAssigned && evidenceOf(previous.text) == exact
}

// isDefaultOfImage knows the last string in flag("db-image", "acme/db") and in option("--image", default="acme/db").
func isDefaultOfImage(previous, w word, around evidence) bool {
	if strings.Trim(w.gap, " \t"+quotes) == "," {
		return evidenceOf(previous.text) == exact
	}
	return around == named && isOneOf(strings.ToLower(previous.text), "default default:")
}

// judgeLiteral takes a word that starts a string, and that ends it or is followed by a format's placeholder.
func judgeLiteral(text string, previous, w word, around evidence) (Literal, bool) {
	startsString := w.gap != "" && strings.ContainsAny(w.gap[len(w.gap)-1:], quotes)
	if !startsString || w.end() == len(text) {
		return Literal{}, false
	}
	endsString := text[w.end()] == w.gap[len(w.gap)-1]
	if !endsString && text[w.end()] != '%' && text[w.end()] != '{' {
		return Literal{}, false
	}
	name, awaitsTag := strings.CutSuffix(w.text, ":")
	first, _, hasPath := strings.Cut(name, "/")
	hasHost := hasPath && strings.ContainsAny(first, ".:")
	isTagged := hasTag(name)
	isAssigned := isAssignedToImage(previous, w)
	isDefault := isDefaultOfImage(previous, w, around)
	var isPlausible bool
	switch {
	case isTagged && hasPath:
		isPlausible = hasHost || around == named || isWellKnownPublisher(first)
	case isTagged:
		repository, tag, _ := strings.Cut(name, ":")
		isPlausible = around == named && isVersion(tag) || isWellKnownImage(repository)
	case hasPath:
		isAsset := isOneOf(first, "assets icons images img media public static")
		isPublic := isPublicRegistry(first) || isWellKnownPublisher(first)
		isPlausible = (isAssigned || isDefault) && !isAsset || awaitsTag && isPublic
		around = named
	case isAssigned:
		isPlausible = isWellKnownImage(name) || isQualifiedImage(keyWords(previous.text))
		around = exact
	case isDefault:
		isPlausible = isWellKnownAlone(name)
		around = exact
	}
	literal := Literal{
		Start:        w.start,
		End:          w.start + len(name),
		IsWhole:      isTagged && endsString && !awaitsTag,
		IsDefinition: hasHost && isAssigned && strings.Contains(w.gap, "="),
	}
	return literal, isPlausible && looksLikeImage(name, around)
}
