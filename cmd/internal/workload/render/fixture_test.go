package render_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/kustomize/builder"
	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
)

// TestMain makes the test's own program signet-kustomize.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		os.Exit(builder.Main())
	}
	os.Exit(m.Run())
}

var someDigest = digest.FromString("pinned")

// files has text between « and » that only pinning must add. In it, § stands for the digest.
type files map[string]string

func (f files) with(more files) files {
	all := files{}
	for _, part := range []files{f, more} {
		for name, content := range part {
			all[name] = content
		}
	}
	return all
}

func before(content string) string {
	var kept strings.Builder
	for part := range strings.SplitSeq(content, "«") {
		_, rest, wasAdded := strings.Cut(part, "»")
		if !wasAdded {
			rest = part
		}
		kept.WriteString(rest)
	}
	return kept.String()
}

func after(content string) string {
	return strings.NewReplacer("«", "", "»", "", "§", someDigest.String()).Replace(content)
}

// write puts the files into a new working directory, which is a repository.
func (f files) write(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.MkdirAll("repo/.git", 0o755))
	t.Chdir("repo")
	for name, content := range f {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
		if target, isLink := strings.CutPrefix(content, "-> "); isLink {
			require.NoError(t, os.Symlink(target, name))
		} else {
			require.NoError(t, os.WriteFile(name, []byte(before(content)), 0o755))
		}
	}
}

// pod has its images on lines 6, 8 and so on.
func pod(name string, images ...string) string {
	text := "apiVersion: v1\nkind: Pod\nmetadata: {name: " + name + "}\nspec:\n  containers:\n"
	for i, image := range images {
		text += fmt.Sprintf("  - image: %s\n    name: c%d\n", image, i)
	}
	return text
}

var base = files{"base/kustomization.yaml": "resources: [pod.yaml]", "base/pod.yaml": pod("a", "app:dev")}

type example struct {
	files files
	// path is "." unless it is given.
	path string
	opts render.Options
	// want has "place reference" for an image, and "place ! part of the reason" for an error.
	want     []string
	inOrder  bool
	warnings []string
	// aboutBases keeps the warning for a base's own image, which most examples with an overlay would have.
	aboutBases bool
	strict     bool
	// unpinnable is part of the reason why pinning must fail. Without it, what is between « and » is checked.
	unpinnable string
}

func (e example) read(t *testing.T) *workload.Input {
	self, err := os.Executable()
	require.NoError(t, err)
	e.files.write(t)
	if e.path == "" {
		e.path = "."
	}
	if e.opts.Kustomize == "" {
		e.opts.Kustomize = self
	}
	in, err := workload.Read([]string{e.path}, workload.Options{Render: e.opts, Strict: e.strict})
	require.NoError(t, err)
	return in
}

func (e example) run(t *testing.T) *workload.Input {
	in := e.read(t)
	var got []string
	for _, image := range in.Images {
		line := image.Place.String() + " " + image.Reference
		if image.Err != nil {
			require.ErrorIs(t, image.Err, fault.ErrInvalid)
			line = image.Place.String() + " ! " + image.Err.Error()
			if i := slices.IndexFunc(e.want, func(want string) bool { return matches(line, want) }); i >= 0 {
				line = e.want[i]
			}
		}
		got = append(got, filepath.ToSlash(line))
	}
	require.ElementsMatch(t, e.want, got)
	if e.inOrder {
		require.Equal(t, e.want, got)
	}
	if !e.aboutBases {
		in.Warnings = slices.DeleteFunc(in.Warnings, func(warning source.Warning) bool {
			return strings.Contains(warning.Message, "by itself")
		})
	}
	require.Len(t, in.Warnings, len(e.warnings), "%q", in.Warnings)
	for i, warning := range e.warnings {
		require.Contains(t, filepath.ToSlash(in.Warnings[i].String()), warning)
	}
	e.checkPinning(t, in)
	return in
}

func matches(line, want string) bool {
	place, reason, isError := strings.Cut(want, " ! ")
	return isError && strings.HasPrefix(line, place+" ! ") && strings.Contains(line, reason)
}

func (e example) checkPinning(t *testing.T, in *workload.Input) {
	if e.unpinnable == "" && !strings.Contains(fmt.Sprint(e.files), "«") {
		return
	}
	digests := workload.Digests{}
	for _, image := range in.Images {
		if !strings.Contains(image.Reference, "@") {
			digests[image.Reference] = someDigest
		}
	}
	changes, problems := in.Pin(digests)
	if e.unpinnable != "" {
		require.Empty(t, changes)
		require.ErrorContains(t, errors.Join(problems...), e.unpinnable)
		return
	}
	require.NoError(t, errors.Join(problems...))
	require.NoError(t, workload.Write(changes))
	for name, content := range e.files {
		got, err := os.ReadFile(name)
		require.NoError(t, err)
		require.Equal(t, after(content), string(got), name)
	}
}

func run(t *testing.T, examples map[string]example) {
	for name, e := range examples {
		t.Run(name, func(t *testing.T) { e.run(t) })
	}
}
