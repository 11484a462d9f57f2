package policydraft

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/registry"
)

func TestOnlyTheVersionOfATagIsLeftOpen(t *testing.T) {
	const workflow = "https://gitlab.example/a/b//.gitlab-ci.yml@refs/"
	for _, c := range []struct{ seen, takes, refuses string }{
		{"tags/v1.2.3", "tags/v10.0", "tags/v1.2.3-rc1"},
		{"tags/1.2.3", "tags/2.0.0", "tags/v2.0.0"},
		{"tags/v1.2.3-rc.1", "tags/v1.2.3", "tags/v1.2.3-a/b"},
		{"tags/v1.30.1+k3s1", "tags/v1.31.0+k3s2", "heads/v1.31.0"},
		{"tags/k8s/chart-1.0.0", "tags/k8s/chart-1.1.0", "tags/k8s/app-1.1.0"},
	} {
		pattern := regexp.MustCompile(`\A(?:` + anyRelease(keyless.Subject, workflow+c.seen) + `)\z`)
		require.Regexp(t, pattern, workflow+c.seen)
		require.Regexp(t, pattern, workflow+c.takes)
		require.NotRegexp(t, pattern, workflow+c.refuses)
	}
	for _, exact := range []string{"heads/v1.2", "tags/latest", "heads/x@refs/tags/v1.0", "pull/1.2/merge"} {
		require.Empty(t, anyRelease(keyless.Subject, workflow+exact))
	}
	require.Empty(t, anyRelease(keyless.Subject, "ann@refs/tags/v1.0"))
	require.Empty(t, anyRelease(keyless.Issuer, workflow+"tags/v1.0"))
}

func TestAHostIsNeverAPattern(t *testing.T) {
	var draft Draft
	found := Signatures{claims: []claim{{anchor: keyFileFor("app")}}}
	for _, host := range []string{"*.example", "[::1]:5000"} {
		draft.Add(registry.Reference{Registry: host, Repository: "app", Tag: "1"}, "", found, "")
	}
	require.True(t, draft.IsEmpty())
}

// Whatever a certificate or registry says, the draft has one rule that requires just that.
func FuzzDraft(f *testing.F) {
	f.Add("https://a/b@refs/tags/v1.0", "refs/heads/main")
	f.Add("https://a/.*|@refs/tags/(1.0-x", "'\"\\\n- a: b\u2028\ufeff##[x]")
	f.Add("a\xff", "\x00")
	f.Fuzz(func(t *testing.T, subject, foreign string) {
		id := keyless.Identity{Issuer: foreign, Subject: subject}
		claimed, err := keylessIdentity(id)
		if err != nil {
			require.True(t, subject == "" || foreign == "" || !utf8.ValidString(subject) || !utf8.ValidString(foreign))
			return
		}
		var draft Draft
		root := anchor{kind: trustedRoot, name: nameFrom(foreign, make([]byte, 32)), instructions: quoted(foreign)}
		found := Signatures{claims: []claim{{anchor: root, identity: claimed}}, flaws: []string{foreign}}
		draft.Add(registry.Reference{Registry: "r.example", Repository: "app", Tag: "1"}, foreign, found, "")
		draft.AddUnread(subject, foreign, foreign)
		var parsed struct {
			Statements []struct {
				Signers []struct{ Keyless []map[string]string }
			} `yaml:"trustPolicies"`
		}
		require.NoError(t, yaml.Unmarshal(draft.YAML(), &parsed))
		require.NotContains(t, string(draft.YAML()), "##[")
		require.Len(t, parsed.Statements, 1)
		want := map[string]string{"issuer": foreign, "subject": subject}
		if pattern := anyRelease(keyless.Subject, subject); pattern != "" {
			want = map[string]string{"issuer": foreign, "subjectPattern": pattern}
			literal, _ := regexp.MustCompile(pattern).LiteralPrefix()
			require.True(t, strings.HasPrefix(subject, literal))
			require.Contains(t, literal, "refs/tags/")
		}
		require.Equal(t, []map[string]string{want}, parsed.Statements[0].Signers[0].Keyless)
	})
}
