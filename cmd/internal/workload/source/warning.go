package source

import "fmt"

// Warning names something that was passed over although it may matter.
type Warning struct {
	Path string
	// Line and Column count from 1, the column in characters. Both are 0 for a warning about a whole file or folder.
	Line, Column int
	// Message does not repeat the place. It may quote the file, and is not escaped.
	Message string
	// Reference is the text that looks like an image, if that is what the warning is about.
	Reference string
}

// String is "path:line: message", or "path: message".
func (w Warning) String() string {
	if w.Line == 0 {
		return w.Path + ": " + w.Message
	}
	return fmt.Sprintf("%s:%d: %s", w.Path, w.Line, w.Message)
}

// Warnf records a warning about place.
func (f *Findings) Warnf(place Place, format string, args ...any) {
	f.Warn(place.warning(fmt.Sprintf(format, args...)))
}

// WarnAbout records a warning about a whole file or folder.
func (f *Findings) WarnAbout(path, message string) { f.Warn(Warning{Path: path, Message: message}) }

// Warn records a warning.
func (f *Findings) Warn(warning Warning) {
	if len(f.Warnings) < MaxImages {
		f.Warnings = append(f.Warnings, warning)
	}
}

func (p Place) warning(message string) Warning {
	return Warning{Path: p.File.Path, Line: p.Line(), Column: p.Column(), Message: message}
}
