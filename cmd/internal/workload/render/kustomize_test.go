package render_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload/render"
)

const (
	overlay   = "resources: [../base]\n"
	component = "apiVersion: kustomize.config.k8s.io/v1alpha1\nkind: Component\n"
)

func withOverlay(rest string) files {
	return base.with(files{"prod/kustomization.yaml": overlay + rest})
}

func TestWhatIsDeployedIsVerified(t *testing.T) {
	retagged := withOverlay("images:\n- name: app\n  newName: r.example/app\n  newTag: '2'")
	run(t, map[string]example{
		"a base is not verified on its own": {
			files: retagged.with(files{"base/left-out.yaml": pod("b", "other:1")}),
			want:  []string{"prod/kustomization.yaml:5 r.example/app:2", "base/left-out.yaml:6 other:1"},
		},
		"an overlay alone": {
			files: retagged,
			path:  "prod",
			want:  []string{"prod/kustomization.yaml:5 r.example/app:2"},
		},
		"a base alone": {files: retagged, path: "base", want: []string{"base/pod.yaml:6 app:dev"}},
		"a named file": {
			files: withOverlay(""),
			path:  "prod/kustomization.yaml",
			want:  []string{"base/pod.yaml:6 app:dev"},
		},
		"an overlay that keeps the placeholder": {
			files: retagged.with(files{"test/Kustomization": overlay + "namePrefix: test-"}),
			want:  []string{"prod/kustomization.yaml:5 r.example/app:2", "base/pod.yaml:6 app:dev"},
		},
		"a patch file": {
			files: withOverlay("patches: [{path: p.yaml}]").with(files{"prod/p.yaml": "# app:2\n" + pod("a", "app:2")}),
			want:  []string{"prod/p.yaml:7 app:2"},
		},
		"an inline patch": {
			files: withOverlay("patches:\n- target: {kind: Pod}\n  patch: |\n    - op: replace\n" +
				"      path: /spec/containers/0/image\n      value: app:3"),
			want: []string{"prod/kustomization.yaml:7 app:3"},
		},
		"a patch that removes the trace": {
			files: withOverlay(`patches: [{target: {kind: Pod}, patch: '[{"op": "add", "path": "/metadata/annotations",
 "value": {"a": "b"}}]'}]`),
			want: []string{"base/pod.yaml:6 app:dev"},
		},
		"a component": {
			files: withOverlay("components: [../c]").with(files{
				"c/kustomization.yaml": component + "images: [{name: app, newTag: c}]",
			}),
			want: []string{"c/kustomization.yaml:3 app:c"},
		},
		"a replacement": {
			files: withOverlay(`configMapGenerator: [{name: s, envs: [s.env]}]
replacements:
- source: {kind: ConfigMap, fieldPath: data.X}
  targets: [{select: {kind: Pod}, fieldPaths: [spec.containers.0.image]}]`).with(files{"prod/s.env": "\nX=app:4"}),
			want: []string{"prod/s.env:2 app:4"},
		},
		"a component that nothing uses": {
			files:    files{"kustomization.yaml": component + "resources: [p.yaml]", "p.yaml": pod("a", "app:1")},
			want:     []string{"p.yaml:6 app:1"},
			warnings: []string{"kustomization.yaml:1: no build takes in"},
		},
		"one of several objects": {
			files: files{
				"kustomization.yaml": "resources: [pods.txt]\nnameSuffix: -x",
				"pods.txt":           pod("a", "app:1") + "---\n" + pod("ab", "app:1"),
			},
			want: []string{"pods.txt:6 app:1", "pods.txt:14 app:1"},
		},
	})
}

func TestResultsComeInTheOrderOfTheFiles(t *testing.T) {
	example{
		files: files{
			"a.yaml":               pod("a", "a:1«@§»"),
			"k/kustomization.yaml": "resources: [z.yaml, b.yaml]",
			"k/b.yaml":             pod("b", "b:1«@§»") + "  initContainers: [{image: 'b:2«@§»'}]\n  aa: 1",
			"k/c.yaml":             pod("c", "c:1«@§»"),
			"k/z.yaml":             pod("z", "z:1«@§»"),
		},
		want:    []string{"a.yaml:6 a:1", "k/b.yaml:6 b:1", "k/b.yaml:8 b:2", "k/c.yaml:6 c:1", "k/z.yaml:6 z:1"},
		inOrder: true,
	}.run(t)
}

func TestABaseThatMayBeDeployedByItself(t *testing.T) {
	retagged := withOverlay("images: [{name: app, newTag: '2'}]")
	verified := []string{"prod/kustomization.yaml:2 app:2"}
	examples := map[string]example{
		"replaced": {files: retagged, want: verified, warnings: []string{"base/pod.yaml:6: app:dev is not verified"}},
		"set by the base": {
			files: retagged.with(files{
				"base/kustomization.yaml": "resources: [pod.yaml]\nimages: [{name: app, newTag: '1'}]",
			}),
			want:     verified,
			warnings: []string{"base/kustomization.yaml:2: app:1 is not verified"},
		},
		"replaced by its own kustomization": {
			files: base.with(files{
				"base/kustomization.yaml": "resources: [pod.yaml]\nimages: [{name: app, newTag: '1'}]",
			}),
			want: []string{"base/kustomization.yaml:2 app:1"},
		},
		"a placeholder": {files: retagged.with(files{"base/pod.yaml": pod("a", "app")}), want: verified},
		"not named":     {files: retagged, path: "prod", want: verified},
		"pinned": {
			files: withOverlay(after("images: [{name: app, newTag: dev, digest: '§'}]")),
			want:  []string{after("prod/kustomization.yaml:2 app:dev@§")},
		},
	}
	for name, e := range examples {
		e.aboutBases = true
		t.Run(name, func(t *testing.T) { e.run(t) })
	}
}

func TestFailuresNameTheirCause(t *testing.T) {
	const retags = "images: [{name: app, newTag: '2'}]\n"
	failing := func(rest, cause string) example {
		return example{
			files: withOverlay(retags + rest),
			want: []string{
				"prod/kustomization.yaml:1 ! " + cause, "base/pod.yaml:6 app:dev", "prod/kustomization.yaml:2 app:2",
			},
		}
	}
	run(t, map[string]example{
		"missing patch": failing("patches: [{path: gone.yaml}]", "gone.yaml does not exist"),
		"unknown field": failing("rewrites: [x]", `unknown field "rewrites"`),
		"no target": failing("patches: [{patch: '{apiVersion: v1, kind: Pod, metadata: {name: b}}'}]",
			"Pod.v1.[noGrp]/b"),
		"a kustomization that changes no image": {
			files:    files{"kustomization.yaml": "resources: [p.yaml, p.yaml]", "p.yaml": pod("a", "app:1")},
			want:     []string{"p.yaml:6 app:1"},
			warnings: []string{"already registered id: Pod"},
		},
		"nor does its component": {
			files: files{
				"kustomization.yaml":   "resources: [p.yaml, p.yaml]\ncomponents: [c]",
				"c/kustomization.yaml": component + "namespace: a",
				"p.yaml":               pod("a", "app:1"),
			},
			want:     []string{"p.yaml:6 app:1"},
			warnings: []string{"already registered id: Pod"},
		},
		"a missing resource": {
			files:    files{"kustomization.yaml": "resources: [p.yaml,\n gone.yaml]", "p.yaml": pod("a", "app:1")},
			want:     []string{"p.yaml:6 app:1", "kustomization.yaml:2 ! is missing"},
			warnings: []string{"gone.yaml does not exist"},
		},
		"a cycle": {
			files:    withOverlay("").with(files{"base/kustomization.yaml": "resources: [pod.yaml, ../prod]"}),
			want:     []string{"base/pod.yaml:6 app:dev"},
			warnings: []string{"cycle detected", "cycle detected"},
		},
		"a Secret's file is not in the repository": {
			files:    withOverlay(retags + "secretGenerator: [{name: s, envs: [.env]}]"),
			want:     []string{"prod/kustomization.yaml:2 app:2"},
			warnings: []string{"prod/kustomization.yaml:3: the Secret is built without"},
		},
	})
}

func TestFailuresQuoteNoSecret(t *testing.T) {
	for name, rest := range map[string]string{
		"literal": "secretGenerator: [{name: s, literals: [opensesame]}]",
		"patch":   "patches: [{patch: 'password: opensesame'}]",
	} {
		t.Run(name, func(t *testing.T) {
			in := example{files: withOverlay(rest)}.read(t)
			said := fmt.Sprint(in.Warnings)
			for _, image := range in.Images {
				said += fmt.Sprint(image.Err)
			}
			require.Contains(t, said, "does not build")
			require.NotContains(t, said, "opensesame")
		})
	}
}

func TestFilesOutsideTheRepositoryAreNotRead(t *testing.T) {
	outside := files{"../secret.env": "X=r.example/opensesame:1"}
	uses := func(path string) files {
		return withOverlay("images: [{name: x}]\nconfigMapGenerator: [{name: s, envs: [" + path + "]}]").with(outside)
	}
	refused := []string{"prod/kustomization.yaml:1 ! leads out of the repository", "base/pod.yaml:6 app:dev"}
	run(t, map[string]example{
		"by path": {files: uses("../../secret.env"), want: refused},
		"by link": {files: uses("link.env").with(files{"prod/link.env": "-> ../../secret.env"}), want: refused},
		"git's own files, which may have a login": {
			files: uses("../.git/config").with(files{".git/config": "X=r.example/opensesame:1"}),
			want:  refused,
		},
		"a link in the folder, which is read as any other": {
			files: files{
				"kustomization.yaml": "resources: [p.yaml]",
				"p.yaml":             "-> ../p.yaml",
				"../p.yaml":          pod("a", "app:1"),
			},
			want:     []string{"p.yaml:6 app:1"},
			warnings: []string{"leads out of the repository"},
		},
		"elsewhere in the repository, as Flux allows": {
			files: base.with(files{"prod/kustomization.yaml": "resources: [../base/pod.yaml]"}),
			path:  "prod",
			want:  []string{"base/pod.yaml:6 app:dev"},
		},
		"a base outside, as kustomize allows": {
			files: files{
				"kustomization.yaml":         overlay,
				"../base/kustomization.yaml": "resources: [p.yaml]",
				"../base/p.yaml":             pod("a", "app:1"),
			},
			want: []string{"../base/p.yaml:6 app:1"},
		},
	})
}

// spy puts a program on PATH that only notes that it ran, and gives the file in which it does.
func spy(t *testing.T, name string) string {
	dir := t.TempDir()
	log := filepath.Join(dir, "ran")
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\necho \"$@\" >>"+log), 0o755))
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	return log
}

func TestNothingIsFetched(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer server.Close()
	gitLog := spy(t, "git")
	host := strings.TrimPrefix(server.URL, "http://")
	local := "base/pod.yaml:6 app:dev"
	examples := map[string]example{}
	for _, entry := range []string{
		server.URL + "/pod.yaml",
		"http://ann:opensesame@" + host + "/o/r//app?ref=v1",
		"git::" + server.URL + "/o/r",
		"ssh://git@" + host + "/o/r",
	} {
		for _, field := range []string{"bases", "components", "generators", "transformers"} {
			examples[fmt.Sprint(field, len(examples))] = example{
				files: withOverlay(field + ": ['" + entry + "']"),
				want:  []string{`prod/kustomization.yaml:2 ! "` + host + "/", local},
			}
		}
	}
	// These are not taken out, so the library itself comes to fetch them.
	for _, rest := range []string{"patches: [{path: %s}]", "crds: [%s]", "replacements: [{path: %s}]"} {
		examples[rest] = example{
			files: withOverlay(fmt.Sprintf(rest, server.URL+"/x.yaml")),
			want:  []string{"prod/kustomization.yaml:1 ! fetches nothing", local},
		}
	}
	examples["data"] = example{
		files:    withOverlay("configMapGenerator: [{name: d, files: [a=" + server.URL + "/a]}]"),
		want:     []string{local},
		warnings: []string{"prod/kustomization.yaml:2: this remote file is not fetched"},
	}
	examples["the images for a remote base"] = example{
		files: files{"kustomization.yaml": "resources: [" + server.URL + "/o/r]\nimages: [{name: a, newTag: b}]"},
		want:  []string{"kustomization.yaml:1 ! is remote", "kustomization.yaml:2 a:b"},
	}
	run(t, examples)
	require.Zero(t, requests.Load())
	require.NoFileExists(t, gitLog)
}

func TestPluginsRunOnlyWhenAsked(t *testing.T) {
	const function = `apiVersion: example.com/v1
kind: %s
metadata:
  name: f
  annotations: {config.kubernetes.io/function: "exec: {path: ./retag.sh}"}`
	with := func(field, kind string) files {
		return withOverlay(field + ": [f.yaml]").with(files{
			"prod/f.yaml":   fmt.Sprintf(function, kind),
			"prod/retag.sh": "#!/bin/sh\ntouch ran\nsed s/app:dev/app:$((2+3))/",
		})
	}
	example{
		files: with("transformers", "Retag"),
		want:  []string{"prod/kustomization.yaml:2 ! the plugin is not run", "base/pod.yaml:6 app:dev"},
	}.run(t)
	require.NoFileExists(t, "prod/ran")
	example{
		files:    with("generators", "ksops"),
		want:     []string{"base/pod.yaml:6 app:dev"},
		warnings: []string{"generator of Secrets is not run"},
	}.run(t)
	require.NoFileExists(t, "prod/ran")
	example{
		files: with("transformers", "Retag"),
		opts:  render.Options{EnablePlugins: true},
		want:  []string{"base/pod.yaml:6 app:5"},
	}.run(t)
	require.FileExists(t, "prod/ran")
}

func TestABuildThatDoesNotEndIsStopped(t *testing.T) {
	hangs := filepath.Join(t.TempDir(), "hangs")
	require.NoError(t, os.WriteFile(hangs, []byte("#!/bin/sh\nexec sleep 600"), 0o755))
	example{
		files: files{"kustomization.yaml": "resources: [p.yaml]\nimages: [{name: x}]", "p.yaml": pod("a", "app:1")},
		opts:  render.Options{Kustomize: hangs, TimeLimit: 50 * time.Millisecond},
		want:  []string{"kustomization.yaml:1 ! longer than the limit", "p.yaml:6 app:1"},
	}.run(t)
}

func TestLargeFilesThatAreOnlyGatheredNeedNoBuild(t *testing.T) {
	large := pod("a", "app:1") + strings.Repeat("# padding\n", 120_000)
	example{
		files: files{"kustomization.yaml": "resources: [p.yaml]\nnamespace: a", "p.yaml": large},
		opts:  render.Options{Kustomize: "false"},
		want:  []string{"p.yaml:6 app:1"},
	}.run(t)
}

func TestAGatheredFileMayBeAsLargeAsAnyOther(t *testing.T) {
	filler := "---\napiVersion: v1\nkind: X\nx:\n" + strings.Repeat("- 1\n", 10_000)
	example{
		files: files{
			"kustomization.yaml": "resources: [p.yaml]",
			"p.yaml":             pod("a", "app:1") + strings.Repeat(filler, 51),
		},
		want: []string{"p.yaml:6 app:1"},
	}.run(t)
}

func TestABuildThatNeedsTooMuchMemoryIsStopped(t *testing.T) {
	in := example{files: files{
		"kustomization.yaml": "resources: [p.txt]\nimages: [{name: x}]",
		"p.txt":              pod("a", "app:1") + "x:\n" + strings.Repeat("- 1\n", 3_100_000),
	}}.read(t)
	require.ErrorContains(t, in.Images[0].Err, "the limit of 200 MiB of memory")
}

func TestWithoutTheProgramFilesAreReadAsTheyAre(t *testing.T) {
	missing := render.Options{Kustomize: "signet-kustomize-of-no-release"}
	run(t, map[string]example{
		"plain": {
			files:    base,
			opts:     missing,
			want:     []string{"base/pod.yaml:6 app:dev"},
			warnings: []string{"signet-kustomize is not installed"},
		},
		"overlay": {
			files:    withOverlay(""),
			opts:     missing,
			want:     []string{"base/pod.yaml:6 app:dev", "prod/kustomization.yaml:1 ! not in its folder"},
			warnings: []string{"signet-kustomize is not installed"},
		},
	})
}
