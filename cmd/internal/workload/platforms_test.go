package workload_test

import (
	"fmt"
	"testing"

	"github.com/signet-oci/signet/cmd/internal/workload"
)

func TestOtherPlatforms(t *testing.T) {
	examples := map[string]example{}
	// Each file has the images a:1, b:1 and so on, on the lines given.
	for name, file := range map[string]struct {
		content string
		lines   []int
	}{
		".github/workflows/ci.yml": {`on: push
jobs:
  a: {container: a:1§}
  b: {container: {image: b:1§}, services: {db: {image: c:1§}}}
  c: {steps: [{uses: actions/checkout@v4}, {uses: "docker://d:1§"}]}`, []int{3, 4, 4, 5}},
		"action.yml": {"runs: {using: docker, image: 'docker://a:1§'}", []int{1}},
		".gitlab-ci.yml": {"image: a:1§\ndefault: {image: b:1§}\njob:\n  image: {name: c:1§}\n" +
			"  services: [d:1§, {name: e:1§, alias: db}]", []int{1, 2, 4, 5, 5}},
		".circleci/config.yml": {"jobs: {a: {docker: [{image: a:1§}], machine: {}}}\nworkflows: {}", []int{1}},
		"azure-pipelines.yml": {"resources: {containers: [{container: db, image: a:1§}]}\n" +
			"jobs: [{container: db}, {container: b:1§}]", []int{1, 2}},
		"bitbucket-pipelines.yml": {"image: a:1§\npipelines: {default: [{step: {image: {name: b:1§}}}]}", []int{1, 2}},
		".drone.yml":              {"kind: pipeline\nsteps: [{name: x, image: a:1§}]", []int{2}},
		".woodpecker/test.yaml":   {"steps: {x: {image: a:1§}}\nservices: {db: {image: b:1§}}", []int{1, 2}},
		"cloudbuild.yaml":         {"steps: [{name: a:1§}]\nimages: [gcr.io/a/no:1]", []int{1}},
		"task.json":               {`{"family": "x", "containerDefinitions": [{"image": "a:1§"}]}`, []int{1}},
		"stack.yaml":              {"Resources: {T: {Properties: {ContainerDefinitions: [{Image: a:1§}]}}}", []int{1}},
		"job.json": {`{"Job": {"Tasks": [{"Driver": "docker", "Config": {"image": "a:1§"}}]}}`,
			[]int{1}},
		"web.nomad.hcl": {"job \"a\" {\n  /*\n  ghcr.io/a/no:1\n  */\n  image = \"a:1§\"\n}", []int{5}},
		"main.tf": {"resource \"google_cloud_run_v2_service\" \"a\" {\n  image = \"a:1§\"\n}",
			[]int{2}},
		"web.container": {"[Container]\n# Image=no:1\nImage=a:1§", []int{3}},
		"app.yaml":      {"properties: {template: {containers: [{image: a:1§}]}}", []int{1}},
		"group.json":    {`{"properties": {"containers": [{"properties": {"image": "a:1§"}}]}}`, []int{1}},
		"run.yaml": {"apiVersion: serving.knative.dev/v1\nkind: Service\n" +
			"spec: {template: {spec: {containers: [{image: a:1§}]}}}", []int{3}},
		".devcontainer/devcontainer.json": {"// containers: \"x\"\n{\n  /* a */ \"image\": \"a:1§\",\n}", []int{3}},
		"csv.yaml": {"apiVersion: operators.coreos.com/v1alpha1\nkind: ClusterServiceVersion\n" +
			"spec: {relatedImages: [{name: db, image: a:1§}]}", []int{3}},
		"stream.yaml": {"apiVersion: image.openshift.io/v1\nkind: ImageStream\n" +
			"spec: {tags: [{from: {kind: DockerImage, name: a:1§}}, {from: {kind: ImageStreamTag, name: x:y}}]}",
			[]int{3}},
	} {
		var want []string
		for i, line := range file.lines {
			want = append(want, fmt.Sprintf("%s:%d %c:1", name, line, 'a'+i))
		}
		examples["named "+name] = one(name, file.content, want...)
		examples["found "+name] = one(name, file.content, want...).at(".")
	}
	examples["a matrix"] = besidePod("ci.yml", "on: push\njobs: {a: {container: '${{ matrix.os }}'}}").
		warning("ci.yml:2: an image is not verified")
	examples["a function"] = besidePod("s.yaml", "ContainerDefinitions: [{Image: !Ref image}]").warning("a function")
	examples["a unit"] = besidePod("web.container", "[Container]\nImage=web.image")
	examples["a machine"] = besidePod("vm.tf", "resource \"a_vm\" \"a\" {\n  image = \"b\"\n}").guessing("vm.tf:2 b")
	run(t, examples)
}

func TestCloudBuildStepsThatAreBuiltEarlier(t *testing.T) {
	const docker = "{name: docker, args: "
	steps := func(first, second string) string { return "steps:\n- " + first + "\n- " + second }
	built := func(first string) example {
		return one("cloudbuild.yaml", steps(first, "{name: tool}"), "cloudbuild.yaml:2 docker").
			guessing("cloudbuild.yaml:3 tool")
	}
	pulled := func(first, second string) example {
		return one("cloudbuild.yaml", steps(first, second), "cloudbuild.yaml:2 docker", "cloudbuild.yaml:3 tool")
	}
	run(t, map[string]example{
		"arguments":   built(docker + "[build, -f, D, -t, tool, .]}"),
		"loaded":      built(docker + "[buildx, build, --load, --tag=tool, .]}"),
		"a shell":     built(docker + `[-c, 'cd a && docker build -t "tool:latest" .'], entrypoint: sh}`),
		"a script":    built(`{name: docker, script: "docker build \\\n --tag tool ."}`),
		"another tag": pulled(docker+"[build, -t, 'tool:2', .]}", "{name: tool}"),
		"pushed":      pulled(docker+"[build, -t, tool, --push, .]}", "{name: tool}"),
		"not loaded":  pulled(docker+"[buildx, build, -t, tool, .]}", "{name: tool}"),
		"a comment":   pulled(`{name: docker, script: "# a; docker build -t tool ."}`, "{name: tool}"),
		"not awaited": pulled(docker+"[build, -t, tool, .]}", "{name: tool, waitFor: ['-']}"),
		"built later": one("cloudbuild.yaml", steps("{name: tool}", docker+"[build, -t, tool, .]}"),
			"cloudbuild.yaml:2 tool", "cloudbuild.yaml:3 docker"),
		"strict": pulled(docker+"[build, -t, tool, .]}", "{name: tool}").with(workload.Options{Strict: true}),
	})
}

func TestReleases(t *testing.T) {
	const release = "apiVersion: helm.toolkit.fluxcd.io/v2\nkind: HelmRelease\nspec:\n  values:\n"
	const application = "apiVersion: argoproj.io/v1alpha1\nkind: Application\nspec:\n  source:\n"
	const artifact = "apiVersion: source.toolkit.fluxcd.io/v1\nkind: OCIRepository\nspec:\n  url: oci://r.example/a\n"
	const deploys = "deploys are not in it"
	digest := someDigest.String()
	run(t, map[string]example{
		"parts": manifest(release+`    image: {repository: a, tag: &v "1"}
    b: {image: {registry: r.example, repository: b, tag: 2, digest: `+digest+`}}
    c: {image: {repository: c, tag: 3@`+digest+`}}
    d: {image: {registry: r.example, image: d, tag: *v}}
    e: {image: e, imageTag: "5"}
    f: {repository: acme/f, tag: "6"}
    g: {containers: [{image: {repository: g, tag: "7"}}]}
    h: {image: whole:8§}
    git: {repository: "https://git.example/a", tag: v1}
`, "k.yaml:5 a:1", "k.yaml:6 r.example/b:2@"+digest, "k.yaml:7 c:3@"+digest, "k.yaml:8 r.example/d:1",
			"k.yaml:9 e:5", "k.yaml:10 acme/f:6", "k.yaml:11 g:7", "k.yaml:12 whole:8").warning(deploys),
		"missing parts": besidePod("k.yaml", release+"    image: {repository: acme/a}\n    b: {image: {tag: '1'}}\n"+
			"    c: {image: {repository: c, tag: 1.10}}").
			warning(deploys, "k.yaml:5: the image acme/a", "k.yaml:6: an image", "YAML respells"),
		"global registry": manifest(release+"    global: {imageRegistry: r.example}\n    image: "+
			"{repository: a, tag: b}",
			"k.yaml:6 r.example/a:b").warning(deploys),
		"values in a string": manifest(application+"    helm:\n      values: |\n        image:\n "+
			"         repository: a\n"+
			"          tag: old\n        b: {image: b:1§}\n        args: [--image=c:1]\n"+
			"      parameters: [{name: image.tag, value: new}]",
			"k.yaml:10 b:1", "k.yaml:8 a:new").warning(deploys).guessing("k.yaml:11 c:1"),
		"values as an object": manifest(application+"    helm: {valuesObject: {image: {repository: a, tag: b}}}",
			"k.yaml:5 a:b").warning(deploys),
		"overrides": manifest(application+"    kustomize: {images: [old=r.example/a:1§, b:2§, old=r.example/c]}",
			"k.yaml:5 r.example/a:1", "k.yaml:5 b:2").warning(deploys, "its tag is in the manifests"),
		"artifact by tag": manifest(artifact+"  ref: {tag: '1'}", "k.yaml:4 r.example/a:1"),
		"artifact by digest": manifest(artifact+"  ref: {tag: '1', digest: "+digest+"}",
			"k.yaml:4 r.example/a@"+digest),
		"artifact by range": besidePod("k.yaml", artifact+"  ref: {semver: '>=1'}").warning("range of versions"),
	})
}

func TestTektonParameters(t *testing.T) {
	object := func(kind, name, spec string) string {
		return fmt.Sprintf("{apiVersion: tekton.dev/v1, kind: %s, metadata: {name: %s}, spec: {%s}}\n", kind, name,
			spec)
	}
	const steps = "steps: [{image: $(params.i)}]"
	const declared = "params: [{name: i, default: a:1§}], "
	examples := map[string]example{
		"StepAction": manifest(object("StepAction", "s", declared+"image: $(params.i)"), "k.yaml:1 a:1"),
		"only the tag": manifest(
			object("Task", "t", "params: [{name: v, default: '1'}], steps: [{image: 'a:$(params.v)'}, {image: b:1§}]"),
			"k.yaml:1 a:1", "k.yaml:1 b:1",
		),
		"no default": manifest(object("Task", "t", "params: [{name: i}], "+steps)).
			warning(`k.yaml:1: the image $(params.i) is not verified, and cannot be worked out: the ` +
				`parameter "i" has no default`),
		"a result": manifest(object("Task", "t", "steps: [{image: $(tasks.a.results.b)}]")).
			warning("only when it runs"),
		"a circle": manifest(object("Task", "t", "params: [{name: i, default: $(params.i)}], "+steps)).
			warning("no default"),
		"a Pipeline passes its own": manifest(object("Pipeline", "p", "params: [{name: p, default: b:1§}], "+
			"tasks: [{params: [{name: i, value: $(params.p)}], taskSpec: {params: [{name: i}], "+steps+"}}]"),
			"k.yaml:1 b:1"),
		"a run's value wins": manifest(
			object("TaskRun", "r", "params: [{name: i, value: b:1§}], taskSpec: {params: [{name: i, "+
				"default: a}], "+steps+"}"),
			"k.yaml:1 b:1",
		),
		"a run in another file": project(files{
			"1.yaml": object("PipelineRun", "r", "pipelineRef: {name: p}, params: [{name: p, value: b:1§}]"),
			"2.yaml": object("Pipeline", "p", "tasks: [{taskRef: {name: t}, params: [{name: i, value: $(params.p)}]}]"),
			"3.yaml": object("Task", "t", declared+steps),
		}, "3.yaml:1 a:1", "1.yaml:1 b:1").at(".").warning(`2.yaml:1: an image is not verified`),
		"a bundle": manifest(object("Task", "t",
			"steps: [{ref: {resolver: bundles, params: [{name: bundle, value: r.example/b:1§}]}}]"),
			"k.yaml:1 r.example/b:1").warning("what this ref fetches"),
		"not Tekton's": manifest(resource+"  params: [{name: i, default: a}]\n  "+steps, "k.yaml:5 ! variable"),
	}
	for spelling, params := range map[string]string{
		`$(params.i)`:        declared,
		`$(params['i'])`:     declared,
		`$(params[\"i\"])`:   declared,
		`$(inputs.params.i)`: "inputs: {" + declared + "}, ",
		`$(params.i.ref)`:    "params: [{name: i, default: {ref: a:1§}}], ",
		`$(params.i[1])`:     "params: [{name: i, default: [x, a:1§]}], ",
	} {
		examples[spelling] = manifest(object("Task", "t", params+`steps: [{image: "`+spelling+`"}]`), "k.yaml:1 a:1")
	}
	run(t, examples)
}
