package workload_test

import (
	"testing"

	"github.com/signet-oci/signet/cmd/internal/workload"
)

// pod takes three lines, and container five.
const (
	pod       = "apiVersion: v1\nkind: Pod\nspec:\n"
	container = pod + "  containers:\n  - name: a\n"
	resource  = "apiVersion: acme.example/v1\nkind: Thing\nspec:\n"
)

func manifest(content string, want ...string) example { return one("k.yaml", content, want...) }

func TestEveryPlaceInAnObject(t *testing.T) {
	examples := map[string]example{
		"pod": manifest(pod+`  initContainers: [{name: i, image: init:1§}]
  containers:
  - image: app:1§ # the app
    env: [{name: image, value: no:1}]
  - image: app§
  ephemeralContainers:
  - image: debug:1§
  volumes:
  - image: {reference: data:1§, pullPolicy: Always}
  - csi: {volumeAttributes: {image: no:2}}
status:
  containerStatuses: [{image: no:3}]
  claims: [{containers: [app]}]
`, "k.yaml:4 init:1", "k.yaml:6 app:1", "k.yaml:8 app", "k.yaml:10 debug:1", "k.yaml:12 data:1").
			guessing("k.yaml:7 no:1"),
		"cron job": manifest(
			"apiVersion: batch/v1\nkind: CronJob\n"+
				"spec: {jobTemplate: {spec: {template: {spec: {containers: [{image: a:1§}]}}}}}",
			"k.yaml:3 a:1",
		),
		"documents and decoys": manifest(`---
# empty
---
apiVersion: v1
kind: ConfigMap
metadata: {labels: {image: no}, annotations: {containers: no}}
data: {image: no:1, containers: "no", note: "{{ .Alert }}"}
...
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
spec: {versions: [{schema: {openAPIV3Schema: {default: {image: no:2, containers: [{image: no:3}]}}}}]}
---
`+container+"    image: a:1§\n", "k.yaml:19 a:1").guessing("k.yaml:7 no:1", "k.yaml:12 no:2", "k.yaml:12 no:3"),
		"lists": manifest(`apiVersion: v1
kind: List
items:
- {apiVersion: v1, kind: PodList, items: [{spec: {containers: [{image: a:1§}, {image: b:1§}]}}]}
`, "k.yaml:4 a:1", "k.yaml:4 b:1"),
		"custom resource": manifest(resource+
			`  roles: [{pools: {x: {template: {spec: {containers: [{name: patch}, {image: deep:1§}]}}}}}]
  image: own:1§
  steps: [{image: step§}]
  imageName: db:16§
  osImage: ubuntu
  bootImage: https://acme.example/disk
  selector: {image: no}
  containers: 3
  volumes: [{image: {reference: data:1§}}, {rbd: {image: disk}}]
status: {image: no:1}
`, "k.yaml:4 deep:1", "k.yaml:5 own:1", "k.yaml:6 step", "k.yaml:7 db:16", "k.yaml:12 data:1"),
		"a stray kind hides nothing": {
			files: files{"k.yaml": pod + "  apiVersion: v1\n  kind: Policy\n  containers: [{image: a:1}]"},
			opts:  workload.Options{IgnoredKinds: []string{"Policy"}},
			want:  []string{"k.yaml:6 a:1"},
		},
		"ignored kind": {
			files:    files{"k.yaml": resource + "  containers: [{image: '*'}]\n---\n" + container + "    image: a:1"},
			opts:     workload.Options{IgnoredKinds: []string{"Thing"}},
			want:     []string{"k.yaml:11 a:1"},
			warnings: []string{"k.yaml:1: the Thing is not read"},
		},
		"release of a chart": {
			files: files{
				"k.yaml": "apiVersion: helm.toolkit.fluxcd.io/v2\nkind: HelmRelease\n" +
					"---\n" + container + "    image: a:1",
			},
			want:     []string{"k.yaml:9 a:1"},
			warnings: []string{"what this HelmRelease deploys"},
		},
		"no kind": manifest("spec: {containers: [{image: a:1§}]}", "k.yaml:1 a:1"),
	}
	kinds := []string{"Deployment", "StatefulSet", "DaemonSet", "ReplicaSet", "ReplicationController", "Job"}
	for _, kind := range kinds {
		examples[kind] = manifest(
			"apiVersion: apps/v1\nkind: "+kind+"\nspec: {template: {spec: {containers: [{image: a:1§}]}}}",
			"k.yaml:3 a:1",
		)
	}
	run(t, examples)
}

func TestAnchorsAndMerges(t *testing.T) {
	const base = "x: &base {image: base:1}\ny: &other {image: other:1}\n" + pod + "  containers:\n"
	run(t, map[string]example{
		"pinned once": manifest(
			pod+"  containers:\n  - image: &i a:1§\n  - image: *i\n  initContainers: [{image: *i}]",
			"k.yaml:5 a:1",
		),
		"merged":           manifest(base+"  - <<: *base", "k.yaml:1 base:1").guessing("k.yaml:2 other:1"),
		"first merge wins": manifest(base+"  - <<: [*other, *base]", "k.yaml:2 other:1").guessing("k.yaml:1 base:1"),
		"overridden": manifest(base+"  - <<: *base\n    image: own:1§", "k.yaml:8 own:1").
			guessing("k.yaml:1 base:1", "k.yaml:2 other:1"),
		"parsers disagree": manifest(base+"  - image: own:1\n    <<: *base", "k.yaml:7 own:1", "k.yaml:1 base:1").
			guessing("k.yaml:2 other:1"),
		"alias for a key": manifest("x: &k image\n"+container+"    *k : a:1§", "k.yaml:7 a:1"),
		"own anchor":      manifest("a: &a [*a]", "k.yaml:1 ! inside its own anchor"),
		"merged string":   manifest("a:\n  <<: b", "k.yaml:2 ! needs a mapping"),
	})
}

func TestSpellings(t *testing.T) {
	run(t, map[string]example{
		"quotes": manifest(
			pod+`  containers: [{image: "a:1§"}, {'image': 'b:1§' }]`,
			"k.yaml:4 a:1",
			"k.yaml:4 b:1",
		),
		"non-ASCII before": manifest(pod+`  containers: [{name: "é✓😀", image: a:1§}]`, "k.yaml:4 a:1"),
		"legacy comment":   manifest("# caf\xe9\n"+pod+"  containers: [{name: \xe9, image: a:1§}]", "k.yaml:5 a:1"),
		"other breaks":     manifest("a: \"x\u2028y\u0085z\"\n"+container+"    image: a:1§", "k.yaml:7 a:1"),
		"folded":           manifest(container+"    image: >- # a:1\n      a:1§\n", "k.yaml:6 a:1"),
		"literal":          manifest(container+"    image: |\n      a:1§\n\n", "k.yaml:6 a:1"),
		"next line":        manifest(container+"    image: &a !!str # a:1\n      a:1§", "k.yaml:6 a:1"),
		"escapes":          manifest(container+"    image: \"a\\x3a\\\n      \\u0031§\"", "k.yaml:6 a:1"),
		"joined files": manifest(
			"\ufeff"+container+"    image: a:1§\n---\n"+
				"\ufeff{apiVersion: v1, kind: Pod, spec: {containers: [{image: b:1§}]}}",
			"k.yaml:6 a:1",
			"k.yaml:8 b:1",
		),
		"pinned already": manifest(
			container+"    image: a:1@sha256:00\n  - image: b:1§",
			"k.yaml:6 a:1@sha256:00",
			"k.yaml:7 b:1",
		),
		"JSON": one("k.json", "{\n"+
			"\t\"n\": \"\\ud83d\\ude00\", \"apiVersion\": \"v1\", \"kind\": \"Pod\",\n"+
			"\t\"spec\": {\"containers\": [{\"\\u0069mage\":\"r\\/a:\\u0031§\"}]}}",
			"k.json:3 r/a:1"),
		"JSON stream and array": one(
			"k.json",
			`{"containers":[{"image":"a:1§"}]}`+"\n"+`[{"containers":[{"image":"b:1§"}]}]`,
			"k.json:1 a:1",
			"k.json:2 b:1",
		),
		"JSON, then YAML": one(
			"k",
			`{"containers":[{"image":"a:1§"},]}`+"\n---\ncontainers: [{image: b:1§}]",
			"k:1 a:1",
			"k:3 b:1",
		),
	})
}

func TestObjectsThatCannotBeWorkedOut(t *testing.T) {
	run(t, map[string]example{
		"bare template": manifest(container+"    image: {{ .Values.image }}", "k.yaml:6 ! unrendered template"),
		"quoted template": manifest(
			container+"    image: \"{{ .Values.image }}:1\"\n  - image: b:1",
			"k.yaml:6 ! unrendered template",
			"k.yaml:7 b:1",
		),
		"template of lines": manifest(
			container+"    image: a:1\n  {{- include \"sidecar\" . }}\n",
			"k.yaml:7 ! unrendered template",
		),
		"template of list": manifest(pod+"  containers: {{ toYaml .Values.c }}", "k.yaml:4 ! unrendered template"),
		"template of spec": manifest(resource+"  template: {{ toYaml .Values.c }}", "k.yaml:4 ! unrendered template"),
		"template of all":  manifest("{{ include \"pod\" . }}", "k.yaml:1 ! unrendered template"),
		"variable":         manifest(container+"    image: a:${TAG}", "k.yaml:6 ! variable"),
		"null":             manifest(container+"    image:\n\n    x: y", "k.yaml:6 ! must be a string, but is empty"),
		"empty":            manifest(container+"    image: ''", "k.yaml:6 ! is empty"),
		"number":           manifest(container+"    image: 1.10", "k.yaml:6 ! must be a string"),
		"list":             manifest(container+"    image: [a]", "k.yaml:6 ! but is a list"),
		"base64 value":     manifest(container+"    image: !!binary YTox", "k.yaml:6 ! must be a string"),
		"base64 key":       manifest(container+"    !!binary aW1hZ2U=: a:1", "k.yaml:6 ! !!binary"),
		"absent": manifest(container+"    Image: a:1", `k.yaml:5 ! "a" has no image`).
			guessing("k.yaml:6 a:1"),
		"not a list":  manifest(pod+"  containers: {image: a:1}", "k.yaml:4 ! must be a list"),
		"bare volume": manifest(pod+"  volumes: [{image: a:1}]", "k.yaml:4 ! no reference"),
		"duplicate": manifest(
			container+"    image: a:1\n    'image': b:1",
			"k.yaml:7 ! duplicate of the one at k.yaml:6",
		),
		"duplicate in JSON": one("k.json", "{\"image\": 1,\n\"\\u0069mage\": 2}", "k.json:2 ! duplicate"),
		"cut JSON":          one("k.json", "{\"containers\":\n[{\"image\": \"a:1\"}", "k.json:2 ! invalid JSON"),
		"tabs":              manifest(pod+"  x:\n\tcontainers: []", "k.yaml:5 ! indented with a tab"),
		"fence":             one("k", "```yaml\n"+pod+"```", "k:1 ! Markdown fence"),
		"no-break space":    manifest(container+"    image:\u00a0a:1\n    x: y", "k.yaml:6 ! no-break space"),
		"comment in JSON":   one("k.json", "// note\n{\n\"kind\": \"Pod\"}", "k.json:1 ! // comment"),
		"other syntax":      manifest(pod+"  a: b: c", "k.yaml:4 ! invalid YAML"),
		"stray text": one(
			"k",
			"Release installed\n---\n"+container+"    image: a:1",
			"k:1 ! must be a mapping",
			"k:8 a:1",
		),
	})
}
