package workload_test

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/ignore"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

// fuzzFolder reads a folder with one file, under the name of one of the seeds. Every failure
// is the input's, and pinning adds digests and nothing else, in the file's own encoding.
func fuzzFolder(f *testing.F, seeds files) {
	names := slices.Sorted(maps.Keys(seeds))
	for i, name := range names {
		f.Add(uint8(i), []byte(seeds[name]))
	}
	f.Fuzz(func(t *testing.T, choice uint8, data []byte) {
		dir := t.TempDir()
		path := filepath.Join(dir, names[int(choice)%len(names)])
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		require.NoError(t, os.WriteFile(path, data, 0o644))
		absent := filepath.Join(dir, "absent")
		opts := workload.Options{Strict: true, Render: render.Options{Kustomize: absent, Helm: absent}}
		in, err := workload.Read([]string{dir}, opts)
		for _, image := range in.Images {
			require.NotEmpty(t, image.Place.String())
			err = errors.Join(err, image.Err)
		}
		if err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
			return
		}
		changes, problems := in.Pin(everyTag(in))
		for _, problem := range problems {
			require.ErrorIs(t, problem, fault.ErrInvalid)
		}
		for _, change := range changes {
			require.Equal(t, withoutDigests(t, change.Before), withoutDigests(t, change.After))
		}
	})
}

func withoutDigests(t *testing.T, data []byte) []byte {
	decoded, err := text.Decode(data)
	require.NoError(t, err)
	encoded, err := text.Detect(data).Encode(bytes.ReplaceAll(decoded, []byte("@"+someDigest), nil))
	require.NoError(t, err)
	return encoded
}

// FuzzPlatformDocuments covers the YAML and JSON of Tekton, CI services and other platforms.
func FuzzPlatformDocuments(f *testing.F) {
	fuzzFolder(f, files{
		"task.yaml": "apiVersion: tekton.dev/v1\nkind: Task\nmetadata: {name: t}\nspec:\n" +
			"  params: [{name: i, default: 'a:1'}, {name: o, default: {k: 'b:2'}}]\n" +
			"  steps: [{image: $(params.i)}, {image: \"$(params['i'])\"}, {image: $(params.o.k)}]\n---\n" +
			"apiVersion: tekton.dev/v1\nkind: TaskRun\nspec: {taskRef: {name: t}, params: [{name: i, value: 'c:3'}]}",
		".gitlab-ci.yml":           "variables: {V: '1'}\nimage: a:1\njob: {services: [{name: 'b:2'}], script: [x]}",
		".github/workflows/a.yaml": "on: push\njobs:\n  j:\n    container: a:1\n    steps: [{uses: 'docker://b:2'}]",
		"cloudbuild.yaml":          "steps:\n- name: r.example/a:1\n  args: [run, 'r.example/b:2']",
		"azure-pipelines.yml":      "resources: {containers: [{container: c, image: 'a:1'}]}\ncontainer: c",
		".devcontainer.json":       "{ // c\n\"image\": \"a:1\", \"features\": {\"r.example/f:1\": {}},}",
		"values.yaml":              "image: {registry: r.example, repository: a, tag: '1'}\nother: r.example/b:2",
		"embedded.yaml": "apiVersion: v1\nkind: ConfigMap\ndata:\n  pod: |\n" +
			"    {apiVersion: v1, kind: Pod, spec: {containers: [{image: 'a:1'}]}}",
	})
}

// FuzzMentions covers scripts, programs and other text in which images are only mentioned.
func FuzzMentions(f *testing.F) {
	fuzzFolder(f, files{
		"run.sh":      "I=${I:-r.example/a:1}\ndocker run --rm -v a:b \\\n  b:2 sh # c:3\nkubectl run x --image=d:4",
		"Makefile":    "IMAGE ?= r.example/a:1\nall:\n\tdocker pull $(IMAGE) && podman run b:2",
		"main.tf":     "resource \"docker_image\" \"a\" {\n  name = \"a:1\"\n  image = \"r.example/b:${var.v}\"\n}",
		"main.go":     "package main\n\n// r.example/c:3\nconst image = \"r.example/a:1\"",
		"a.container": "[Container]\nImage=r.example/a:1",
		"Tiltfile":    "docker_build('r.example/a', '.')\nimage = 'r.example/b:2'",
		"Jenkinsfile": "pipeline { agent { docker { image 'a:1' } } }",
		"images.txt":  "# all\r\nr.example/a:1\r\nr.example/b:2 # two\r\n",
	})
}

// FuzzIgnoreFile requires that patterns hold only below their folder, and that the last one decides.
func FuzzIgnoreFile(f *testing.F) {
	f.Add([]byte("# c\r\n*.yaml\r\n!/a/{b,c}.yaml\r\ntest/\r\n**/x/**\r\n\\#[a-c]?"), "a/b.yaml")
	f.Add([]byte("\xff\xfea\x00/\x00\n\x00"), "a")
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		file, err := source.NewFile(ignore.FileName, data)
		if err != nil {
			return
		}
		folder := filepath.FromSlash("/repo")
		rules, err := ignore.Rules{}.Append(file, folder)
		if err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
			return
		}
		if !fs.ValidPath(name) || name == "." {
			return
		}
		_, matches := rules.Match(filepath.Join(folder+"sitory", name), true)
		require.False(t, matches)
		path := filepath.Join(folder, name)
		if _, matches := rules.Match(path, false); matches {
			_, matches = rules.Match(path, true)
			require.True(t, matches, "what matches a file matches a folder")
		}
		takeBack, err := ignore.FromFlag("!*", folder)
		require.NoError(t, err)
		rule, _ := append(rules, takeBack...).Match(path, false)
		require.True(t, rule.Includes)
	})
}
