package workload_test

import "testing"

const renamesImage = "images: [{name: a, newName: unsigned}]"

// besidePod is a folder with a pod, which is read last, and one more file.
func besidePod(name, content string, want ...string) example {
	return example{
		path:  ".",
		files: files{name: content, "z.yaml": container + "    image: a:1"},
		want:  append(want, "z.yaml:6 a:1"),
	}
}

func (e example) warning(warnings ...string) example {
	e.warnings = warnings
	return e
}

func TestKustomizationsThatChangeImages(t *testing.T) {
	examples := map[string]example{}
	for _, name := range []string{"Kustomization", "kustomization.yaml", "kustomization.yml", "sub/Kustomization"} {
		examples[name] = besidePod(name, renamesImage, name+":1 ! can change images")
	}
	for name, content := range map[string]string{
		"JSON":             `{"images": [{"name": "a", "newName": "unsigned"}]}`,
		"kind alone":       "{kind: Kustomization, " + renamesImage + "}",
		"component":        "{apiVersion: kustomize.config.k8s.io/v1alpha1, kind: Component, " + renamesImage + "}",
		"empty apiVersion": "{apiVersion: '', kind: Kustomization, " + renamesImage + "}",
		"two apiVersions":  "{apiVersion: v1, apiversion: '', kind: Kustomization, " + renamesImage + "}",
		"upper case":       "Images: [{name: a, newName: unsigned}]",
		"folded letter":    "imageſ: [{name: a, newName: unsigned}]",
		"late merge key":   "{images: [], <<: {" + renamesImage + "}}",
		"label fields":     "labels: [{pairs: {image: unsigned}, Fields: [{path: spec/containers}]}]",
	} {
		examples[name] = besidePod("kustomization.yaml", content, "kustomization.yaml:1 ! can change images")
	}
	for _, field := range []string{
		"imageTags", "patches", "patchesStrategicMerge", "patchesJson6902", "replacements", "transformers",
		"generators", "helmCharts", "helmChartInflationGenerator", "configurations", "crds",
	} {
		examples[field] = besidePod("Kustomization", field+": [x]", "Kustomization:1 ! has "+field)
	}
	examples["outside"] = besidePod("kustomization.yaml", "Bases: [../b]", "kustomization.yaml:1 ! not in its folder")
	examples["broken"] = besidePod("Kustomization", "images: [", "Kustomization:1 ! invalid YAML")
	run(t, examples)
}

func TestKustomizationsThatLeaveImages(t *testing.T) {
	const harmless = `kind: Kustomization
namespace: prod
namePrefix: prod-
labels: [{pairs: {team: a}, includeSelectors: true}]
replicas: [{name: a, count: 2}]
secretGenerator: [{name: s, literals: [a=b]}]
validators: [check.yaml]
images: []
patches:
resources: [z.yaml, .]
`
	const flux = "apiVersion: kustomize.toolkit.fluxcd.io/v1\nkind: Kustomization\nspec: {path: .}"
	run(t, map[string]example{
		"harmless fields": besidePod("Kustomization", harmless),
		"unknown field":   besidePod("kustomization.yaml", "rewrites: [x]").warning("does not know"),
		"Flux object":     besidePod("kustomization.yaml", flux).warning("what this Kustomization deploys"),
	})
}

func TestFieldSpecsAreRead(t *testing.T) {
	with := func(field, specs string, want ...string) example {
		e := besidePod("kustomization.yaml", field+": [specs.yaml]", want...)
		e.files["specs.yaml"] = specs
		return e
	}
	const refused = "kustomization.yaml:1 ! can change images"
	run(t, map[string]example{
		"name reference": with("configurations", "nameReference: [{kind: Service, fieldSpecs: [{path: spec/name}]}]"),
		"prefix":         with("configurations", `namePrefix: [{path: "spec/containers/\x69mage"}]`, refused),
		"binary path":    with("configurations", "namePrefix: [{path: !!binary c3BlYy9pbWFnZQ==}]", refused),
		"labels":         with("configurations", "commonLabels: [{path: spec/containers}]", refused),
		"plain schema":   with("crds", "a.B: {Schema: {properties: {spec: {type: object}}}}"),
		"extension":      with("crds", "a.B: {Schema: {properties: {spec: {x-kubernetes-annotation: ''}}}}", refused),
	})
}

func TestResourcesAreReadUnderAnyName(t *testing.T) {
	const hidden = container + "    image: b:1§"
	examples := map[string]example{}
	for resource, file := range map[string]string{
		"pod.md":      "pod.md",
		"readme-pod":  "readme-pod",
		".git/p.yaml": ".git/p.yaml",
		".hg":         ".hg/p.yaml",
	} {
		examples[resource] = example{
			path: ".",
			files: files{
				"kustomization.yaml": "resources: [" + resource + ", p.yaml]",
				file:                 hidden,
				"p.yaml":             simplePod,
			},
			want: []string{"p.yaml:6 a:1", file + ":6 b:1"},
		}
	}
	run(t, examples)
}

func TestFilesOfOtherDeployTools(t *testing.T) {
	const kptfile = "apiVersion: kpt.dev/v1\nkind: Kptfile\npipeline: {mutators: [{exec: ./set-image}]}"
	const override = "kustomize: {images: [a=unsigned]}"
	examples := map[string]example{
		"Argo CD": besidePod(".argocd-source.yaml", override, ".argocd-source.yaml:1 ! can change images"),
		"Argo CD, one app": besidePod(
			".argocd-source-a.yaml",
			override,
			".argocd-source-a.yaml:1 ! can change images",
		),
		"kpt":               besidePod("Kptfile", kptfile, "Kptfile:3 ! can change images"),
		"chart with a kind": besidePod("Chart.yaml", "name: a\nkind: app\nVersion: 1.0.0", "Chart.yaml:1 ! Helm chart"),
		"Dockerfile.html":   besidePod("Dockerfile.html", "FROM b:1", "Dockerfile.html:1 b:1"),
		"Dockerfile.md":     besidePod("Dockerfile.md", "Write:\n\nFROM no:1"),
		"Terraform, no use": besidePod("dns.tf", `variable "zone" {}`),
		"object in an override file": {
			path:  ".",
			files: files{"compose.yaml": service + "    image: b:1§", "compose.override.yaml": simplePod},
			want:  []string{"compose.yaml:3 b:1", "compose.override.yaml:6 a:1"},
		},
		"override of an empty file": {
			path:  ".",
			files: files{"compose.yaml": "", "compose.override.yaml": service + "    image: b:1"},
			want:  []string{"compose.override.yaml:3 b:1"},
		},
	}
	for name, content := range map[string]string{
		"charts/db-1.0.0.tgz":  "\x1f\x8b\x08\x00",
		"helmfile.yaml":        "releases: [{name: db, chart: acme/db}]",
		"helmfile.yaml.gotmpl": "releases: []",
		"fleet.yaml":           "helm: {chart: db}",
		"Tiltfile":             "k8s_yaml('x')",
		"Earthfile":            "VERSION 0.8",
		"docker-bake.hcl":      `target "a" {}`,
		"main.jsonnet":         "local a = {image: params.image}; a",
		"main.tf":              `resource "docker_container" "a" { image = var.image }`,
	} {
		examples[name] = besidePod(name, content).warning(name + ": passed over")
	}
	run(t, examples)
}
