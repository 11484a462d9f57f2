package text

import "strings"

// Shorten cuts s after limit bytes, leaves no part of a character, and marks the cut.
func Shorten(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "…"
}
