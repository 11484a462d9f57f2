package workload_test

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/internal/base/fault"
)

const simplePod = container + "    image: a:1§\n"

func TestFolders(t *testing.T) {
	run(t, map[string]example{
		"workloads under any name": {path: ".", files: files{
			".hidden/p.YML":      simplePod,
			"Dockerfile.dev":     "FROM b:1§",
			"api.Containerfile":  "FROM c:1§",
			"images.txt":         "# all\nr.example/d:1§\n",
			"manifest":           simplePod,
			"readme/p.yaml.orig": simplePod,
			"stack.yaml":         service + "    image: e:1§",
		}, want: []string{
			".hidden/p.YML:6 a:1",
			"Dockerfile.dev:1 b:1",
			"api.Containerfile:1 c:1",
			"images.txt:2 r.example/d:1",
			"manifest:6 a:1",
			"readme/p.yaml.orig:6 a:1",
			"stack.yaml:3 e:1",
		}},
		"plainly none": {path: ".", want: []string{"p.yaml:6 a:1"}, files: files{
			"p.yaml":                  simplePod,
			"README.md":               pod + "  containers: [{image: no}]",
			".git/p.yaml":             pod + "  containers: [{image: no}]",
			"values.yaml":             "services: {web: {port: 80}}",
			"package.json":            `{"name": "a"}`,
			"main.py":                 "from os import path",
			"dockerfile.go":           "package dockerfile\nconst sample = `\nFROM no\n`",
			"LICENSE":                 "Copyright: ours\nFROM now on",
			"requirements.txt":        "flask==1\nrequests",
			"logo.png":                "\x89PNG\x00",
			"empty.yaml":              "",
			"Dockerfile.dockerignore": "*",
			"Makefile":                "image:\n\tdocker build . # containers",
			"kustomization.yaml":      "resources: [p.yaml]",
		}},
		"never in silence": {path: ".", files: files{
			"Chart.yaml":              "apiVersion: v2\nname: a\nversion: 1.0.0",
			"a/kustomization.yaml":    "images: [{name: a, newTag: '2'}]",
			"b/kustomization.yaml":    "resources:\n- ../base",
			"broken.yaml":             "kind: Pod\n\tx",
			"damaged.yaml":            "\xff\xfea",
			"deploy.sh":               "kubectl apply -f - <<E\n" + pod + "  containers: [{image: no}]\nE",
			"node_modules/Dockerfile": "FROM no",
			"p.yaml.j2":               container + "    image: {{ i }}:1",
			"t.yaml":                  "{{- include \"all\" . }}\n{{- end }}",
			"tsconfig.json":           "{\n// note\n\"a\": 1}",
		}, want: []string{
			"Chart.yaml:1 ! Helm chart is an unrendered",
			"a/kustomization.yaml:1 ! can change images",
			"b/kustomization.yaml:2 ! not in its folder",
			"broken.yaml:2 ! cannot be parsed",
			"damaged.yaml:1 ! damaged UTF-16",
			"p.yaml.j2:6 ! unrendered",
			"t.yaml:1 ! unrendered",
		}, warnings: []string{"node_modules: passed over", "deploy.sh: passed over"}},
		"list": one(
			"release",
			"[::1]:5000/a:1\r\n\"b\",,\r\n# c\r\n${D}x",
			"release:1 [::1]:5000/a:1",
			"release:2 b",
			"release:4 ! variable",
		),
		"pinned list": one("release", "\ufeff a:1§ # first\r\n\"b§\",,\r\n", "release:1 a:1", "release:2 b"),
	})
}

func TestLinks(t *testing.T) {
	writeFiles(t, files{"real/p.yaml": simplePod, "top/keep": ""})
	for link, target := range map[string]string{
		"top/dir":       "../real",
		"top/loop":      ".",
		"top/same.yaml": "../real/p.yaml",
		"top/void.yaml": "absent",
	} {
		require.NoError(t, os.Symlink(target, link))
	}
	in, err := workload.Read([]string{"top"}, workload.Options{})
	require.NoError(t, err)
	requireImages(t, in, []string{"top/dir/p.yaml:6 a:1", "top/void.yaml:1 ! void.yaml"})
}

func TestNoImageIsAnError(t *testing.T) {
	writeFiles(t, files{
		"empty":          "",
		"svc.yaml":       "apiVersion: v1\nkind: Service",
		"Dockerfile":     "FROM scratch",
		"docs/README.md": "a:1",
		"p.yaml":         simplePod,
	})
	for path, name := range map[string]string{
		"empty":      "empty",
		"svc.yaml":   "svc.yaml",
		"Dockerfile": "Dockerfile",
		"docs":       "docs",
		"-":          "standard input",
	} {
		_, err := workload.Read([]string{"p.yaml", path}, workload.Options{Stdin: strings.NewReader("---\n")})
		require.ErrorIs(t, err, fault.ErrInvalid)
		require.ErrorContains(t, err, name+" names no image")
	}
}
