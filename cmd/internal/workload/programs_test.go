package workload_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
)

func TestImagesInPrograms(t *testing.T) {
	examples := map[string]example{}
	for name, file := range map[string]struct{ content, guess string }{
		"host.go":       {"package a\nvar sidecar = f(\"r.example/b:1.2\")", ":2 r.example/b:1.2"},
		"constant.go":   {`const DefaultImage = "acme/b:RELEASE.2025"`, ":1 acme/b:RELEASE.2025"},
		"short.go":      {`defaultImage = "b:6.2-full"`, ":1 b:6.2-full"},
		"tag.go":        {"Image string `default:\"ghcr.io/a/b:v2\"`", ":1 ghcr.io/a/b:v2"},
		"Call.java":     {`x = env.getOrDefault(INIT_IMAGE, "b:1");`, ":1 b:1"},
		"Marked.java":   {`/* "b:0" */ String A_IMAGE = "b:1";`, ":1 b:1"},
		"a_test.go":     {`const TestDBImage = "r.example/b:1"`, ":1 r.example/b:1"},
		"known.py":      {`run('postgres:16')`, ":1 postgres:16"},
		"e2e/test_a.py": {`A = "ghcr.io/a/b:1"`, ":1 ghcr.io/a/b:1"},
	} {
		examples[name] = besidePod(name, file.content).guessing(name + file.guess)
	}
	for name, content := range map[string]string{
		"untagged.go": `Image = "acme/b"`,
		"bare.go":     `Image: "busybox",`,
		"part.go":     `ServerImageName = "db-server"`,
		"field.go":    `"image": "acme/b",`,
		"flag.go":     `flags.String("agent-image", "acme/b", "The image of the agent")`,
		"getenv.py":   `os.environ.get('INIT_IMAGE', 'busybox')`,
		"option.py":   `parser.add_argument("--image", default="ghcr.io/a/b")`,
		"joined.go":   `x := "quay.io/a/b:" + version`,
		"longer.go":   `x := "quay.io/a/b:v" + version`,
		"format.go":   `x := fmt.Sprintf("quay.io/a/b:%s", version)`,
		"format.py":   `x = f"quay.io/a/b:{version}"`,
	} {
		examples[name] = besidePod(name, content).warning("the program may add to it")
	}
	examples["no images"] = besidePod("a.go", `import "gcr.io/a/b"
// "ghcr.io/a/no:1"
/* "ghcr.io/a/no:1"
 * "ghcr.io/a/no:1" */
f("a") // "ghcr.io/a/no:1"
f("such as ghcr.io/a/no:1", "ghcr.io/a/no:1 is one", "redis:6379", "ann:opensesame", "a/b:1.2")
image, login = "image/png", "ann:opensesame"
image = "assets/logo"
image = "banner"
f("db_image_name", "other", "image", "assets/logo", "image-dir", "a/b")
option("--folder", default="a/b")
imageType = "a:1"`)
	run(t, examples)
}

func TestAProgramIsVerifiedButNotPinned(t *testing.T) {
	writeFiles(t, files{"a.go": `const image = "ghcr.io/a/b:1"`})
	in, err := workload.Read([]string{"."}, workload.Options{Strict: true})
	require.NoError(t, err)
	requireImages(t, in, []string{"a.go:1 ghcr.io/a/b:1"})
	changes, problems := in.Pin(everyTag(in))
	require.Empty(t, problems)
	require.NoError(t, workload.Write(changes))
	content, err := os.ReadFile("a.go")
	require.NoError(t, err)
	require.NotContains(t, string(content), "@")
}

func TestNamesWithoutTags(t *testing.T) {
	const tasks = `- community.docker.docker_image: {name: redis, source: pull}
- docker_image_pull: {name: acme/b}
- docker_image: {name: mine, source: build, build: {path: .}}
- podman_image: {name: old, state: absent}`
	run(t, map[string]example{
		"Ansible": besidePod("t.yml", tasks).guessing("t.yml:1 redis", "t.yml:2 acme/b"),
		"qualified keys": besidePod("v.yml", "db_image_name: b\ndb_image_dev: c\nIMAGE_NAME: d\nvm_image_name: e").
			guessing("v.yml:1 b", "v.yml:2 c"),
		"a tag that is added": besidePod("a.libsonnet", "{a: 'acme/b:' + v, url: 'http://b/c:' + v, 'c/d:': 1}").
			warning("a.libsonnet:1: the image acme/b is not verified"),
	})
}

func TestTemplatesWithoutImages(t *testing.T) {
	const start = "apiVersion: a.example/v1\nkind: Pool\n"
	const pool = start + "spec:\n  blocks:\n    {% for c in pool %}\n    - cidr: {{ c }}\n    {% endfor %}\n"
	examples := map[string]example{
		"found":  besidePod("t.yaml", pool).warning("t.yaml:5: passed over"),
		"simple": besidePod("t.yaml", start+"spec:\n  cidr: {{ c }}/8\n").warning("passed over"),
		"parsed": besidePod("t.yaml", start+"spec:\n  cidr: {{ c }}\n").warning("t.yaml:4: the value is an unrendered"),
		"named":  one("t.yaml", pool, "t.yaml:5 ! unrendered"),
	}
	const withVariable = container + "    image: b:1\n    env:\n    - name: A\n      value: {{ a }}\n"
	examples["beside an image"] = besidePod("t.yaml.j2", withVariable, "t.yaml.j2:6 b:1").warning("to hold no image")
	examples["beside an image, named"] = one("t.yaml", withVariable, "t.yaml:6 b:1", "t.yaml:9 ! unrendered")
	examples["parsed, a whole spec"] = besidePod("t.yaml", start+"spec: {{ s }}", "t.yaml:3 ! unrendered")
	for name, rest := range map[string]string{
		"an image":     "  image: {{ i }}",
		"an inclusion": "{% include 'more' %}",
		"whole fields": "  {{ more }}",
		"a structure":  "  pod: {{ pod | to_nice_yaml }}",
		"a whole spec": "---\n" + start + "spec: {{ spec }}",
	} {
		examples[name] = besidePod("t.yaml", pool+rest, "t.yaml:5 ! unrendered")
	}
	run(t, examples)
}
