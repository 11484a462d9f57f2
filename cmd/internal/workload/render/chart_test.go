package render_test

import (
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
		"values that are not used": {
			files: chart.with(files{
				"c/values.yaml":      chart["c/values.yaml"] + "\nmetrics: {enabled: false, image: r.example/exporter}",
				"c/values-prod.yaml": "replicas: 2",
			}),
			opts:     with(prints),
			want:     printed,
			warnings: []string{"c/values.yaml:5: this image is not verified", "c/values-prod.yaml: the chart is not"},
		},
	})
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
