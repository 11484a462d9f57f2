package policy

import (
	"fmt"

	"github.com/signet-oci/signet/internal/fault"
)

const maxWarnings = 100

// source is the file being read. It places errors and warnings in it.
type source struct {
	path      string
	statement string // the name of the statement being read, if known
	warnings  []string
	extended  bool     // the version is signet/1
	keyFiles  [][]byte // the content of each key file that it names
}

func (s *source) place(line int) string {
	if s.statement == "" {
		return fmt.Sprintf("%s: line %d", s.path, line)
	}
	return fmt.Sprintf("%s: line %d: statement %q", s.path, line, s.statement)
}

func (s *source) errorf(line int, format string, args ...any) *fault.Error {
	return fault.Invalidf("%s: %w", s.place(line), fmt.Errorf(format, args...))
}

func (s *source) warnf(line int, format string, args ...any) {
	switch {
	case len(s.warnings) < maxWarnings:
		s.warnings = append(s.warnings, s.place(line)+": "+fmt.Sprintf(format, args...))
	case len(s.warnings) == maxWarnings:
		s.warnings = append(s.warnings, s.path+": further warnings are left out")
	}
}
