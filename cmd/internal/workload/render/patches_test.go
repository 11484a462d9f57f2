package render_test

import "testing"

func TestAPatchThatNoBuildShowsIsWarnedOf(t *testing.T) {
	const patch = "- op: replace\n  path: /spec/containers/0/image\n  value: app:3\n"
	example{
		files: withOverlay("patches: [{path: p.yaml, target: {kind: Deployment}}]").with(files{"prod/p.yaml": patch}),
		want:  []string{"base/pod.yaml:6 app:dev"},

		warnings: []string{"prod/p.yaml:3: app:3 is not verified: a patch sets it"},
	}.run(t)
}
