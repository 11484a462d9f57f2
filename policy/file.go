package policy

import (
	"fmt"

	"github.com/signet-oci/signet/internal/base/fault"
)

const maxWarnings = 100

// policyFile is the file being read. It places errors and warnings in it.
type policyFile struct {
	path       string
	folder     folder
	statement  string // the name of the statement being read, if known
	warnings   []string
	extended   bool     // the version is signet/1
	namedFiles [][]byte // the content of each key and trusted root that it names
}

func (f *policyFile) place(line int) string {
	if f.statement == "" {
		return fmt.Sprintf("%s: line %d", f.path, line)
	}
	return fmt.Sprintf("%s: line %d: statement %q", f.path, line, f.statement)
}

func (f *policyFile) errorf(line int, format string, args ...any) *fault.Error {
	return fault.Invalidf("%s: %w", f.place(line), fmt.Errorf(format, args...))
}

func (f *policyFile) warnf(line int, format string, args ...any) {
	switch {
	case len(f.warnings) < maxWarnings:
		f.warnings = append(f.warnings, f.place(line)+": "+fmt.Sprintf(format, args...))
	case len(f.warnings) == maxWarnings:
		f.warnings = append(f.warnings, f.path+": further warnings are left out")
	}
}
