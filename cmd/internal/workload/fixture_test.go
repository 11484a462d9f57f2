package workload_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/internal/base/fault"
)

// mark stands in a fixture where pinning must put the digest.
const mark = "§"

var someDigest = digest.FromString("pinned")

type files map[string]string

// writeFiles writes the files, without marks, into a new working directory.
func writeFiles(t *testing.T, all files) {
	t.Chdir(t.TempDir())
	for name, content := range all {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
		require.NoError(t, os.WriteFile(name, []byte(strings.ReplaceAll(content, mark, "")), 0o644))
	}
}

func pinned(content string) string { return strings.ReplaceAll(content, mark, "@"+someDigest.String()) }

func everyTag(in *workload.Input) workload.Digests {
	digests := workload.Digests{}
	for _, image := range in.Images {
		if !strings.Contains(image.Reference, "@") {
			digests[image.Reference] = someDigest
		}
	}
	return digests
}

// example is some files and what reading path, or else the only file, must give.
type example struct {
	files files
	path  string
	opts  workload.Options
	// want has "place reference" for an image, and "place ! part of the reason" for an error.
	want     []string
	warnings []string
	// guesses has "place reference" for each warning of an image that --strict would verify.
	guesses []string
	// unpinnable is part of the reason why pinning must fail. Without it, marks in the files are checked.
	unpinnable string
}

func one(name, content string, want ...string) example {
	return example{files: files{name: content}, want: want}
}

func run(t *testing.T, examples map[string]example) {
	for name, e := range examples {
		t.Run(name, func(t *testing.T) {
			writeFiles(t, e.files)
			for name := range e.files {
				if e.path == "" {
					e.path = name
				}
			}
			in, err := workload.Read([]string{e.path}, e.opts)
			require.NoError(t, err)
			requireImages(t, in, e.want)
			e.checkWarnings(t, in)
			e.checkPinning(t, in)
		})
	}
}

func (e example) guessing(guesses ...string) example {
	e.guesses = guesses
	return e
}

func (e example) checkWarnings(t *testing.T, in *workload.Input) {
	t.Helper()
	var guesses, others []string
	for _, w := range in.Warnings {
		if w.Reference != "" {
			guesses = append(guesses, fmt.Sprintf("%s:%d %s", filepath.ToSlash(w.Path), w.Line, w.Reference))
		} else {
			others = append(others, filepath.ToSlash(w.String()))
		}
	}
	require.Equal(t, e.guesses, guesses)
	require.Len(t, others, len(e.warnings), "%q", others)
	for i, warning := range e.warnings {
		require.Contains(t, others[i], warning)
	}
}

func requireImages(t *testing.T, in *workload.Input, want []string) {
	t.Helper()
	var got []string
	for i, image := range in.Images {
		line := filepath.ToSlash(image.Place.String()) + " " + image.Reference
		if image.Err != nil {
			require.ErrorIs(t, image.Err, fault.ErrInvalid)
			reason := image.Err.Error()
			if i < len(want) {
				_, part, found := strings.Cut(want[i], " ! ")
				if found && strings.Contains(reason, part) {
					reason = part
				}
			}
			line = filepath.ToSlash(image.Place.String()) + " ! " + reason
		}
		got = append(got, line)
	}
	require.Equal(t, want, got)
}

func (e example) checkPinning(t *testing.T, in *workload.Input) {
	if e.unpinnable != "" {
		changes, problems := in.Pin(everyTag(in))
		require.Empty(t, changes)
		require.NotEmpty(t, problems)
		require.ErrorIs(t, problems[0], fault.ErrInvalid)
		require.ErrorContains(t, problems[0], e.unpinnable)
		return
	}
	marked := false
	for _, content := range e.files {
		marked = marked || strings.Contains(content, mark)
	}
	if !marked {
		return
	}
	changes, problems := in.Pin(everyTag(in))
	require.Empty(t, problems)
	require.NoError(t, workload.Write(changes))
	for name, content := range e.files {
		got, err := os.ReadFile(name)
		require.NoError(t, err)
		require.Equal(t, pinned(content), string(got))
	}
}
