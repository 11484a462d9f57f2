package workload_test

import (
	"cmp"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
)

func TestExcluding(t *testing.T) {
	const all = "app/p.yaml app/tests/keep.yaml app/tests/p.yaml p.yaml tests"
	const withoutTests = "app/p.yaml p.yaml tests"
	for name, c := range map[string]struct {
		ignore     files
		path, want string
		flags      []string
	}{
		"not .gitignore":      {ignore: files{".gitignore": "*"}, want: all},
		"a name at any depth": {flags: []string{"tests"}, want: "app/p.yaml p.yaml"},
		"only folders":        {flags: []string{"tests/"}, want: withoutTests},
		"from the top": {flags: []string{"/tests", "./p.yaml"},
			want: "app/p.yaml app/tests/keep.yaml app/tests/p.yaml"},
		"any depth": {flags: []string{"app/**/p.*"}, want: "app/tests/keep.yaml p.yaml tests"},
		"as a path": {path: "app", flags: []string{"app/tests"}, want: "app/p.yaml"},
		"a named file": {path: "p.yaml", flags: []string{"*"}, ignore: files{".signetignore": "*"},
			want: "p.yaml"},
		"as Windows saves it": {ignore: files{".signetignore": "\ufeff# note\r\n\r\ntests/ \r\n"}, want: withoutTests},
		"above the folder":    {path: "app", ignore: files{".signetignore": "/app/tests"}, want: "app/p.yaml"},
		"below the folder":    {ignore: files{"app/.signetignore": "tests"}, want: withoutTests},
		"taken back": {
			ignore: files{".signetignore": "app/tests/**\n!keep.yaml"},
			want:   "app/p.yaml app/tests/keep.yaml p.yaml tests",
		},
		"the flag wins": {ignore: files{".signetignore": "tests"}, flags: []string{"!tests"}, want: all},
	} {
		t.Run(name, func(t *testing.T) {
			tree := files{}
			for path := range strings.FieldsSeq(all) {
				tree[path] = simplePod
			}
			maps.Copy(tree, c.ignore)
			writeFiles(t, tree)
			in, err := workload.Read([]string{cmp.Or(c.path, ".")}, workload.Options{Excludes: c.flags})
			require.NoError(t, err)
			var read []string
			for _, image := range in.Images {
				read = append(read, filepath.ToSlash(image.Place.File.Path))
			}
			require.Equal(t, strings.Fields(c.want), read)
		})
	}
}

func TestBadPatterns(t *testing.T) {
	for pattern, problem := range map[string]string{
		"a[":              "unclosed",
		`test\data`:       "backslash between names",
		"/":               "empty",
		"{a}{b}{c}{d}{e}": "limit",
	} {
		writeFiles(t, files{".signetignore": "# note\n" + pattern, "p.yaml": simplePod})
		_, err := workload.Read([]string{"."}, workload.Options{})
		require.ErrorContains(t, err, ".signetignore:2: ")
		require.ErrorContains(t, err, problem)
	}
}

func TestCounts(t *testing.T) {
	writeFiles(t, files{
		"compose.yaml": service + "    build: .",
		"Dockerfile":   "FROM a",
		"README.md":    "",
		"logo.png":     "\x89PNG\x00",
		"main.go":      "package main",
		"old.yaml":     simplePod,
		"tests/p.yaml": simplePod,
	})
	in, err := workload.Read([]string{"."}, workload.Options{Excludes: []string{"old.*", "tests", "none"}})
	require.NoError(t, err)
	require.Equal(t, "files: 3 read, 2 passed over, 1 excluded; folders: 1 excluded", in.Counts.String())
	require.Equal(t, map[string]bool{"old.*": true, "tests": true}, in.UsedExcludes)
}
