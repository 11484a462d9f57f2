package workload_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
)

func TestImagesOutsideImageFields(t *testing.T) {
	const operator = container + `    image: a:1§
    env:
    - {name: RELATED_IMAGE_DB, value: postgres:16§}
    - {name: SIDECAR, value: r.example/sidecar:2§}
    - {name: DB, value: db:5432}
    - {name: IMAGE_REGISTRY_AUTH, value: ann:opensesame}
    args: [--helper-image=helper:3§, --init-image, init:4§, --listen=localhost:80, --taint=a.example/gpu:NoSchedule]
---
apiVersion: v1
kind: ConfigMap
data:
  runnerImage: runner:5§
  config.toml: |
    # image = "old:1"
    image = "job:6§"
    url = "https://r.example/v2:1"
`
	guesses := []string{
		"k.yaml:8 postgres:16", "k.yaml:9 r.example/sidecar:2", "k.yaml:12 helper:3", "k.yaml:12 init:4",
		"k.yaml:17 runner:5", "k.yaml:20 job:6",
	}
	run(t, map[string]example{
		"warned of": manifest(strings.ReplaceAll(operator, mark, ""), "k.yaml:6 a:1").guessing(guesses...),
		"strict": manifest(operator, append([]string{"k.yaml:6 a:1"}, guesses...)...).
			with(workload.Options{Strict: true}),
		"strict, with a variable": manifest(resource+"  args: ['ghcr.io/a/b:$V']", "k.yaml:4 ! has a variable").
			with(workload.Options{Strict: true}),
		"Compose": composeFile(service+"    image: a:1§\n    environment: [JOB_IMAGE=job:1]", "c.yml:3 a:1").
			guessing("c.yml:4 job:1"),
		"Dockerfile": build("FROM a:1§\nENV JOB_IMAGE=job:1\nRUN chown nonroot:nonroot /", "Dockerfile:1 a:1").
			guessing("Dockerfile:2 job:1"),
		"a variable that is used": project(
			files{"c.yml": service + "    image: $IMAGE", ".env": "IMAGE=a:1\nJOB_IMAGE=job:1\nLOGIN=ann:opensesame"},
			"c.yml:3 a:1",
		).at(".").guessing(".env:2 job:1"),
		"a chart's values": besidePod("values.yaml", "image:\n  registry: r.example\n  repository: b\n  tag: 2").
			guessing("values.yaml:3 r.example/b:2"),
		"a chart's values in a ConfigMap": besidePod("c.yaml", "apiVersion: v1\nkind: ConfigMap\ndata:\n  v: |\n"+
			"    image:\n      repository: acme/b\n      tag: '2'\n    args: [--image=c:1]").
			guessing("c.yaml:6 acme/b:2", "c.yaml:8 c:1"),
		"a broken file": besidePod("v.yaml", "a: b: c\nimage: b:1").warning("it is broken").
			guessing("v.yaml:2 b:1"),
		"a broken object is still an error": besidePod("v.yaml", pod+"  a: b: c", "v.yaml:4 ! invalid YAML"),
	})
}

func TestShortNames(t *testing.T) {
	const operator = container + `    image: a:1
    env:
    - {name: RELATED_IMAGE_DB, value: postgres}
    - {name: HELPER_IMAGE, value: helper}
    - {name: SIDECAR, value: redis:7.2}
    - {name: BACKUP, value: postgres:16}
    - {name: MODS, value: linuxserver/mods:universal-git}
    - {name: HOSTS, value: "redis redis:6379 nginx:80 mongo:127.0.0.1 data/conf:ro"}
    - {name: PULL_IMAGE, value: "false"}
    args: [--init-image=busybox]
`
	run(t, map[string]example{
		"in a pod": manifest(operator, "k.yaml:6 a:1").guessing("k.yaml:8 postgres", "k.yaml:9 helper",
			"k.yaml:10 redis:7.2", "k.yaml:11 postgres:16", "k.yaml:12 linuxserver/mods:universal-git",
			"k.yaml:15 busybox"),
		"a part of a verified image": project(
			files{"c.yml": service + "    image: a/$APP_IMAGE:1", ".env": "APP_IMAGE=b"}, "c.yml:3 a/b:1",
		).at("."),
		"a rule is no variable": besidePod("Makefile", "image: deps\ntest-image: build\nBASE_IMAGE := debian").
			guessing("Makefile:3 debian"),
		"well known, under a weaker key": besidePod("v.yaml",
			"images: [redis, small]\nimageName: nginx\nIMG: mysql\nimage_repo: bitnami/kafka\nIMAGE_NAME: acme/app").
			guessing("v.yaml:1 redis", "v.yaml:2 nginx", "v.yaml:3 mysql", "v.yaml:4 bitnami/kafka"),
		"a path to a field": besidePod("v.yaml", "image: [spec, image]"),
		"after a variable with flags": besidePod("a.sh",
			"docker run $DOCKER_OPTS app:8\ndocker run \"${run_args[@]}\" --sig-proxy tool\ndocker run $IMAGE bash").
			guessing("a.sh:1 app:8", "a.sh:2 tool"),
		"pulled on a node": besidePod("a.sh", "crictl pull app:8\nctr -n k8s.io images pull tool:2").
			guessing("a.sh:1 app:8", "a.sh:2 tool:2"),
		"GoReleaser's targets": besidePod(".goreleaser.yml", "dockers: [{image_templates: [ghcr.io/a/no:1]}]"),
		"in a template's tag":  besidePod("a.j2", `{% set base_image = "b:1" %}`).guessing("a.j2:1 b:1"),
		"named as an ignore file": besidePod(".signetignore/v.yaml", "image: b:1").
			guessing(".signetignore/v.yaml:1 b:1"),
		"beside Renovate's presets": besidePod(".renovate/v.yaml", "image: b:1").guessing(".renovate/v.yaml:1 b:1"),
	})
}

func TestAWarningHasItsColumn(t *testing.T) {
	writeFiles(t, files{"k.yaml": container + "    image: a:1\n    args: [é, --image=b:1]"})
	in, err := workload.Read([]string{"k.yaml"}, workload.Options{})
	require.NoError(t, err)
	require.Len(t, in.Warnings, 1)
	require.Equal(t, []int{7, 23}, []int{in.Warnings[0].Line, in.Warnings[0].Column})
}

func TestGuessesAloneVerifyNothing(t *testing.T) {
	writeFiles(t, files{"run.sh": "docker run b:1"})
	in, err := workload.Read([]string{"run.sh"}, workload.Options{})
	require.ErrorContains(t, err, "names no image for certain")
	require.Len(t, in.Warnings, 1)
}

func TestImagesInText(t *testing.T) {
	examples := map[string]example{}
	for name, file := range map[string]struct{ content, guess string }{
		"run.sh": {"docker run --rm -it -e A=$(id -u) -v \"$PWD/a b\":/c --name x \\\n  -p 80:80 redis sh",
			":2 redis"},
		"pull.sh":    {"docker build -t r.example/no:1 . && docker push r.example/no:1; podman pull b:1", ":1 b:1"},
		"default.sh": {`: "${TOOL_IMAGE:-tool:1}" # ghcr.io/a/no:1`, ":1 tool:1"},
		"unset.sh":   {`export IMAGE="${IMAGE-acme/b:latest}"`, ":1 acme/b:latest"},
		"assign.sh":  {`: "${TOOL_IMAGE=tool}"; image=${app-image}`, ":1 tool"},
		"Makefile": {"lint:\n\t@$(DOCKER) run $(FLAGS) golangci/golangci-lint:v2.1.0 run",
			":2 golangci/golangci-lint:v2.1.0"},
		"fixed.mk":     {"BUILD_IMAGE := tool:1", ":1 tool:1"},
		"job.tpl":      {`[{"name": "${name}", "image": "b:1"}]`, ":1 b:1"},
		"remote.sh":    {"docker --context far run b:1", ":1 b:1"},
		"set.sh":       {"kubectl set image deploy/a c=acme/b:v2", ":1 acme/b:v2"},
		"pom.xml":      {"<from><image>b:1</image></from>", ":1 b:1"},
		"tools.mk":     {"BUILD_IMAGE ?= golang:1\nIMAGE_TAG ?= a:b", ":1 golang:1"},
		"web.service":  {"[Service]\nExecStart=/usr/bin/docker run --name %n nginx:1", ":2 nginx:1"},
		"Jenkinsfile":  {"agent { docker { image 'maven:3' } }", ":1 maven:3"},
		"Earthfile":    {"VERSION 0.8\nFROM b:1", ":2 b:1"},
		"main.jsonnet": {"{\n  image: 'b:1',\n  other: {image: error 'none'},\n}", ":2 b:1"},
		"app.bicep":    {"containers: [\n  { image: 'r.example/b:1' }\n]", ":2 r.example/b:1"},
		"fly.toml":     {"[build]\nimage = \"b:1\"", ":2 b:1"},
		"vars.tf":      {"variable \"image\" {\n  default = \"b:1\"\n}", ":2 b:1"},
		"pull.tf":      {"resource \"docker_image\" \"a\" {\n  name = \"b:1\"\n}", ":2 b:1"},
		"deploy.ps1":   {"gcloud run deploy app --image b:1", ":1 b:1"},
		"index.ts":     {"import * as k8s from \"@pulumi/kubernetes\";\nconst c = { image: \"b:1\" };", ":2 b:1"},
		"apply.sh":     {"kubectl apply -f - <<E\n" + container + "    image: b\nE", ":7 b"},
		"ci.yml":       {"steps:\n- run: |\n    make\n    docker run b:1\n- with: {tags: ghcr.io/a/no:1}", ":4 b:1"},
	} {
		examples[name] = besidePod(name, file.content).guessing(name + file.guess)
	}
	examples["Earthfile"] = examples["Earthfile"].warning("what Earthly would deploy")
	examples["main.jsonnet"] = examples["main.jsonnet"].warning("what Jsonnet would deploy")
	examples["in part"] = besidePod("a.tf", "image = \"b:1\"\nimage = var.other").
		guessing("a.tf:1 b:1").warning("what Terraform would deploy")
	examples["a list"] = besidePod("a.sh", "IMAGES=(b:1 \"c:1\"); echo d:1").guessing("a.sh:1 b:1", "a.sh:1 c:1")
	examples["variable digest"] = besidePod("a.sh", "NODE_IMAGE=a/b:$V@$SHA").warning("it has a variable")
	examples["variable"] = besidePod("a.sh", "docker run ghcr.io/a/b:$TAG").
		warning("a.sh:1: the image ghcr.io/a/b:$TAG is not verified")
	examples["joined"] = besidePod("a.jsonnet", "{image: 'r.example/b:v' + version}").
		warning("an expression adds to it")
	run(t, examples)
}

func TestBystanders(t *testing.T) {
	examples := map[string]example{}
	for name, content := range map[string]string{
		"notes.txt":     "From Ann\n\nSee you at ten.",
		"short.txt":     "From ann",
		"loud.txt":      "FROM ANN",
		"errand.txt":    "From ann\nRun along",
		"query":         "FROM users\nWHERE id = 1",
		"page.twig":     "{% extends 'base' %}\n{% for c in containers %}{{ c }}{% endfor %}",
		"page.tmpl":     "{{ range .containers }}\n<li>containers: {{ . }}</li>\n{{ end }}",
		"edit.sh":       `yq '. + {"image": env(X)}'`,
		"flake.nix":     "{\n  inputs.containers = 1;\n}",
		"tsconfig.json": "/* note */ {\n// note\n\"kind\": [1,],}",
		"page.json": `{"image": "logo.png", "icon": {"image": "image/png"}, "at": "main.go:12", ` +
			`"time": "12:30"}`,
		"app.properties": "db=db.example:5432/app\nlogin=ann:opensesame\nlib=org.acme:core:1.2.3",
		"main_test.go":   `c := C{Image: "ghcr.io/a/b:1"}; image = "b:1"`,
		"logo.svg":       `<image href="ghcr.io/a/b:1"/>`,
		"kyverno.yaml": "{apiVersion: kyverno.io/v1, kind: ClusterPolicy, spec: {containers: [{image: " +
			"'!*:latest'}]}}",
		"connect.yaml": "{apiVersion: kafka.strimzi.io/v1, kind: K, spec: {build: {output: {image: " +
			"r.example/b:1}}}}",
		"shipwright.yaml":  "{apiVersion: shipwright.io/v1beta1, kind: Build, spec: {output: {image: r.example/b:1}}}",
		"kpack.yaml":       "{apiVersion: kpack.io/v1alpha2, kind: Image, spec: {tag: r.example/b:1}}",
		"buildconfig.yaml": "{apiVersion: v1, kind: K, spec: {output: {to: {kind: DockerImage, name: r.example/b:1}}}}",
	} {
		examples[name] = besidePod(name, content)
	}
	examples["a patch"] = besidePod("p.yaml", container).warning("taken for a patch")
	examples["a playbook"] = besidePod("p.yaml", "- vars: {containers: [{image: '{{ i }}'}]}").warning("has a variable")
	examples["ko"] = besidePod("p.yaml", container+"    image: ko://a.example/b").warning("ko builds it")
	examples["a named file fails"] = one("k.json", "// note\n{\n\"a\": 1}", "k.json:1 ! // comment")
	run(t, examples)
}

func TestImagesThatAreBuiltHere(t *testing.T) {
	const builder = "name: shop\nservices:\n  a: {build: a, image: local, pull_policy: never}\n  b: {build: a}\n"
	with := func(services string, want ...string) example {
		all := files{"c.yml": builder + services, "a/Dockerfile": "FROM base:1"}
		return project(all, append([]string{"a/Dockerfile:1 base:1"}, want...)...).at(".")
	}
	derived := with("  c: {build: {context: c, args: {B: local}}}\n  d: {build: d}").
		guessing("c/Dockerfile:2 local", "d/Dockerfile:1 local")
	derived.files["c/Dockerfile"] = "ARG B\nFROM $B"
	derived.files["d/Dockerfile"] = "FROM local"
	deployed := with("", "p.yaml:6 local")
	deployed.files["p.yaml"] = container + "    image: local"
	run(t, map[string]example{
		"by another service": with("  c: {image: 'local:latest'}").guessing("c.yml:5 local:latest"),
		"under its own name": with("  c: {image: shop-b}").guessing("c.yml:5 shop-b"),
		"always pulled":      with("  c: {image: local, pull_policy: always}", "c.yml:5 local"),
		"as a base":          derived,
		"deployed elsewhere": deployed,
		"Skaffold": project(files{
			"p.yaml": container + "    image: web\n  - image: web:1",
			"skaffold.yaml": "apiVersion: skaffold/v4\nkind: Config\nbuild: {artifacts: [{image: " +
				"web}]}\ntest: [{image: web}]",
		}, "p.yaml:7 web:1").at(".").guessing("p.yaml:6 web"),
		"Tilt": project(files{
			"p.yaml":   container + "    image: ghcr.io/a/web\n  - image: b:1",
			"Tiltfile": "docker_build(\n  'ghcr.io/a/web', '.')",
		}, "p.yaml:7 b:1").at(".").guessing("p.yaml:6 ghcr.io/a/web").warning("what Tilt would deploy"),
	})
}
