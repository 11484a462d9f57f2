package doctest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	checkout = "../../../"
	manual   = checkout + "docs/"
)

// pages gives the pages at the top of the checkout and those of the manual, by their paths.
func pages(t *testing.T) map[string]string {
	content := map[string]string{}
	for _, pattern := range []string{checkout + "*.md", manual + "*.md", manual + "*/*.md"} {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		for _, path := range paths {
			data, err := os.ReadFile(path)
			require.NoError(t, err)
			content[filepath.ToSlash(path)] = string(data)
		}
	}
	return content
}

// nameOf is a page's name in testdata, such as "README" or "guides/air-gap".
func nameOf(path string) string {
	return strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(path, manual), checkout), ".md")
}
