package doctest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	relativeLink = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor  = regexp.MustCompile(`[^a-z0-9 _-]`)
	namedTest    = regexp.MustCompile("`([\\w./-]+): ((?:Test|Fuzz)\\w+)(?:/([\\w.-]+))?`")
)

func TestLinksLeadSomewhere(t *testing.T) {
	for path, page := range pages(t) {
		for _, link := range relativeLink.FindAllStringSubmatch(page, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			_, err := os.Stat(target)
			exists := assert.NoError(t, err, "a link in %s", path)
			if !exists || link[2] == "" {
				continue
			}
			content, err := os.ReadFile(target)
			require.NoError(t, err)
			var anchors []string
			for _, title := range heading.FindAllStringSubmatch(string(content), -1) {
				words := notInAnchor.ReplaceAllString(strings.ToLower(title[1]), "")
				anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
			}
			assert.Contains(t, anchors, link[2], "a link in %s", path)
		}
	}
}

// The README lists the guides and the general pages, and the reference folder's own README the rest.
func TestEveryPageIsListed(t *testing.T) {
	all := pages(t)
	for path := range all {
		page, isManual := strings.CutPrefix(path, manual)
		reference, isReference := strings.CutPrefix(page, "reference/")
		switch {
		case isReference && reference != "README.md":
			assert.True(t, strings.Contains(all[manual+"reference/README.md"], "("+reference+")"), page)
		case isManual:
			assert.True(t, strings.Contains(all[checkout+"README.md"], "(docs/"+page+")"), page)
		}
	}
}

// Each row of the coverage table names one test, from which a reader can find the others.
func TestConformanceNamesRealTests(t *testing.T) {
	page := pages(t)[manual+"reference/conformance.md"]
	named := namedTest.FindAllStringSubmatch(page, -1)
	require.NotEmpty(t, named)
	rows := strings.Count(page, "\n| ") - 1
	assert.Len(t, named, rows)
	for _, test := range named {
		paths, err := filepath.Glob(filepath.Join("../../..", test[1], "*_test.go"))
		require.NoError(t, err)
		found := false
		for _, path := range paths {
			source, err := os.ReadFile(path)
			require.NoError(t, err)
			found = found || strings.Contains(string(source), "func "+test[2]+"(")
		}
		assert.True(t, found, test[0])
	}
}
