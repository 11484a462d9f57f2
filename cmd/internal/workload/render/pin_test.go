package render_test

import (
	"strings"
	"testing"
)

func TestPinningKeepsTheLayout(t *testing.T) {
	const added = "- name: app\n  newTag: \"dev\"\n  digest: §"
	const flow = `{name: "app", newTag: "dev", digest: "§"}`
	examples := map[string]example{}
	for name, content := range map[string]string{
		"no images":     "resources:\n- ../base # it\n# the end«\nimages:\n" + added + "»\n\n",
		"no line end":   "resources: [../base]«\nimages:\n" + added + "»",
		"end marker":    "---\nresources: [../base]«\nimages:\n" + added + "»\n...\n",
		"indented":      "resources:\n  - ../base«\nimages:\n  " + strings.ReplaceAll(added, "\n", "\n  ") + "»\n",
		"empty":         "images: # none«\n" + added + "»\n" + overlay,
		"other entries": "images:\n- name: x\n  newTag: z # why«\n" + added + "»\n# next\n" + overlay,
		"CRLF":          strings.ReplaceAll("resources:\n- ../base«\nimages:\n"+added+"»\n", "\n", "\r\n"),
		"mark":          "\ufeffresources: [../base]«\nimages:\n" + added + "»\n",
		"empty list":    overlay + "images: [«" + flow + "»]",
		"flow list":     overlay + "images: [{name: \"]\"}«, " + flow + "» # ]\n ]",
		"flow entry":    overlay + "images:\n- {name: app«, newTag: \"dev\", digest: \"§\"»}",
		"entry":         overlay + "images:\n  -   name: app«\n      newTag: \"dev\"\n      digest: §»",
		"JSON": `{"resources": ["../base"]«, "images": [{"name": "app", "newTag": "dev", "digest": "§"}]»` +
			"\n}",
	} {
		examples[name] = example{
			files: base.with(files{"prod/kustomization.yaml": content}),
			want:  []string{"base/pod.yaml:6 app:dev"},
		}
	}
	run(t, examples)
}

func TestWhereDigestsGo(t *testing.T) {
	const custom = "apiVersion: example.com/v1\nkind: Db\nmetadata: {name: a}\nspec: {image: 'db:1«@§»'}"
	run(t, map[string]example{
		"each overlay, and not the base": {
			files: withOverlay("images:\n- newTag: '2' # now\n  name: app«\n  digest: §»\n").with(files{
				"test/kustomization.yaml": overlay +
					"images:\n- name: app\n  newName: b«\n  newTag: \"dev\"\n  digest: §»\n",
			}),
			want: []string{"prod/kustomization.yaml:3 app:2", "test/kustomization.yaml:4 b:dev"},
		},
		"not the base's entry": {
			files: withOverlay("images: [«{name: \"app\", newTag: \"2\", digest: \"§\"}»]").with(files{
				"base/kustomization.yaml": "resources: [pod.yaml]\nimages: [{name: app, newTag: '2'}]",
			}),
			want: []string{"base/kustomization.yaml:2 app:2"},
		},
		"a file of its own": {
			files: files{"kustomization.yaml": "resources: [p.yaml]", "p.yaml": pod("a", "app:1«@§»")},
			want:  []string{"p.yaml:6 app:1"},
		},
		"a named kustomization, and no other file": {
			files: files{
				"kustomization.yaml": "resources: [p.yaml]\nimages: [«{name: \"app\", digest: \"§\"}»]",
				"p.yaml":             pod("a", "app"),
			},
			path: "kustomization.yaml",
			want: []string{"p.yaml:6 app"},
		},
		"a patch of its own": {
			files: withOverlay("patches: [{path: p.yaml}]").with(files{"prod/p.yaml": pod("a", "app:2«@§»")}),
			want:  []string{"prod/p.yaml:6 app:2"},
		},
		"two tags of one name": {
			files: withOverlay(`images: [«{name: "app:1", newTag: "1", digest: "§"}, ` +
				`{name: "app:2", newTag: "2", digest: "§"}»]`).with(files{"base/pod.yaml": pod("a", "app:1", "app:2")}),
			want: []string{"base/pod.yaml:6 app:1", "base/pod.yaml:8 app:2"},
		},
		"a field that images does not reach": {
			files: withOverlay("").with(files{"base/pod.yaml": custom}),
			want:  []string{"base/pod.yaml:4 db:1"},
		},
		"the same in a base that was not named": {
			files:      withOverlay("").with(files{"base/pod.yaml": custom}),
			path:       "prod",
			want:       []string{"base/pod.yaml:4 db:1"},
			unpinnable: "cannot reach it",
		},
		"a replacement that would undo it": {
			files: withOverlay(`replacements:
- source: {kind: Pod, fieldPath: metadata.name}
  targets: [{select: {kind: Pod}, fieldPaths: [spec.containers.0.image]}]`),
			want:       []string{"base/pod.yaml:3 a"},
			unpinnable: "would not read back",
		},
	})
}

func TestWhatOnlyLooksLikeAnImageIsNotPinned(t *testing.T) {
	e := example{files: files{
		"kustomization.yaml": "resources: [p.yaml]",
		"p.yaml":             pod("a", "r.example/app:1«@§»") + "    env: [{name: HELPER, value: 'r.example/app:1'}]",
	}}
	e.checkPinning(t, e.read(t))
}
