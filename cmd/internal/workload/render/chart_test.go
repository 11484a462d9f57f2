package render_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// The tests here see what helm is given and what is made of its output. Those in interop/workload run the real one.

var chart = files{
	"c/Chart.yaml":                 "name: app\nversion: 1.0.0",
	"c/values.yaml":                "image:\n  registry: r.example\n  repository: acme/app\n  tag: '1'",
	"c/templates/pod.yaml":         pod("a", "{{ .Values.image }}", "fixed:1"),
	"c/charts/db/Chart.yaml":       "name: db\nversion: 1.0.0",
	"c/charts/db/values.yaml":      "\nimage: db:2",
	"c/charts/db/templates/p.yaml": pod("b", "{{ .Values.image }}"),
}

// fakeHelm gives a program that runs script, and the file in which it notes its arguments and environment.
func fakeHelm(t *testing.T, script string) (program, log string) {
	program = filepath.Join(t.TempDir(), "helm")
	log = program + ".log"
	start := "#!/bin/sh\n[ $1 = version ] && echo v3.22.0 && exit\necho \"$@\" >>" + log + "; export -p >>" + log + "\n"
	require.NoError(t, os.WriteFile(program, []byte(start+script), 0o755))
	return program, log
}

var prints = "printf '%s' '---\n# Source: app/templates/pod.yaml\n" + pod("a", "r.example/acme/app:1", "fixed:1") +
	"---\n# Source: app/charts/db/templates/p.yaml\n" + pod("b", "db:2") + "'"

var printed = []string{
	"c/values.yaml:3 r.example/acme/app:1", "c/templates/pod.yaml:8 fixed:1", "c/charts/db/values.yaml:2 db:2",
}

func TestHelmGetsValuesAndNothingOfTheUsers(t *testing.T) {
	t.Setenv("HELM_PLUGINS", "/users-plugins")
	t.Setenv("KUBECONFIG", "/users-cluster")
	t.Setenv("SIGNET_KEY_PASSPHRASE", "users-secret")
	helm, log := fakeHelm(t, "cat $6 >>$0.log\n"+prints)
	values, err := source.NewFile("prod.yaml", []byte("replicas: 7"))
	require.NoError(t, err)
	example{
		files:      chart,
		opts:       render.Options{Helm: helm, Values: []*source.File{values}, Set: []string{"a=b"}},
		want:       printed,
		unpinnable: "comes from a Helm chart",
	}.run(t)
	given, err := os.ReadFile(log)
	require.NoError(t, err)
	require.Regexp(t, `^template release-name /\S+/c --include-crds --values \S+ --set a=b --skip-schema-validation\n`,
		string(given))
	require.Contains(t, string(given), "replicas: 7")
	require.NotContains(t, string(given), "users-")
}

func TestCharts(t *testing.T) {
	with := func(script string) render.Options {
		helm, _ := fakeHelm(t, script)
		return render.Options{Helm: helm}
	}
	const old = `case "$*" in *--skip-schema*) echo "Error: unknown flag: --skip-schema-validation" >&2; exit 1; esac;`
	spelled := []string{"c/templates/pod.yaml:8: fixed:1 is not verified", "c/values.yaml:3: r.example/acme/app:1"}
	run(t, map[string]example{
		"no helm": {
			files:    chart.with(files{"c/extra.yaml": pod("x", "x:1")}),
			opts:     render.Options{Helm: "helm-of-no-release"},
			want:     []string{"c/Chart.yaml:1 ! not checked, since helm is not installed", "c/extra.yaml:6 x:1"},
			warnings: spelled,
		},
		"named": {files: chart, path: "c/Chart.yaml", opts: with(prints), want: printed},
		"switched off, without a tag": {
			files:    chart.with(files{"c/templates/off.yaml": pod("o", "acme/tools", "acme/{{ .Values.name }}")}),
			opts:     with(prints),
			want:     printed,
			warnings: []string{"c/templates/off.yaml:6: acme/tools is not verified"},
		},
		"failure": {
			files:    chart,
			opts:     with("echo 'WARNING: x\nError: a name is required\n\nUse --debug' >&2; exit 1"),
			want:     []string{"c/Chart.yaml:1 ! does not render: a name is required"},
			warnings: spelled,
		},
		"an old helm": {files: chart, opts: with(old + prints), want: printed},
		"an old helm and a schema": {
			files:    chart.with(files{"c/charts/db/values.schema.json": "{}"}),
			opts:     with(old + prints),
			want:     []string{"c/Chart.yaml:1 ! before 3.16"},
			warnings: spelled,
		},
		"a link out of the repository": {
			files:    chart.with(files{"c/charts/db/token": "-> ../../../../token", "../token": "opensesame"}),
			opts:     with(prints),
			want:     []string{"c/Chart.yaml:1 ! the link token leads out"},
			warnings: spelled,
		},
		"a link to git's own files": {
			files:    chart.with(files{"c/token": "-> ../.git/config", ".git/config": "opensesame"}),
			opts:     with(prints),
			want:     []string{"c/Chart.yaml:1 ! the link token leads out"},
			warnings: spelled,
		},
		"a subchart's other files": {
			files: chart.with(files{"c/charts/db/examples/p.yaml": pod("x", "x:1")}),
			opts:  with(prints),
			want:  append([]string{"c/charts/db/examples/p.yaml:6 x:1"}, printed...),
		},
		"values that are not used": {
			files: chart.with(files{
				"c/values.yaml":      chart["c/values.yaml"] + "\nmetrics: {enabled: false, image: r.example/exporter}",
				"c/values-prod.yaml": "replicas: 2",
			}),
			opts:     with(prints),
			want:     printed,
			warnings: []string{"c/values-prod.yaml: the chart is not", "c/values.yaml:5: r.example/exporter"},
		},
	})
}

// archive packs files as helm package does.
func archive(t *testing.T, content files) string {
	var packed bytes.Buffer
	compressed := gzip.NewWriter(&packed)
	entries := tar.NewWriter(compressed)
	for name, text := range content {
		require.NoError(t, entries.WriteHeader(&tar.Header{Name: name, Size: int64(len(text))}))
		_, err := entries.Write([]byte(text))
		require.NoError(t, err)
	}
	require.NoError(t, errors.Join(entries.Close(), compressed.Close()))
	return packed.String()
}

func TestAnArchiveThatDoesNotRender(t *testing.T) {
	helm, _ := fakeHelm(t, "echo 'Error: nil pointer' >&2; exit 1")
	opts := render.Options{Helm: helm}
	shelf := files{
		"p.yaml":      pod("a", "a:1"),
		"old/x-1.tgz": archive(t, files{"x/Chart.yaml": "version: 1", "x/values.yaml": "image: r.example/x:1"}),
	}
	failed := []string{"p.yaml:6 a:1", "old/x-1.tgz:1 ! does not render: nil pointer"}
	run(t, map[string]example{
		"found": {
			files:    shelf,
			opts:     opts,
			want:     failed[:1],
			warnings: []string{"old/x-1.tgz:1: the images of this archive are not verified", "r.example/x:1 is not"},
		},
		"strict":      {files: shelf, opts: opts, strict: true, want: failed},
		"named":       {files: shelf, opts: opts, path: "old/x-1.tgz", want: failed[1:]},
		"with values": {files: shelf, opts: render.Options{Helm: helm, Set: []string{"a=b"}}, want: failed},
		"no helm": {
			files: shelf,
			opts:  render.Options{Helm: "helm-of-no-release"},
			want:  []string{"p.yaml:6 a:1", "old/x-1.tgz:1 ! helm is not installed"},
		},
	})
}

func TestUnreadableOutputNamesItsFile(t *testing.T) {
	helm, _ := fakeHelm(t, prints+"; printf '%s' '---\n# Source: app/crds/a.yaml\na:\n  {{- with .Values }}\n  b: c\n'")
	example{
		files: files{"Chart.yaml": "name: app\nversion: 1.0.0"},
		opts:  render.Options{Helm: helm},
		want:  []string{`Chart.yaml:1 ! renders from "app/crds/a.yaml" cannot be read`},
	}.run(t)
}

func TestImagesThatAreOffByDefault(t *testing.T) {
	helm, _ := fakeHelm(t, prints)
	opts := render.Options{Helm: helm}
	off := func(file, more string, warnings ...string) example {
		changed := chart.with(files{file: chart[file] + more})
		return example{files: changed, opts: opts, want: printed, warnings: warnings}
	}
	strict := off("c/values.yaml", "\nold: {image: 'db:1'}")
	strict.strict = true
	strict.want = append([]string{"c/values.yaml:5 db:1"}, printed...)
	overridden := off("c/charts/db/values.yaml", "\nold: {image: 'db:1'}\nx: {image: {repository: db, tag: '0'}}")
	overridden.opts.Set = []string{"a=b,db.old.image=db:2", "db.x.image.tag=2"}
	packed := archive(t, files{"x/Chart.yaml": "version: 1", "x/values.yaml": "a: 1\nimage: r.example/x:1"})
	run(t, map[string]example{
		"another tag": off("c/values.yaml", "\nold: {image: {repository: db, tag: '1'}}", "values.yaml:5: db:1 is not"),
		"by name":     off("c/values.yaml", "\nx: {image: {name: r.example/x, tag: '1'}}", ":5: r.example/x:1 is not"),
		"in a list":   off("c/values.yaml", "\nimages: [r.example/x:1]", ":5: r.example/x:1 is not"),
		"in a subchart": off("c/charts/db/values.yaml", "\nx: {image: 'r.example/x:1'}",
			"c/charts/db/values.yaml:3: r.example/x:1 is not verified: the chart does not deploy it"),
		"in an archive": off("c/charts/x-1.tgz", packed, "c/charts/x-1.tgz:1: r.example/x:1 is not"),
		"strict":        strict,
		"overridden":    overridden,
	})
}

func TestAChartInAGeneratorIsCheckedLikeAnyOther(t *testing.T) {
	helm, log := fakeHelm(t, prints)
	opts := render.Options{Helm: helm, EnableHelm: true}
	generator := func(rest string) files {
		return chart.with(files{"k/kustomization.yaml": "generators: ['{apiVersion: builtin, metadata: {name: g}, " +
			"kind: HelmChartInflationGenerator, chartHome: .., name: c" + rest + "}']"})
	}
	refused := []string{"k/kustomization.yaml:1 ! does not build"}
	run(t, map[string]example{
		"a link": {
			files: generator("").with(files{"c/token": "-> ../../token", "../token": "opensesame"}),
			path:  "k",
			opts:  opts,
			want:  refused,
		},
		"a name that helm takes for two": {
			files: generator(`, additionalValuesFiles: ["a,/b.yaml"]`).with(files{"k/a,/b.yaml": "a: 1"}),
			path:  "k",
			opts:  opts,
			want:  refused,
		},
	})
	require.NoFileExists(t, log)

	spy(t, "version-manager")
	opts.Helm, _ = fakeHelm(t, "version-manager || exit\n"+prints)
	require.Len(t, example{files: generator(""), path: "k", opts: opts}.read(t).Images, 3, "helm has its PATH")
}

func TestKustomizationsInflateOnlyLocalChartsWhenAsked(t *testing.T) {
	helm, log := fakeHelm(t, prints)
	inflates := chart.with(files{"k/kustomization.yaml": "helmGlobals: {chartHome: ..}\nhelmCharts: [{name: c}]"})
	asked := render.Options{Helm: helm, EnableHelm: true}
	const pull = "{apiVersion: builtin, kind: HelmChartInflationGenerator, metadata: {name: g}, name: x, repo: oci://r}"
	run(t, map[string]example{
		"not asked": {
			files: inflates,
			path:  "k",
			opts:  render.Options{Helm: helm},
			want:  []string{"k/kustomization.yaml:2 ! not inflated"},
		},
		"remote": {
			files: files{"kustomization.yaml": "helmCharts: [{name: x, repo: oci://r}]"},
			opts:  asked,
			want:  []string{"kustomization.yaml:1 ! not in the repository"},
		},
		"remote in a generator": {
			files: files{"kustomization.yaml": "generators: ['" + pull + "']"},
			opts:  asked,
			want:  []string{"kustomization.yaml:1 ! fetches nothing"},
		},
	})
	require.NoFileExists(t, log)
	var references []string
	for _, image := range (example{files: inflates, opts: asked}).read(t).Images {
		references = append(references, image.Reference)
	}
	require.Equal(t, []string{"r.example/acme/app:1", "fixed:1", "db:2"}, references)
}

func TestRejectedValuesHaveTheUsersName(t *testing.T) {
	helm, _ := fakeHelm(t, `echo "Error: failed to parse $8: no map" >&2; exit 1`)
	good, err := source.NewFile("common.yaml", []byte("replicas: 7"))
	require.NoError(t, err)
	bad, err := source.NewFile("prod.yaml", []byte("- 7"))
	require.NoError(t, err)
	example{
		files:    chart,
		opts:     render.Options{Helm: helm, Values: []*source.File{good, bad}},
		want:     []string{"c/Chart.yaml:1 ! failed to parse prod.yaml: no map"},
		warnings: []string{"c/templates/pod.yaml:8: fixed:1 is not verified", "c/values.yaml:3: r.example/acme/app:1"},
	}.run(t)
}
