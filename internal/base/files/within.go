package files

import "path/filepath"

// IsWithin reports whether path is folder or below it. It goes by the names alone, and follows no link.
func IsWithin(folder, path string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}
