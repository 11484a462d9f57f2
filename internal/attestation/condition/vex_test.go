package condition

import (
	"fmt"
	"strings"
	"testing"

	"github.com/package-url/packageurl-go"
	"github.com/stretchr/testify/assert"
)

func statement(status string, day int, product string) string {
	return fmt.Sprintf(`{"vulnerability": {"name": "ELSA-1"}, "status": %q,
		"timestamp": "2026-01-0%dT00:00:00Z", "products": [%s]}`, status, day, product)
}

func openVEX(statements ...string) string {
	return `{"@context": "https://openvex.dev/ns/v0.2.0", "statements": [` + strings.Join(statements, ",") + `]}`
}

func clears(t *testing.T, scan string, documents ...string) bool {
	return refusalOf(t, fromSeverity("high"), scan, documents...) == ""
}

func TestVEXProducts(t *testing.T) {
	for product, want := range map[string]bool{
		`{"@id": "pkg:oci/app"}`:                                              true,
		`{"@id": "pkg:oci/app@sha256%3Aabc"}`:                                 true,
		`{"@id": "r.example/app@sha256:abc"}`:                                 true,
		`{"hashes": {"sha-256": "abc"}}`:                                      true,
		`{"hashes": {"sha-512": "abc"}}`:                                      true,
		`{"identifiers": {"purl": "pkg:rpm/ssl"}}`:                            true,
		`{"@id": "pkg:oci/app", "subcomponents": [{"@id": "pkg:rpm/ssl@1"}]}`: true,
		`{"@id": "pkg:oci/app", "subcomponents": [{"@id": "pkg:rpm/zip"}]}`:   false,
		`{"@id": "pkg:rpm/ssl@2"}`:                                            false,
		`{"@id": "pkg:npm/app"}`:                                              false,
		`{"@id": "app"}`:                                                      false,
		`{"@id": "pkg:oci/app@sha256%3Adef"}`:                                 false,
		`{"@id": "pkg:oci/other"}`:                                            false,
		`{"@id": "pkg:oci/app?repository_url=r.example/app"}`:                 true,
		`{"@id": "pkg:oci/app?repository_url=r.example"}`:                     true,
		`{"@id": "pkg:oci/app?repository_url=r.example/other/app"}`:           false,
		`{"@id": "pkg:oci/app?tag=r.example"}`:                                false,
		`{"@id": "pkg:oci/app", "hashes": {"sha-256": "def"}}`:                false,
		`{"@id": "pkg:oci/app", "hashes": {"sha-512": "def"}}`:                false,
	} {
		assert.Equal(t, want, clears(t, advisory, openVEX(statement("fixed", 1, product))), product)
	}
	hub := packageurl.Qualifier{Key: "repository_url", Value: "index.docker.io/library/app"}
	assert.False(t, vex{repository: "docker.io/library/app"}.mayExclude(hub))
}

func TestTheLatestVEXStatementDecides(t *testing.T) {
	edited := func(text, old, replacement string) string { return strings.Replace(text, old, replacement, 1) }
	fixed := statement("fixed", 2, "")
	earlier := statement("affected", 1, "")
	later := statement("affected", 3, "")
	const updated = `"last_updated": "2026-01-09T00:00:00Z", "status"`
	const undated = `{"vulnerability": {"name": "ELSA-1"}, "status": "fixed"}`
	notAffected := statement("not_affected", 1, "")
	for _, c := range []struct {
		statements []string
		want       bool
	}{
		{[]string{undated}, true},
		{[]string{earlier, fixed}, true},
		{[]string{fixed, earlier}, true},
		{[]string{fixed, fixed}, true},
		{[]string{later, fixed}, false},
		{[]string{fixed, statement("under_investigation", 2, "")}, false},
		{[]string{statement("affected", 2, ""), fixed}, false},
		{[]string{fixed, statement("affected", 3, `{"@id": "pkg:oci/app?tag=2"}`)}, false},
		{[]string{fixed, edited(later, "ELSA-1", "CVE-2")}, false},
		{[]string{fixed, edited(later, "ELSA-1", "CVE-3")}, true},
		{[]string{edited(fixed, "ELSA-1", "CVE-1")}, false},
		{[]string{edited(fixed, `"ELSA-1"`, `"CVE-1", "aliases": ["CVE-2"]`)}, true},
		{[]string{edited(fixed, `"ELSA-1"`, `"CVE-1", "aliases": ["CVE-2"]`), later}, false},
		{[]string{fixed, edited(earlier, `"status"`, updated)}, false},
		{[]string{edited(fixed, `"status"`, updated), later}, false},
		{[]string{fixed, edited(undated, "fixed", "affected")}, false},
		{[]string{notAffected}, false},
		{[]string{edited(notAffected, `"status"`, `"justification": "component_not_present", "status"`)}, true},
		{[]string{edited(notAffected, `"status"`, `"impact_statement": "it is never called", "status"`)}, true},
	} {
		assert.Equal(t, c.want, clears(t, advisory, openVEX(c.statements...)), c.statements)
	}
	assert.False(t, clears(t, advisory, openVEX(fixed), openVEX()))
	for _, document := range []string{`{}`, edited(openVEX(fixed), "ns/", "nsx/")} {
		expect(t, "@context", refusalOf(t, fromSeverity("high"), advisory, document))
	}
	expect(t, "must be a list", refusalOf(t, fromSeverity("high"), advisory, `{"statements": 1}`))
}

func TestVEXWhereTheScanLeavesThePackageInDoubt(t *testing.T) {
	const result = `{"ruleId": "ELSA-1"}`
	const rule = `{"id": "ELSA-1", "properties": {"purls": ["pkg:rpm/ssl@1"]}}`
	oneVersion := openVEX(statement("fixed", 1, `{"@id": "pkg:rpm/ssl@1"}`))
	assert.True(t, clears(t, sarif("grype", rule, result, ""), oneVersion))
	assert.False(t, clears(t, sarif("grype", rule, result+","+result, ""), oneVersion))
	twoVersions := strings.Replace(rule, `"]`, `", "pkg:rpm/ssl@2"]`, 1)
	assert.False(t, clears(t, sarif("grype", twoVersions, result, ""), oneVersion))

	unidentified := sarif("Trivy", "", result, "")
	takenBack := func(product string) string {
		return openVEX(statement("fixed", 1, ""), statement("affected", 2, product))
	}
	assert.False(t, clears(t, unidentified, takenBack(`{"@id": "pkg:rpm/ssl@1"}`)))
	assert.True(t, clears(t, unidentified, takenBack(`{"@id": "pkg:oci/other"}`)))
}
