// Package mention is the last net: it finds text that looks like an image, in places that no
// reader knows. What it finds is a guess, which becomes a warning unless the user wants it verified.
package mention

import (
	"iter"
	"strings"
)

// Doubt is why what this package finds is not verified.
const Doubt = "it looks like an image, but Signet cannot tell that it is pulled"

// Mention is a part of a text that looks like an image.
type Mention struct {
	Start, End int
	// Key is what the text is assigned to, if anything.
	Key string
}

// Scan gives the mentions in text, in order. It leaves out comments, and images that a command builds or pushes.
func Scan(text string) iter.Seq[Mention] { return scan(text, none) }

// scan is Scan for the value of a key, which is evidence for each word that has none of its own.
func scan(text string, outer evidence) iter.Seq[Mention] {
	return func(yield func(Mention) bool) {
		s := scanner{text: text, outer: outer}
		for start := 0; start < len(text); {
			end := s.lineEnd(start)
			for m := range s.line(start, end) {
				if !yield(m) {
					return
				}
			}
			start = end + 1
		}
	}
}

type scanner struct {
	text  string
	outer evidence
	// subject is the name that a following "value" or "default" belongs to.
	subject string
	// namesImage is set in a block whose "name" is an image.
	namesImage bool
}

// lineEnd follows the backslashes that continue a line.
func (s *scanner) lineEnd(start int) int {
	for at := start; ; {
		length := strings.IndexAny(s.text[at:], "\r\n")
		if length < 0 {
			return len(s.text)
		}
		end := at + length
		if !strings.HasSuffix(s.text[at:end], `\`) || isComment(s.text[start:end]) {
			return end
		}
		at = end + 1
		if strings.HasPrefix(s.text[end:], "\r\n") {
			at++
		}
	}
}

func isComment(line string) bool {
	line = strings.TrimLeft(line, " \t")
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "//") || strings.HasPrefix(line, ";")
}

func (s *scanner) line(start, end int) iter.Seq[Mention] {
	return func(yield func(Mention) bool) {
		if isComment(s.text[start:end]) {
			return
		}
		var previous word
		var current command
		inList := false // the word before is an image in a list of them
		for w := range words(s.text[:end], start) {
			if strings.Contains(w.gap, " # ") || w.text == "//" {
				return
			}
			key := s.keyOf(previous, w)
			around := current.next(s.text[:end], previous, w)
			if around == none && key != "" {
				around = evidenceOf(key)
			}
			continuesList := inList && strings.Trim(w.gap, ` ,"'`) == ""
			if around == none && (continuesList || followsImageWord(previous, w)) {
				around = nearby
			}
			if around == none && key == "" {
				around = s.outer
			}
			if around == none && awaitsTag(w, s.text[w.end():end]) {
				around = named
			}
			if around == exact && key != "" && isInExpression(w, s.text[w.end():end]) {
				around = named
			}
			previous = w
			m, isImage := judge(w, around)
			m.Key = key
			inList = isImage && (continuesList || strings.HasSuffix(strings.ToLower(key), "images"))
			if isImage && !yield(m) {
				return
			}
		}
	}
}

// keyOf gives the key, variable or flag that w is the value of, or "".
func (s *scanner) keyOf(previous, w word) string {
	key := strings.TrimSuffix(previous.text, ":")
	gap := strings.Trim(w.gap, " \t\u00a0\"'\\[(")
	isElement := w.gap == ">" && !strings.HasPrefix(key, "/") // in XML
	isAssigned := isOneOf(gap, "= : := ?= += => :- -") || gap == "" && key != previous.text
	isFlagValue := strings.HasPrefix(key, "-") && (gap == "" || gap == ",")
	switch {
	case key == "resource" || key == "data":
		s.namesImage = w.text == "docker_image" || w.text == "docker_registry_image"
	case key == "name" && isAssigned && s.namesImage:
		return "imageName"
	case key == "variable" && gap == "", key == "name" && isAssigned:
		s.subject = w.text
	case key == "path" && isAssigned && strings.HasSuffix(w.text, "/image"): // as in a JSON patch
		s.subject = w.text
	case isAssigned && (key == "value" || key == "default"):
		return s.subject
	case isAssigned || isFlagValue || isElement:
		return key
	}
	return ""
}

// isInExpression reports whether a word without quotes is followed by more of a program, and so is a name in it.
func isInExpression(w word, rest string) bool {
	isQuoted := strings.HasSuffix(w.gap, `"`) || strings.HasSuffix(w.gap, "'")
	rest = strings.TrimLeft(rest[:min(len(rest), 8)], " ")
	return !isQuoted && rest != "" && strings.ContainsAny(rest[:1], `(+,'"`)
}

// awaitsTag knows the first string in 'acme/app:' + version.
func awaitsTag(w word, rest string) bool {
	if !strings.HasSuffix(w.text, ":") || !strings.Contains(w.text, "/") || w.gap == "" {
		return false
	}
	quote := w.gap[len(w.gap)-1:]
	rest, endsString := strings.CutPrefix(rest[:min(len(rest), 8)], quote)
	return endsString && strings.ContainsAny(quote, quotes) && strings.HasPrefix(strings.TrimLeft(rest, " "), "+")
}

// followsImageWord knows image 'a:1' and docker.image("a:1"), as Jenkins has them, and a quoted Dockerfile's FROM.
func followsImageWord(previous, w word) bool {
	isArgument := strings.Trim(w.gap, ` ("'`) == "" && strings.ContainsAny(w.gap, `"'`)
	return previous.text == "FROM" || isArgument && strings.HasSuffix(strings.ToLower(previous.text), "image")
}

func judge(w word, around evidence) (Mention, bool) {
	scheme := schemeLength(w.text)
	text := strings.TrimRight(w.text[scheme:], ".")
	if around != none && strings.Contains(text, "/") { // the tag is added by other means
		text = strings.TrimSuffix(text, ":")
	}
	isUntaggedChart := strings.HasPrefix(w.text, "oci:") && !strings.Contains(text[strings.Index(text, "/")+1:], ":")
	if scheme > 0 && around != pushed {
		around = exact
	}
	m := Mention{Start: w.start + scheme, End: w.start + scheme + len(text)}
	return m, !isUntaggedChart && looksLikeImage(text, around)
}
