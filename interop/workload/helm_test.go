package workload_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	peers "github.com/signet-oci/signet/internal/testkit/peer"
)

func podTemplate(name, annotations, image string) string {
	return fmt.Sprintf("apiVersion: v1\nkind: Pod\nmetadata:\n  name: %s\n  annotations: {%s}\n"+
		"spec:\n  containers:\n  - name: c\n    image: %s\n", name, annotations, image)
}

// chartWith gives a chart with a subchart, a library, a hook and a test.
func chartWith(more map[string]string) map[string]string {
	files := map[string]string{
		"c/Chart.yaml": "apiVersion: v2\nname: app\nversion: 1.0.0\nappVersion: '1.4'\ndependencies:\n" +
			"- {name: db, version: 1.0.0, condition: db.enabled}\n- {name: lib, version: 1.0.0}",
		"c/values.yaml":               "db: {enabled: true}\nimage:\n  repository: r.example/app\n  tag: ''",
		"c/templates/NOTES.txt":       "Run it with image: {{ .Release.Name }}",
		"c/templates/app.yaml":        podTemplate("app", "", `{{ include "lib.image" . }}`),
		"c/templates/hook.yaml":       podTemplate("hook", "helm.sh/hook: pre-install", "migrate:1"),
		"c/templates/tests/t.yaml":    podTemplate("test", "helm.sh/hook: test", "curl:{{ .Chart.Version }}"),
		"c/charts/db/Chart.yaml":      "apiVersion: v2\nname: db\nversion: 1.0.0",
		"c/charts/db/values.yaml":     "image: db:16",
		"c/charts/db/templates/p.yml": podTemplate("db", "", "{{ .Values.image }}"),
		"c/charts/lib/Chart.yaml":     "apiVersion: v2\nname: lib\nversion: 1.0.0\ntype: library",
		"c/charts/lib/templates/_i.tpl": `{{ define "lib.image" }}{{ .Values.image.repository }}:` +
			`{{ .Values.image.tag | default .Chart.AppVersion }}{{ end }}`,
	}
	maps.Copy(files, more)
	return files
}

func TestChartsAgainstHelm(t *testing.T) {
	helm := tool(t, "cluster", "helm")
	const values = "db: {image: 'db:17'}"
	writeTree(t, chartWith(map[string]string{"prod.txt": values}))
	file, err := source.NewFile("prod.txt", []byte(values))
	require.NoError(t, err)

	in, got := rendered(t, "c", render.Options{Helm: helm})
	require.Equal(t, printedImages(t, helm, "template", "c"), got)
	require.Empty(t, in.Warnings)
	places := map[string]string{}
	for _, image := range in.Images {
		places[image.Reference] = image.Place.String()
	}
	require.Equal(t, map[string]string{
		"r.example/app:1.4": "c/values.yaml:3",
		"db:16":             "c/charts/db/values.yaml:1",
		"migrate:1":         "c/templates/hook.yaml:9",
		"curl:1.0.0":        "c/templates/tests/t.yaml:9",
	}, places)

	for _, setting := range []string{"image.tag=2", "db.enabled=false,image.repository=other", "db.image=db:18"} {
		_, got = rendered(t, "c", render.Options{Helm: helm, Values: []*source.File{file}, Set: []string{setting}})
		require.Equal(t, printedImages(t, helm, "template", "c", "--values", "prod.txt", "--set", setting), got)
	}

	peers.Run(t, ".", helm, "package", "c", "--destination", "packed")
	peers.Run(t, ".", helm, "package", "c/charts/lib", "--destination", "packed")
	for _, path := range []string{"packed", "packed/app-1.0.0.tgz"} {
		_, got = rendered(t, path, render.Options{Helm: helm})
		require.Equal(t, printedImages(t, helm, "template", "c"), got)
	}

	peers.Run(t, ".", helm, "package", "c/charts/db", "--destination", "c/charts")
	require.NoError(t, os.RemoveAll("c/charts/db"))
	_, got = rendered(t, "c", render.Options{Helm: helm})
	require.Equal(t, printedImages(t, helm, "template", "c"), got)
}

func TestHelmFetchesNothing(t *testing.T) {
	helm := tool(t, "cluster", "helm")
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		fmt.Fprint(w, "{}")
	}))
	defer server.Close()
	writeTree(t, chartWith(map[string]string{
		"c/values.schema.json": `{"$ref": "` + server.URL + `/schema.json"}`,
		"d/Chart.yaml": "apiVersion: v2\nname: d\nversion: 1.0.0\n" +
			"dependencies: [{name: db, version: 1.0.0, repository: '" + server.URL + "'}]",
	}))
	_, got := rendered(t, "c", render.Options{Helm: helm})
	in, err := workload.Read([]string{"d"}, workload.Options{Render: render.Options{Helm: helm}})
	require.NoError(t, err)
	require.ErrorContains(t, in.Images[0].Err, "its dependencies db are not in charts/")
	require.Zero(t, requests.Load())

	require.Equal(t, printedImages(t, helm, "template", "c"), got)
	require.NotZero(t, requests.Load(), "helm by itself fetches the schema")
}

func TestAFoundChartIsRenderedWithoutItsMissingDependencies(t *testing.T) {
	opts := workload.Options{Render: render.Options{Helm: tool(t, "cluster", "helm")}}
	const description = "apiVersion: v2\nname: d\nversion: 1.0.0\ndependencies:\n" +
		"- {name: db, version: 1.0.0, alias: store}\n- {name: common, version: 2.0.0}"
	const pod = "apiVersion: v1\nkind: Pod\nspec: {containers: [{name: a, image: '%s'}]}"
	writeTree(t, map[string]string{
		"apps/own/Chart.yaml":          description,
		"apps/own/values.yaml":         "image: r.example/own:1",
		"apps/own/templates/pod.yaml":  fmt.Sprintf(pod, "{{ .Values.image }}"),
		"needy/app/Chart.yaml":         description,
		"needy/app/templates/pod.yaml": fmt.Sprintf(pod, `{{ include "common.image" . }}`),
	})
	in, err := workload.Read([]string{"apps"}, opts)
	require.NoError(t, err)
	require.Len(t, in.Images, 2)
	require.ErrorContains(t, in.Images[0].Err, "its dependencies db, common are not in charts/")
	require.NoError(t, in.Images[1].Err)
	require.Equal(t, "apps/own/values.yaml:1 r.example/own:1", in.Images[1].Place.String()+" "+in.Images[1].Reference)
	require.Empty(t, in.Warnings)
	require.NoDirExists(t, "apps/own/charts")

	for path, strict := range map[string]bool{"apps": true, "apps/own": false, "needy": false} {
		opts.Strict = strict
		in, err := workload.Read([]string{path}, opts)
		require.NoError(t, err)
		require.ErrorContains(t, in.Images[0].Err, "its dependencies db, common are not in charts/", path)
	}
}

func TestInflatedChartsAgainstKustomize(t *testing.T) {
	helm := tool(t, "cluster", "helm")
	kustomize := tool(t, "kustomize", "kustomize")
	opts := render.Options{Kustomize: peers.Build(t, "signet-kustomize"), Helm: helm, EnableHelm: true}
	writeTree(t, chartWith(map[string]string{
		"kustomization.yaml": "helmGlobals: {chartHome: .}\nimages: [{name: db, newTag: '19'}]\n" +
			"helmCharts: [{name: c, releaseName: r, valuesInline: {image: {tag: '3'}}}]",
	}))
	_, got := rendered(t, ".", opts)
	require.Equal(t, printedImages(t, kustomize, "build", "--enable-helm", "--helm-command", helm), got)
}

func TestArgoValuesAgainstHelm(t *testing.T) {
	helm := tool(t, "cluster", "helm")
	writeTree(t, chartWith(map[string]string{
		"c/prod.yaml": "image: {repository: prod, tag: '1'}\ndb: {image: 'db:1'}",
		"app.yaml": `apiVersion: argoproj.io/v1alpha1
kind: Application
spec:
  source:
    path: c
    helm:
      valueFiles: [prod.yaml]
      valuesObject: {image: {tag: '1.10'}, db: {enabled: true}}
      parameters: [{name: db.image, value: 'db:2'}]`,
	}))
	in, err := workload.Read([]string{"."}, workload.Options{Render: render.Options{Kustomize: "unused", Helm: helm}})
	require.NoError(t, err)
	var got []string
	for _, image := range in.Images {
		if image.RenderedBy != "" {
			got = append(got, image.Reference)
		}
	}
	want := printedImages(t, helm, "template", "c", "-f", "c/prod.yaml", "--set", "image.tag=1.10,db.image=db:2")
	require.Equal(t, want, set(got))
}
