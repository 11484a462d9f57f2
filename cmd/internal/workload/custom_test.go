package workload_test

import "testing"

func TestCustomResourcesAsPeopleWriteThem(t *testing.T) {
	object := func(apiVersion, spec string) string {
		return "{apiVersion: " + apiVersion + ", kind: K, spec: " + spec + "}\n---\n"
	}
	run(t, map[string]example{
		"blocks about images": manifest(resource+`  agent: {image: {name: agent:7§, pullPolicy: Always}}
  broker: {image: {application: broker:7§, init: init:2§}}
  proxy: {image: {name: r.example/proxy§}}
  images: [cached:1§, {glob: "r.example/*"}, {image: plain§}, {labels: {a: no:1}}]
  docker_image: snake:1§
  sidecarImage: r.example/sidecar§
  data: {image: store:1§, logo: {image: "{{ .logo }}"}}
`, "k.yaml:4 agent:7", "k.yaml:5 broker:7", "k.yaml:5 init:2", "k.yaml:6 r.example/proxy",
			"k.yaml:7 cached:1", "k.yaml:7 plain",
			"k.yaml:8 snake:1", "k.yaml:9 r.example/sidecar", "k.yaml:10 store:1"),
		"in parts": manifest(resource+`  a: {baseImage: acme/db}
  b: {image: r.example/b, version: v2}
  c: {image: {name: r.example/c, version: v2}}
  dbImageSpec: {repository: acme/db, versionTag: "7"}
  image: whole:1§
`, "k.yaml:8 whole:1").
			guessing("k.yaml:5 r.example/b:v2", "k.yaml:6 r.example/c:v2", "k.yaml:7 acme/db:7").
			warning("k.yaml:4: the image acme/db is not verified, and cannot be worked out: it is given in parts"),
		"other images": manifest(object("pkg.crossplane.io/v1", "{package: provider:1§}")+
			object("bitnami.com/v1alpha1", "{encryptedData: {image: AgBy3i4O==}}")+
			object("image.toolkit.fluxcd.io/v1", "{image: r.example/watched}")+
			object(
				"acme.example/v1",
				`{image: "https://acme.example/logo.png", icon: {image: /logo.svg}, `+
					`vmImage: "Canonical:Ubuntu:22:latest", sourceImage: projects/a/images/b}`,
			),
			"k.yaml:1 provider:1"),
		"watched images": besidePod("k.yaml", object("argocd-image-updater.argoproj.io/v1alpha1",
			"{applicationRefs: [{images: [{alias: b, imageName: 'acme/b:1.x'}]}]}")).guessing("k.yaml:1 acme/b:1.x"),
		"remote task": {
			files:    files{"k.yaml": resource + "  steps: [{image: a:1}]\n  taskRef: {resolver: git}"},
			want:     []string{"k.yaml:4 a:1"},
			warnings: []string{"k.yaml:5: the images of what this taskRef fetches"},
		},
	})
}

func TestManifestsInStrings(t *testing.T) {
	run(t, map[string]example{
		"workflow": manifest(resource+`  podSpecPatch: '{"containers":[{"name":"main","image":"patch:1§"}]}'
  a: {podSpecPatch: "{\"containers\":[{\"image\":\"escaped:1§\"}]}"}
  b: {podSpecPatch: "{{inputs.parameters.resources}}"}
  resource:
    manifest: |
      apiVersion: batch/v1
      kind: Job
      metadata:
        name: {{workflow.name}}-job
      spec:
        containers:
        - image: job:1§
`, "k.yaml:4 patch:1", "k.yaml:5 escaped:1", "k.yaml:15 job:1"),
		"parameter": manifest(resource+"  manifest: 'containers: [{image: a:{{tag}}}]'", "k.yaml:4 ! variable"),
		"broken":    manifest(resource+"  manifest: 'containers: [{image: a'", "k.yaml:4 ! cannot be read"),
		"anchor":    manifest(resource+"  manifest: 'containers: [&a {image: a}]'", "k.yaml:4 ! has an anchor"),
		"nested": manifest(
			resource+`  manifest: '{apiVersion: a/v1, kind: K, manifest: "image: a"}'`,
			"k.yaml:4 ! inside another",
		),
	})
}

func TestRepeatedKeys(t *testing.T) {
	run(t, map[string]example{
		"labels": manifest(container+"    image: a:1§\nmetadata: {labels: {app: a, app: b}}", "k.yaml:6 a:1"),
		"both are read": manifest(
			pod+"  containers: [{image: a:1§}]\n  containers: [{image: b:1§}]",
			"k.yaml:4 a:1",
			"k.yaml:5 b:1",
		),
		"two objects": manifest(container+"    image: a:1\nspec: {}", "k.yaml:7 ! duplicate"),
		"Compose":     one("c.yml", "services:\n  a: {image: a}\n  a: {image: b}", "c.yml:3 ! duplicate"),
	})
}
