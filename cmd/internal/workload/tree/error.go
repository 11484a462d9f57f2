package tree

import (
	"errors"
	"fmt"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

// Error says why and where a file cannot be read.
type Error struct {
	Place source.Place
	// Syntax is set if the file is not YAML or JSON at all.
	Syntax  bool
	Problem string
}

// Error gives the problem without its place.
func (e *Error) Error() string { return e.Problem }

// Record adds the error to found. A parser seldom names the cause of bad
// syntax, so a usual cause that the file shows comes first.
func (e *Error) Record(found *source.Findings) {
	offset, cause := likelyCause(e.Place.File.Content)
	if e.Syntax && cause != nil {
		found.Fail(e.Place.File.At(offset), "", cause.WithDetail("%s: %s", e.Place, e.Problem))
	} else {
		found.Fail(e.Place, "", e)
	}
}

func likelyCause(content string) (offset int, cause *fault.Error) {
	if i := source.TemplateIndex(content); i >= 0 {
		return i, source.Unrendered("it seems that the file")
	}
	mistake, found := text.FindMistake(content, startsAsJSON(content))
	if !found {
		return 0, nil
	}
	return mistake.Offset, fault.Invalidf("the file cannot be parsed, probably because this line %s", mistake.What)
}

func isSyntax(err error) bool {
	broken, ok := errors.AsType[*Error](err)
	return ok && broken.Syntax
}

func errorAt(place source.Place, format string, args ...any) error {
	return &Error{Place: place, Problem: fmt.Sprintf(format, args...)}
}

func syntaxErrorAt(place source.Place, problem string) error {
	return &Error{Place: place, Syntax: true, Problem: problem}
}

func tooDeep(place source.Place) error {
	return errorAt(place, "values are nested deeper than the limit of %d", MaxDepth)
}
