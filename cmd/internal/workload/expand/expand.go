// Package expand replaces variables as Compose and Dockerfiles do, except that
// a variable with neither value nor default is an error, not an empty string.
//
// The expanders of compose-go and BuildKit give a plain string; pinning needs to know where each byte was written.
package expand

import (
	"cmp"
	"strings"
	"unicode"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	// MaxGrowth bounds the bytes that variables add to one text.
	MaxGrowth = 4096
	// MaxDepth bounds defaults inside defaults.
	MaxDepth = 32
)

// Value is what a variable stands for. Err is reported only where the value is needed.
type Value struct {
	Text source.Text
	Err  error
}

// External is a value that pinning cannot change, for the reason given.
func External(name, value, why string) Value {
	return Value{Text: source.External(value).AsValueOf(&source.Variable{Name: name, Unpinnable: why})}
}

// Lookup gives a variable's value, and whether it is set.
type Lookup func(name string) (Value, bool)

// Compose expands t by the rules of Compose files.
func Compose(t source.Text, lookup Lookup) (source.Text, error) {
	const hint = "set it in the environment or in the .env file, or name a file such as .env.example with --env-file"
	e := expander{in: t, lookup: lookup, hint: hint}
	return e.run()
}

// Dockerfile expands one word of a Dockerfile, and removes its quotes and escapes.
func Dockerfile(t source.Text, escape byte, lookup Lookup) (source.Text, error) {
	e := expander{
		in:     t,
		lookup: lookup,
		escape: escape,
		hint:   "declare it with ARG before the first FROM, and give it a default or a --build-arg",
	}
	return e.run()
}

type expander struct {
	in     source.Text
	lookup Lookup
	// escape is zero for Compose, which has neither escapes nor quotes.
	escape byte
	hint   string

	at, depth, grown int
	// malformed ends the work. Other errors count only in a branch that is taken.
	malformed error
}

func (e *expander) run() (source.Text, error) {
	value := e.until("")
	return value.Text, cmp.Or(e.malformed, value.Err)
}

func (e *expander) rest() string { return e.in.Value[e.at:] }

func (e *expander) take(prefix string) bool {
	found := strings.HasPrefix(e.rest(), prefix)
	if found {
		e.at += len(prefix)
	}
	return found
}

func (e *expander) literal(length int) Value {
	e.at += length
	return Value{Text: e.in.Slice(e.at-length, e.at)}
}

func (e *expander) reject(format string, args ...any) Value {
	if e.malformed == nil {
		e.malformed = fault.Invalidf(format, args...)
	}
	return Value{}
}

// until expands up to and including closer, or to the end if that is empty.
func (e *expander) until(closer string) Value {
	var out source.Builder
	var first error
	for e.malformed == nil {
		if closer != "" && e.take(closer) {
			break
		}
		if e.rest() == "" {
			if closer != "" {
				return e.reject("a closing %s is missing", closer)
			}
			break
		}
		next := e.next(closer == `"`)
		out.Add(next.Text)
		first = cmp.Or(first, next.Err)
	}
	return Value{Text: out.Text(), Err: first}
}

// next expands one variable, escape, quoted string or run of plain text.
func (e *expander) next(quoted bool) Value {
	rest := e.rest()
	switch {
	case rest[0] == '$':
		return e.dollar()
	case e.escape == 0:
	case e.startsEscape(quoted):
		e.at++
		return e.literal(min(1, len(rest)-1))
	case !quoted && e.take(`"`):
		return e.until(`"`)
	case !quoted && e.take(`'`):
		return e.singleQuoted()
	}
	if special := strings.IndexAny(rest[1:], "$}/\"'\\`"); special >= 0 {
		return e.literal(1 + special)
	}
	return e.literal(len(rest))
}

// startsEscape reports whether an escape comes next. In double quotes, only a few characters can be escaped.
func (e *expander) startsEscape(quoted bool) bool {
	rest := e.rest()
	if rest[0] != e.escape {
		return false
	}
	return !quoted || len(rest) == 1 || strings.IndexByte(`"$`+string(e.escape), rest[1]) >= 0
}

func (e *expander) singleQuoted() Value {
	length := strings.IndexByte(e.rest(), '\'')
	if length < 0 {
		return e.reject("a closing ' is missing")
	}
	value := e.literal(length)
	e.take(`'`)
	return value
}

func (e *expander) dollar() Value {
	sign := e.literal(1)
	if e.escape == 0 && e.take("$") {
		return sign
	}
	if e.take("{") {
		return e.braced()
	}
	if name := e.name(); name != "" {
		return e.required(name)
	}
	return sign
}

func (e *expander) name() string {
	rest := e.rest()
	if rest == "" || rest[0] >= '0' && rest[0] <= '9' {
		return ""
	}
	length := strings.IndexFunc(rest, func(r rune) bool {
		isNamePart := r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r)
		asciiOnly := e.escape == 0
		return !isNamePart || asciiOnly && r > unicode.MaxASCII
	})
	if length < 0 {
		length = len(rest)
	}
	e.at += length
	return rest[:length]
}

func (e *expander) required(name string) Value {
	value, set := e.lookup(name)
	if !set {
		return Value{Err: fault.Invalidf("the variable %.100s is not set", name).WithHint("%s", e.hint)}
	}
	return e.counted(value)
}

func (e *expander) counted(value Value) Value {
	e.grown += len(value.Text.Value)
	if e.grown > MaxGrowth {
		return e.reject("the variables add more than the limit of %d bytes", MaxGrowth)
	}
	return value
}

func (e *expander) braced() Value {
	e.depth++
	if e.depth > MaxDepth {
		return e.reject("variables are nested deeper than the limit of %d", MaxDepth)
	}
	defer func() { e.depth-- }()
	name := e.name()
	if name == "" {
		return e.reject("${ is not followed by the name of a variable")
	}
	if e.take("}") {
		return e.required(name)
	}
	for _, operator := range []string{":-", ":+", ":?", "-", "+", "?"} {
		if e.take(operator) {
			return e.conditional(name, operator)
		}
	}
	for _, operator := range []string{"##", "#", "%%", "%", "//", "/"} {
		if e.escape != 0 && e.take(operator) {
			return e.withPattern(name, operator)
		}
	}
	return e.reject("${%.100s is not followed by } or by a known operator", name)
}

func (e *expander) conditional(name, operator string) Value {
	word := e.until("}")
	value, set := e.lookup(name)
	if value.Err != nil {
		return value
	}
	present := set && (operator[0] != ':' || value.Text.Value != "")
	sign := operator[len(operator)-1]
	switch {
	case sign != '+' && present:
		return e.counted(value)
	case sign == '?':
		err := fault.Invalidf("the variable %.100s is required, but has no value", name)
		return Value{Err: err.WithHint("%s", e.hint)}
	case sign == '+' && !present:
		word = Value{}
	}
	return Value{Text: word.Text.AsValueOf(&source.Variable{Name: name}), Err: word.Err}
}
