package workload_test

import (
	"testing"

	"github.com/signet-oci/signet/cmd/internal/workload"
)

// service takes two lines.
const service = "services:\n  s:\n"

func composeFile(content string, want ...string) example { return one("c.yml", content, want...) }

func project(all files, want ...string) example {
	return example{files: all, path: "c.yml", want: want}
}

func (e example) at(path string) example {
	e.path = path
	return e
}

func env(name, value string) workload.Options {
	return workload.Options{Env: map[string]string{name: value}}
}

func TestComposeFiles(t *testing.T) {
	run(t, map[string]example{
		"every place": composeFile(`x-base: &base {image: base:1§}
x-unused: {image: no}
services:
  a: {<<: *base, profiles: [debug], environment: {image: $UNSET}}
  b:
    image: b:1§
    volumes: ["a:/a", {type: bind, source: $UNSET}, {type: image, source: data:1§}]
    pre_start: [{image: init:1§}]
  c: {provider: {type: model}}
jobs:
  j: {image: job:1§}
`, "c.yml:1 base:1", "c.yml:6 b:1", "c.yml:7 data:1", "c.yml:8 init:1", "c.yml:11 job:1"),
		"first format":  one("docker-compose.yml", "web:\n  image: a:1§", "docker-compose.yml:2 a:1"),
		"two documents": composeFile(service+"    image: a:1\n---\n"+service+"    image: b:1§", "c.yml:7 b:1"),
		"override": project(files{
			"compose.yaml":          service + "    image: a:1\n  t: {image: t:1, build: t, pull_policy: build}",
			"compose.override.yaml": service + "    image: b:1\n  t: {build: !reset null}",
			"t/Dockerfile":          "FROM base:1",
		}, "compose.yaml:3 a:1", "t/Dockerfile:1 base:1", "compose.override.yaml:3 b:1", "compose.yaml:4 t:1").at("."),
		"extends": project(files{
			"c.yml": service + "    extends: {file: lib/base.yml, service: b}\n" +
				"  t: {extends: s, image: own:1, pull_policy: always}",
			"lib/base.yml": "services:\n  a: {image: 'a:${V}'}\n  b: {extends: a}\n  unused: {image: no}",
			".env":         "V=1",
			"lib/.env":     "V=no",
		}, "lib/base.yml:2 a:1", "c.yml:4 own:1"),
		"include": project(files{
			"c.yml":    "include:\n- db/a.yml\n- {path: [b.yml, b2.yml], env_file: b.env}",
			"db/a.yml": service + "    image: a:$V-$W",
			"db/.env":  "V=inner\nW=inner",
			".env":     "V=outer",
			"b.yml":    "services: {b: {image: no}}",
			"b2.yml":   "services: {b: {image: b:$W}}",
			"b.env":    "W=2",
		}, "db/a.yml:3 a:outer-inner", "b2.yml:1 b:2"),
		"included file is not named": project(
			files{"c.yml": "include: [a.yml]", "a.yml": service + "    image: a:1"},
			"a.yml:3 a:1",
		).refusingPin("was not named"),
		"included file is in the folder": project(
			files{"c.yml": "include: [db/a.yml]", ".env": "R=r", "db/a.yml": service + "    image: $R/a:1§"},
			"db/a.yml:3 r/a:1",
		).at("."),
	})
}

func TestComposeVariables(t *testing.T) {
	const tagged = service + "    image: a:${V:-1}"
	run(t, map[string]example{
		"defaults": composeFile("services:\n  a: {image: '${R:-r.example}/a:1§'}\n"+
			"  b: {image: \"${I-${J:-b:2§}}\"}\n  c:\n    image: c:${V:-3§}",
			"c.yml:2 r.example/a:1", "c.yml:3 b:2", "c.yml:5 c:3"),
		"empty is not unset": composeFile(service+"    image: a${E-no}${E+b}${E:+no}:${E:-1§}", "c.yml:3 ab:1").
			with(env("E", "")),
		"from .env": project(files{"c.yml": tagged, ".env": "V=2"}, "c.yml:3 a:2").
			refusingPin("V, which is set in .env"),
		"environment wins": project(files{"c.yml": tagged, ".env": "V=2"}, "c.yml:3 a:3").
			with(env("V", "3")).refusingPin("set in the environment"),
		"another file": project(files{"c.yml": tagged, ".env": "V=2", "prod": "V=4"}, "c.yml:3 a:4").
			with(workload.Options{EnvFiles: []string{"prod"}}),
		".env is a folder": project(files{"c.yml": tagged, ".env/bin": ""}, "c.yml:3 a:1"),
		"forms of .env": project(files{
			"c.yml": service + "    image: $A$B$C$D",
			".env": "\ufeff# note\r\nexport A = a # note\r\nKEY=\"x\\\"\r\nB=no\"\r\nBARE\r\n" +
				"B: 'b'\r\nC=\"${A}:\" # note\r\nP='$UNSET'\nQ=$UNSET\nD=1",
		}, "c.yml:3 aba:1"),
		"part of a tag": composeFile(tagged+"-slim", "c.yml:3 a:1-slim").refusingPin("part of its tag"),
	})
}

func TestComposeBuilds(t *testing.T) {
	const needsBase = "ARG B\nFROM $B"
	absent := composeFile("services: {a: {build: .}, b: {image: b:1§}, c: {Image: c}}", "c.yml:1 b:1")
	absent.guesses = []string{"c.yml:1 c"}
	absent.warnings = []string{`c.yml:1: the service "a" cannot be built here`, `"c" has no image and no build`}
	run(t, map[string]example{
		"only builds": project(
			files{"c.yml": service + "    build: app", "app/Dockerfile": "FROM a:1"},
			"app/Dockerfile:1 a:1",
		),
		"absent": absent,
		"arguments": project(files{
			"c.yml": "services:\n  a: {build: {args: {B: a:1§, X: $UNSET}}}\n" +
				"  b: {build: {context: ., dockerfile: Dockerfile, args: [B=b:1§]}}",
			"Dockerfile": needsBase,
		}, "Dockerfile:2 a:1", "Dockerfile:2 b:1").at("."),
		"bare argument": project(
			files{"c.yml": service + "    build: {args: [B]}", "Dockerfile": needsBase},
			"Dockerfile:2 a:1",
		).with(env("B", "a:1")),
		"numbers": project(files{
			"c.yml":      "services:\n  a: {build: {args: {V: 3.9}}}\n  b: {build: {args: {V: 3.10}}}",
			"Dockerfile": "ARG V\nFROM a:$V",
		}, "Dockerfile:2 a:3.9", "Dockerfile:2 ! would respell 3.10"),
		"extended": project(files{
			"c.yml":              service + "    extends: {file: lib/b.yml, service: b}\n    build: {args: {B: a:1}}",
			"lib/b.yml":          "services: {b: {build: {context: app, args: {B: no}}}}",
			"lib/app/Dockerfile": needsBase,
		}, "lib/app/Dockerfile:2 a:1"),
		"inline": composeFile(service+"    build:\n"+
			"      additional_contexts: {x: 'docker-image://x:1§'}\n      dockerfile_inline: |\n"+
			"        ARG V=1§\n        FROM a:$$V\n        COPY --from=x / /\n",
			"c.yml:7 a:1", "c.yml:4 x:1"),
		"pulled before it is built": project(
			files{"c.yml": service + "    image: a:1\n    build: .", "Dockerfile": "FROM scratch"},
			"c.yml:3 a:1",
		).refusingPin("also builds it"),
		"never pulled": project(
			files{"c.yml": service + "    image: a:1\n    build: .\n    pull_policy: build", "Dockerfile": "FROM b"},
			"Dockerfile:1 b",
		),
	})
}

func TestComposeFilesThatCannotBeWorkedOut(t *testing.T) {
	run(t, map[string]example{
		"unset":    composeFile(service+"    image: a:1$V", "c.yml:3 ! V is not set"),
		"required": composeFile(service+"    image: a:${V:?}", "c.yml:3 ! V is required").with(env("V", "")),
		"unset in .env": project(
			files{"c.yml": service + "    image: a:$V", ".env": "V=1$W"},
			"c.yml:3 ! W is not set",
		),
		"broken .env": project(
			files{"c.yml": service + "    image: a", ".env": "A=1\nB='x"},
			".env:2 ! closing '",
			"c.yml:3 a",
		),
		"CR alone in .env": project(
			files{"c.yml": service + "    image: a", ".env": "# note\rA=1"},
			".env:1 ! CR alone",
			"c.yml:3 a",
		),
		"absent env file": composeFile(service+"    image: a", "c.yml:1 ! cannot read prod", "c.yml:3 a").
			with(workload.Options{EnvFiles: []string{"prod"}}),
		"bad operator":    composeFile(service+"    image: ${V%x}", "c.yml:3 ! known operator"),
		"not a string":    composeFile(service+"    image: 5", "c.yml:3 ! must be a string"),
		"template":        composeFile("services:\n  s: {{ service }}", "c.yml:2 ! unrendered"),
		"remote build":    composeFile(service+"    build: https://git.example/a.git", "c.yml:3 ! not a path"),
		"remote include":  composeFile("include: ['oci://r.example/stack:1']", "c.yml:1 ! not a path"),
		"absent include":  composeFile("include: [a.yml]", "c.yml:1 ! cannot read a.yml"),
		"broken include":  project(files{"c.yml": "include: [a.yml]", "a.yml": "a: 1\na: 2"}, "a.yml:2 ! duplicate"),
		"include circle":  composeFile("include: [c.yml, c.yml]", "c.yml:1 ! in a circle"),
		"extends circle":  composeFile(service+"    extends: s", "c.yml:3 ! in a circle"),
		"extends nothing": composeFile(service+"    extends: t", `c.yml:3 ! "t" is not defined`),
		"extends no file": composeFile(
			service+"    extends: {file: a.yml, service: t}",
			"c.yml:3 ! cannot read a.yml",
		),
		"extends a void": project(
			files{"c.yml": service + "    extends: {file: a.yml, service: t}", "a.yml": ""},
			`c.yml:3 ! "t" is not defined`,
		),
	})
}
