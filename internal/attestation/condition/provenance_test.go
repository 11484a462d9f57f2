package condition

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/testkit/peer"
)

const app = "https://git.example/acme/app"

func TestEachBuildersProvenance(t *testing.T) {
	const (
		generator    = `"buildType": "https://github.com/slsa-framework/slsa-github-generator/delegator-generic@v0", `
		gitLab       = `"buildType": "https://gitlab.com/gitlab-org/gitlab-runner/-/blob/v17/PROVENANCE.md", `
		dependencies = `"resolvedDependencies": [{"uri": "git+` + app + `@refs/tags/v1"}]`
		tag          = "refs/tags/v1"
	)
	external := func(members string) string { return `"externalParameters": {` + members + `}` }
	variables := func(members string) string {
		return external(`"source": "` + app + `", "variables": {` + members + `}`)
	}
	place := func(name, repository, ref string) string {
		return `"` + name + `": {"repository": "` + repository + `", "ref": "` + ref + `"}`
	}
	other := place("buildConfigSource", "https://other.example", "x")
	for _, c := range []struct{ definition, source, ref string }{
		{generator + dependencies, app, tag},
		{generator + `"resolvedDependencies": []`, "", ""},
		{generator + `"resolvedDependencies": [{"uri": "` + app + `"}, 1]`, "", ""},
		{generator + external(`"source": {"uri": "git+`+app+`@x"}`) + ", " + dependencies, app, "x"},
		{dependencies, "", ""},
		{external(place("workflow", app, tag)), app, tag},
		{external(`"configSource": {"uri": "` + app + `.git#refs/tags/v1:folder"}`), app, tag},
		{external(`"source": "git@git.example:acme/app.git"`), "ssh://git@git.example/acme/app", ""},
		{gitLab + variables(`"CI_COMMIT_TAG": "v1"`), app, tag},
		{`"buildType": "https://docs.gitlab.com/ci", ` + variables(`"CI_COMMIT_BRANCH": "a"`), app, "refs/heads/a"},
		{gitLab + variables(`"CI_COMMIT_TAG": "v1", "CI_COMMIT_BRANCH": "dev"`), app, ""},
		{gitLab + variables(``), app, ""},
		{variables(`"CI_COMMIT_TAG": "v1"`), app, ""},
		{external(place("sourceToBuild", app, tag) + ", " + other), app, tag},
		{
			`"internalParameters": {"systemSubstitutions": {"TAG_NAME": "v1"}}, ` +
				external(place("buildConfigSource", "git+"+app, "refs/heads/v1")),
			app, "refs/heads/v1",
		},
	} {
		built, err := readProvenance([]byte(`{"buildDefinition": {` + c.definition + `}}`))
		require.NoError(t, err, c.definition)
		assert.Equal(t, build{source: c.source, ref: c.ref}, built, c.definition)
	}
	const vcs = `{"vcs": {"source": "` + app + `.git#refs/tags/v1"}}`
	for _, local := range []string{
		`{"buildDefinition": {}, "runDetails": {"metadata": {"buildkit_metadata": ` + vcs + `}}}`,
		`{"builder": {}, "metadata": {"https://mobyproject.org/buildkit@v1#metadata": ` + vcs + `}}`,
	} {
		built, err := readProvenance([]byte(local))
		require.NoError(t, err)
		assert.Equal(t, build{source: app}, built)
	}
}

func TestProvenanceIsHeldToEachField(t *testing.T) {
	const predicate = `{"builder": {"id": "https://ci.example/go@v1"},
		"invocation": {"configSource": {"uri": "git+` + app + `@refs/tags/v1"}}}`
	for required, want := range map[Provenance]string{
		{}: "",
		{Builder: "https://ci.example/go@v1", Source: app + ".git@refs/tags/v1", Ref: "refs/tags/*"}: "",
		{Builder: "https://ci.example/other"}:                                                        "another builder",
		{Source: app + "s"}:                                                                          "another source",
		{Source: app + "@refs/heads/main"}:                                                           "another ref",
		{Ref: "refs/heads/*"}:                                                                        "another ref",
	} {
		expect(t, want, refusalOf(t, Set{Provenance: &required}, predicate), required)
	}
	anySource := Set{Provenance: &Provenance{Source: "*"}}
	expect(t, "names no source", refusalOf(t, anySource, `{"builder": {}}`))
	expect(t, "unknown format", refusalOf(t, anySource, `{}`))
	expect(t, "unknown format", refusalOf(t, anySource, `{"builder": {}, "builder": {}}`))
}

func TestProvenanceInPublicBundles(t *testing.T) {
	const gitHub = "https://github.com/"
	const hosted = gitHub + "actions/runner/github-hosted"
	for name, own := range map[string]Provenance{
		"custom-issuer": {Builder: gitHub + "too-legit/attest/*/integration.yml", Source: gitHub + "too-legit/attest"},
		"image-provenance": {
			Builder: gitHub + "github/*/docker.yaml", Source: gitHub + "github/artifact-attestations-opa-provider",
		},
		"private":           {Builder: hosted, Source: gitHub + "actions/attest-demo"},
		"reusable-workflow": {Builder: hosted, Source: gitHub + "malancas/attest-demo"},
	} {
		data, err := os.ReadFile(peer.Vectors(t, "sigstore", "bundles", "github-"+name+".json"))
		require.NoError(t, err)
		var bundle struct{ DSSEEnvelope struct{ Payload []byte } }
		require.NoError(t, json.Unmarshal(data, &bundle))
		published, err := attestation.Parse(bundle.DSSEEnvelope.Payload)
		require.NoError(t, err)
		require.NoError(t, own.Judge(published.Predicate), name)
		require.ErrorContains(t, Provenance{Builder: own.Builder + "s"}.Judge(published.Predicate), "another builder")
		require.ErrorContains(t, Provenance{Source: own.Source + "s"}.Judge(published.Predicate), "another source")
	}
}

func TestPatternsMatchWhole(t *testing.T) {
	for _, c := range []struct {
		matches        func(pattern, value string) bool
		pattern, value string
		want           bool
	}{
		{matchesBuilder, "https://*.ci.example/*/go", "https://eu.ci.example/a/b/go@v1", true},
		{matchesBuilder, "https://*.ci.example/go", "https://evil.example/x.ci.example/go", false},
		{matchesBuilder, "*.ci.example/go", "https://evil.example/x.ci.example/go", false},
		{matchesBuilder, "*.ci.example/go", "https://eu.ci.example/go", true},
		{matchesBuilder, "https://*.ci.example/*", "https://evil.example/x.ci.example/go", false},
		{matchesSource, "https://git.example/acme/*", app, true},
		{matchesBuilder, "*/go", "https://ci.example/a/go", true},
		{matchesBuilder, "ci/*", "ci/go", true},
		{matchesBuilder, "https://ci.example", "https://ci.example", true},
		{matchesBuilder, "https://ci.example/*/go", "https://ci.example/other@refs/heads/go", false},
		{matchesBuilder, "https://ci.example/go@v1", "https://ci.example/go@v10", false},
		{matchesBuilder, "https://ci.example", "https://ci.example@evil.example", false},
		{matchesBuilder, "https://*.example/*a/go", "https://ci.example/b/go?a/go", false},
		{matchesBuilder, "https://ci.example/go", "https://ci.example/go?x", false},
		{matchesBuilder, "https://*/go", "https://ci.example/a/go", false},
		{matchesSource, "git.example/acme/app", app, true},
		{matchesSource, "*", "ssh://git.example/app", true},
		{matchesSource, "/srv/app", "/srv/app", true},
		{matchesSource, "", "", false},
		{matchesSource, "git.example/app", "http://git.example/app", false},
		{matchesSource, "git.example/acme/*", "https://git.example/acme/../evil/app", false},
		{matchesSource, "git.example/acme/*", "https://git.example/acme/%2E./evil/app", false},
		{matchesWhole, "ab*ba", "aba", false},
		{matchesWhole, "a*b*", "ac", false},
		{matchesWhole, "a*b*", "acb", true},
	} {
		assert.Equal(t, c.want, c.matches(c.pattern, c.value), "%s and %s", c.pattern, c.value)
	}
}
