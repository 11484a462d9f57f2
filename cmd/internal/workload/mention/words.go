package mention

import (
	"iter"
	"strings"
)

// maxExpression bounds the search for the end of a variable or of a template's expression.
const maxExpression = 256

// word is a run of the characters that references, names and flags are made of, with any variables in it.
type word struct {
	text  string
	start int
	// gap is what stands between the word before and this one.
	gap string
}

func (w word) end() int { return w.start + len(w.text) }

// words gives the words of s from an offset on. Of ${NAME:-default} it gives the name and the default.
func words(s string, from int) iter.Seq[word] {
	return func(yield func(word) bool) {
		previousEnd := from
		for i := from; i < len(s); {
			start := i
			name, defaultStart := variableWithDefault(s[i:])
			if name != "" {
				start += len("${")
				i += defaultStart
			} else {
				i += wordLength(s[i:])
				name = s[start:i]
			}
			if name == "" || name == ":" { // the colon of := or of a quoted key belongs to the gap
				i = start + 1
				continue
			}
			w := word{text: name, start: start, gap: s[previousEnd:start]}
			previousEnd = w.end()
			if !yield(w) {
				return
			}
		}
	}
}

func isNameByte(c byte) bool {
	return c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '_'
}

func isWordByte(c byte) bool {
	isLetterOfOtherScript := c > 0xc2 // so that the ASCII in a foreign word is no word of its own
	return isNameByte(c) || strings.IndexByte("./:@-*", c) >= 0 || isLetterOfOtherScript
}

func nameLength(s string) int {
	length := 0
	for length < len(s) && isNameByte(s[length]) {
		length++
	}
	return length
}

func wordLength(s string) int {
	length := 0
	for length < len(s) {
		step := variableLength(s[length:])
		if step == 0 && !isWordByte(s[length]) {
			break
		}
		length += max(step, 1)
	}
	return length
}

// variableLength is the length of the variable or template expression that s starts with, or 0.
// A command in $(…) is none, since it may run an image.
func variableLength(s string) int {
	if s[0] != '$' && s[0] != '{' {
		return 0
	}
	s = s[:min(len(s), maxExpression)]
	through := func(closer, stops string) int {
		end := strings.Index(s, closer)
		if end < 0 || strings.ContainsAny(s[:end], stops) {
			return 0
		}
		return end + len(closer)
	}
	switch {
	case strings.HasPrefix(s, "{{"), strings.HasPrefix(s, "${{"):
		return through("}}", "\n")
	case strings.HasPrefix(s, "${"):
		return through("}", "\n")
	case strings.HasPrefix(s, "$("):
		return through(")", " \n")
	case s[0] == '$' && nameLength(s[1:]) > 0:
		return 1 + nameLength(s[1:])
	}
	return 0
}

// variableWithDefault reads the start of a ${NAME:-default} or ${NAME-default} that makes a whole word.
func variableWithDefault(s string) (name string, defaultStart int) {
	if !strings.HasPrefix(s, "${") {
		return "", 0
	}
	nameEnd := len("${") + nameLength(s[len("${"):])
	length := variableLength(s)
	name = s[len("${"):nameEnd]
	operator, hasColon := strings.CutPrefix(s[nameEnd:], ":")
	isShells := hasColon || name == strings.ToUpper(name) // ${app-image} is one name in other languages
	hasDefault := isShells && (strings.HasPrefix(operator, "-") || strings.HasPrefix(operator, "="))
	if !hasDefault || length == 0 || length < len(s) && wordLength(s[length:min(length+2, len(s))]) > 0 {
		return "", 0
	}
	return name, len(s) - len(operator) + len("-")
}

// masked puts a digit in the place of each variable, and reports whether there was one.
func masked(text string) (string, bool) {
	if !strings.ContainsAny(text, "${") {
		return text, false
	}
	var out strings.Builder
	for i := 0; i < len(text); {
		length := variableLength(text[i:])
		if length > 0 {
			out.WriteByte('0')
		} else {
			out.WriteByte(text[i])
		}
		i += max(length, 1)
	}
	return out.String(), true
}
