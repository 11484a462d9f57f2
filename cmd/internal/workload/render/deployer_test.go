package render_test

import "testing"

// flux has its spec's further lines from line 7.
func flux(path, rest string) string {
	return "apiVersion: kustomize.toolkit.fluxcd.io/v1\nkind: Kustomization\nmetadata: {name: k}\nspec:\n" +
		"  sourceRef: {kind: GitRepository, name: flux-system}\n  path: " + path + "\n" + rest
}

// argo has its source's further lines from line 8.
func argo(repository, path, rest string) string {
	return "apiVersion: argoproj.io/v1alpha1\nkind: Application\nmetadata: {name: k}\nspec:\n  source:\n" +
		"    repoURL: https://git.example/" + repository + "\n    path: " + path + "\n" + rest
}

var checkout = files{".git/config": "[remote \"origin\"]\n\turl = git@git.example:Acme/ops.git\n"}

func TestFlux(t *testing.T) {
	renamed := withOverlay("images: [{name: app, newName: r.example/app, newTag: '1'}]")
	run(t, map[string]example{
		"a base that is also deployed": {
			files: renamed.with(files{"k.yaml": flux("./base", "")}),
			want:  []string{"prod/kustomization.yaml:2 r.example/app:1", "base/pod.yaml:6 app:dev"},
		},
		"a folder with a base, and with a file that an overlay takes in": {
			files: files{
				"k.yaml":                    flux("apps", ""),
				"apps/p.yaml":               pod("a", "app:1"),
				"apps/b/kustomization.yaml": "resources: [p.yaml]",
				"apps/b/p.yaml":             pod("b", "app:2"),
				"prod/kustomization.yaml":   "resources: [../apps/p.yaml, ../apps/b]\nimages: [{name: app, newTag: c}]",
			},
			want: []string{"apps/p.yaml:6 app:1", "apps/b/p.yaml:6 app:2", "prod/kustomization.yaml:2 app:c"},
		},
		"a flux-system that is another repository": {
			files: base.with(checkout).with(files{
				"k.yaml": flux("base", "---\napiVersion: source.toolkit.fluxcd.io/v1\nkind: GitRepository\n"+
					"metadata: {name: flux-system}\nspec: {url: 'https://git.example/other/ops'}"),
			}),
			want:     []string{"base/pod.yaml:6 app:dev"},
			warnings: []string{"k.yaml:1: "},
		},
		"images are merged into the kustomization's": {
			files: renamed.with(files{"k.yaml": flux("prod", "  images:\n  - name: app\n    newTag: '2'\n")}),
			want:  []string{"k.yaml:9 r.example/app:2"},
		},
		"its entry is pinned": {
			files: base.with(files{
				"k.yaml": flux("base", "  images:\n  - name: app\n    newTag: '2'«\n    digest: §»\n"),
			}),
			want: []string{"k.yaml:9 app:2"},
		},
		"a folder without a kustomization": {
			files: base.with(files{
				"k.yaml":                    flux("apps", "  images: [{name: app, newTag: '2'}]"),
				"apps/x/p.yaml":             pod("b", "app:1", "other:1"),
				"apps/y/kustomization.yaml": "resources: [../../base]",
			}),
			want: []string{"k.yaml:7 app:2", "apps/x/p.yaml:8 other:1"},
		},
		"patched by the Kustomization that deploys it": {
			files: base.with(files{
				"z.yaml": flux("apps", `  patches:
  - target: {kind: Kustomization}
    patch: '[{"op": "add", "path": "/spec/images", "value": [{"name": "app", "newTag": "3"}]}]'`),
				"apps/k.yaml": flux("base", ""),
			}),
			want: []string{"apps/k.yaml:5 app:3"},
		},
		"a component": {
			files: base.with(files{
				"k.yaml":               flux("base", "  components: [../a]"),
				"a/kustomization.yaml": component + "images: [{name: app, newTag: c}]",
			}),
			want: []string{"a/kustomization.yaml:3 app:c"},
		},
		"variables": {
			files: files{
				"k.yaml":      flux("apps", "  postBuild: {substitute: {TAG: '1'}}"),
				"apps/p.yaml": pod("a", "app:${TAG}", "app:${OTHER:=2}", "app:${NONE}"),
			},
			want: []string{"apps/p.yaml:6 app:1", "apps/p.yaml:8 app:2", "apps/p.yaml:10 ! variable"},
		},
		"no default where the cluster may have a value": {
			files: files{
				"k.yaml":      flux("apps", "  postBuild: {substitute: {A: b}, substituteFrom: [{name: s}]}"),
				"apps/p.yaml": pod("a", "app:${TAG:=2}"),
			},
			want: []string{"apps/p.yaml:6 ! variable"},
		},
		"one that deploys itself": {
			files: files{
				"c/k.yaml":             flux("c", "  images: [{name: x, newTag: z}]"),
				"c/kustomization.yaml": "resources: [k.yaml, p.yaml]",
				"c/p.yaml":             pod("a", "app:1"),
			},
			want: []string{"c/p.yaml:6 app:1"},
		},
		"a folder that is not here": {
			files:    base.with(files{"k.yaml": flux("elsewhere", "")}),
			want:     []string{"base/pod.yaml:6 app:dev"},
			warnings: []string{"k.yaml:1: "},
		},
		"a patch that fails": {
			files: base.with(files{"k.yaml": flux("base", "  patches: [{patch: 'no patch'}]")}),
			want:  []string{"k.yaml:1 ! base does not build as this object deploys it", "base/pod.yaml:6 app:dev"},

			warnings: []string{"k.yaml:1: "},
		},
	})
}

func TestArgoCD(t *testing.T) {
	const inJSON = `"spec": {"containers": [{"image": "app:1"}]}}`
	renamed := withOverlay("images: [{name: app, newName: r.example/app, newTag: '1'}]").with(checkout)
	run(t, map[string]example{
		"images take the place of the kustomization's": {
			files: renamed.with(files{"a.yaml": argo("acme/ops", "prod", "    kustomize: {images: ['app=b:2«@§»']}")}),
			want:  []string{"a.yaml:8 b:2"},
		},
		"Image Updater's file": {
			files: renamed.with(files{
				"z.yaml":                     argo("acme/ops", "prod", "    kustomize: {images: ['app=b:2']}"),
				"prod/.argocd-source-k.yaml": "kustomize:\n  images:\n  - app=c:3«@§»",
			}),
			want: []string{"prod/.argocd-source-k.yaml:3 c:3"},
		},
		"that file alone": {
			files: renamed.with(files{"prod/.argocd-source.yaml": "kustomize: {images: [app=c:3]}"}),
			want:  []string{"prod/.argocd-source.yaml:1 c:3"},
		},
		"another repository": {
			files:    renamed.with(files{"a.yaml": argo("other/ops", "base", "")}),
			want:     []string{"prod/kustomization.yaml:2 r.example/app:1"},
			warnings: []string{"a.yaml:1: "},
		},
		"another revision": {
			files:    renamed.with(files{"a.yaml": argo("acme/ops", "base", "    targetRevision: v1")}),
			want:     []string{"prod/kustomization.yaml:2 r.example/app:1"},
			warnings: []string{"a.yaml:1: "},
		},
		"a file that an overlay takes in too": {
			files: checkout.with(files{
				"a.yaml":               argo("acme/ops", "d", ""),
				"d/p.json":             `{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "a"},` + inJSON,
				"d/not-recursed/p.yml": pod("b", "app:2"),
				"kustomization.yaml": "resources: [d/p.json, d/not-recursed/p.yml]\n" +
					"images: [{name: app, newTag: c}]",
			}),
			want: []string{"d/p.json:1 app:1", "kustomization.yaml:2 app:c"},
		},
		"plain files": {
			files: checkout.with(files{"a.yaml": argo("acme/ops.git", "d", ""), "d/p.yaml": pod("a", "app:1")}),
			want:  []string{"d/p.yaml:6 app:1"},
		},
	})
}
