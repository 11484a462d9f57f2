package condition

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
)

var now = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)

// refusalOf gives the whole text of the refusal, or "" for a pass.
func refusalOf(t *testing.T, set Set, predicate string, vex ...string) string {
	in := Input{Predicate: []byte(predicate), Repository: "r.example/app", Digest: "sha256:abc", Now: now}
	for _, document := range vex {
		in.VEX = append(in.VEX, []byte(document))
	}
	_, err := set.Judge(t.Context(), in)
	if err == nil {
		return ""
	}
	require.ErrorIs(t, err, fault.ErrRefused)
	return err.Error() + "\n" + strings.Join(fault.Details(err), "\n")
}

// expect requires a refusal with the text, or a pass if that is empty.
func expect(t *testing.T, want, refusal string, about ...any) {
	t.Helper()
	if want == "" {
		assert.Empty(t, refusal, about...)
	}
	assert.Contains(t, refusal, want, about...)
}

func fromSeverity(name string) Set {
	return Set{Vulnerabilities: &Vulnerabilities{DenySeverity: SeverityNamed(name)}}
}

func denying(id string) Set { return Set{Vulnerabilities: &Vulnerabilities{Deny: []string{id}}} }

const advisory = `{"descriptor": {"timestamp": "2026-06-01T00:00:00Z"}, "matches": [{
	"vulnerability": {"id": "ELSA-1", "severity": "High"}, "artifact": {"purl": "pkg:rpm/ssl@1"},
	"relatedVulnerabilities": [{"id": "CVE-1"}, {"id": "CVE-2"}]}]}`

func TestAliases(t *testing.T) {
	v := &Vulnerabilities{DenySeverity: SeverityNamed("high"), Ignore: []Ignore{{ID: "CVE-1"}}}
	require.NotEmpty(t, refusalOf(t, Set{Vulnerabilities: v}, advisory))
	v.Ignore = append(v.Ignore, Ignore{ID: "CVE-2"})
	require.Empty(t, refusalOf(t, Set{Vulnerabilities: v}, advisory))
	require.NotEmpty(t, refusalOf(t, Set{Vulnerabilities: &Vulnerabilities{Deny: []string{"cve-2"}}}, advisory))
}

func TestAPassLapses(t *testing.T) {
	clock, err := Compile("now > timestamp(0)", "")
	require.NoError(t, err)
	timeless, err := Compile("has(predicate.matches)", "")
	require.NoError(t, err)
	rooted, err := Compile("[1].all(now, .now > timestamp(0))", "")
	require.NoError(t, err)
	later := now.Add(time.Hour)
	for _, c := range []struct {
		set  Set
		want time.Time
	}{
		{Set{Vulnerabilities: &Vulnerabilities{MaxScanAge: time.Hour}}, later},
		{Set{Vulnerabilities: &Vulnerabilities{DenySeverity: 1, Ignore: []Ignore{{"ELSA-1", later}}}}, later},
		{Set{Expressions: []Expression{clock}}, now},
		{Set{Expressions: []Expression{rooted}}, now},
		{Set{Vulnerabilities: &Vulnerabilities{MaxScanAge: time.Hour, DenySeverity: 1,
			Ignore: []Ignore{{ID: "ELSA-1"}}}}, later},
		{Set{Expressions: []Expression{timeless}}, time.Time{}},
	} {
		end, err := c.set.Judge(t.Context(), Input{Predicate: []byte(advisory), Now: now})
		require.NoError(t, err)
		require.Equal(t, c.want, end)
	}
}

func TestEachKindOfConditionIsJudgedAndNamed(t *testing.T) {
	never, err := Compile("false", "")
	require.NoError(t, err)
	for kind, set := range map[string]Set{
		"provenance":      {Provenance: &Provenance{}},
		"vulnerabilities": {Vulnerabilities: &Vulnerabilities{}},
		"packages":        {Packages: &Packages{}},
		"CEL":             {Expressions: []Expression{never}},
	} {
		require.Equal(t, []string{kind}, set.Kinds())
		require.NotEmpty(t, refusalOf(t, set, `{}`), kind)
	}
	const meetsTheOthers = `{"builder": {}, "matches": [], "spdxVersion": "SPDX-2.3", "packages": []}`
	all := Set{
		Provenance:      &Provenance{},
		Vulnerabilities: &Vulnerabilities{},
		Packages:        &Packages{},
		Expressions:     []Expression{never},
	}
	expect(t, "a condition is not met", refusalOf(t, all, meetsTheOthers))
	require.Empty(t, refusalOf(t, Set{}, "not even JSON"))
}

func TestExpressions(t *testing.T) {
	for source, want := range map[string]string{
		"predicate.n >": "is broken", "1 + 1": "not true or false", "'a'.matches('(')": "is broken",
	} {
		_, err := Compile(source, "")
		require.ErrorContains(t, err, want, source)
	}
	judging := func(source string) Set {
		expression, err := Compile(source, "ask again")
		require.NoError(t, err)
		return Set{Expressions: []Expression{expression}}
	}
	long := `{"list": [` + strings.Repeat("0,", 1500) + `0]}`
	squared := judging("predicate.list.all(a, predicate.list.all(b, a == b))")
	expect(t, "", refusalOf(t, judging("predicate.ok"), `{"ok": true}`))
	expect(t, "ask again", refusalOf(t, judging("predicate.ok"), `{"ok": false}`))
	expect(t, "neither true nor false", refusalOf(t, judging("predicate.ok"), `{"ok": 1}`))
	expect(t, "cannot be evaluated", refusalOf(t, judging("predicate.ok"), `{}`))
	expect(t, "cannot be read", refusalOf(t, judging("true"), `[]`))
	expect(t, "larger than the limit", refusalOf(t, judging("true"), `{}`+strings.Repeat(" ", maxEvaluatedSize)))

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := squared.Judge(ended, Input{Predicate: []byte(long)})
	require.True(t, fault.IsUnavailable(err), err)
}

func TestAnExpressionHasABoundedCost(t *testing.T) {
	costly, err := Compile("predicate.text.contains(predicate.text)", "")
	require.NoError(t, err)
	predicate := `{"text": "` + strings.Repeat("a", 20_000) + `"}`
	expect(t, "cost limit", refusalOf(t, Set{Expressions: []Expression{costly}}, predicate))
}
