package condition

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func spdx(packages, more string) string {
	return `{"spdxVersion": "SPDX-2.3", "packages": [` + packages + `]` + more + `}`
}

// cycloneDX describes an image that has a URL and a licence, as scanners' SBOMs do.
func cycloneDX(components string) string {
	return `{"bomFormat": "CycloneDX", "specVersion": "1.7", "components": [` + components + `],
		"metadata": {"component": {"purl": "pkg:oci/app", "licenses": [{"expression": "MIT"}]}}}`
}

func denyingPackage(t *testing.T, purl string) Set {
	set := Set{Packages: &Packages{}}
	require.NoError(t, set.Packages.Deny(purl))
	return set
}

func denyingLicenses(t *testing.T) Set {
	set := Set{Packages: &Packages{}}
	for _, id := range []string{"AGPL-3.0-only", "GPL-2.0-only", "LicenseRef-Acme"} {
		require.NoError(t, set.Packages.DenyLicense(id))
	}
	return set
}

func TestWhatCannotBeDenied(t *testing.T) {
	var p Packages
	require.ErrorContains(t, p.Deny("left-pad"), "not a package URL")
	require.ErrorContains(t, p.Deny("pkg:npm/left-pad@1.*"), "wildcard")
	require.Error(t, p.DenyLicense("Affero"))
	require.Error(t, p.DenyLicense("MIT OR ISC"))
}

func TestDeniedPackages(t *testing.T) {
	for _, c := range []struct {
		denied, component string
		want              bool
	}{
		{"pkg:npm/a", `"purl": "pkg:npm/A@1"`, true},
		{"pkg:npm/a", `"name": "a", "purl": "pkg:gem/a@1"`, false},
		{"pkg:npm/a", `"purl": "pkg:npm/%40acme/a@1"`, false},
		{"pkg:npm/a", `"purl": "npm/b"`, false},
		{"pkg:npm/left-pad", `"purl": "npm/left-pad"`, true},
		{"pkg:npm/a@1", `"purl": "pkg:npm/a@2"`, false},
		{"pkg:npm/a@1", `"purl": "pkg:npm/a@2:1"`, false},
		{"pkg:npm/a@1", `"purl": "pkg:npm/a", "version": "2"`, false},
		{"pkg:npm/a@1", `"purl": "pkg:npm/a", "isExternal": true, "versionRange": "vers:npm/>=1"`, true},
		{"pkg:npm/a?arch=x", `"purl": "pkg:npm/a?arch=x&os=y"`, true},
		{"pkg:npm/a?arch=x", `"purl": "pkg:npm/a?arch=y"`, false},
		{"pkg:npm/a#lib", `"purl": "pkg:npm/a#lib"`, true},
		{"pkg:npm/a#lib", `"purl": "pkg:npm/a#bin"`, false},
		{"pkg:npm/a", `"purl": "pkg:npm/a#bin"`, true},
		{"pkg:npm/a/b", `"purl": "pkg:npm/a#b"`, false},
		{"pkg:golang/x.example/a/b/api", `"purl": "pkg:golang/x.example/a/b@v1#api"`, true},
		{"pkg:golang/x.example/a/b", `"purl": "pkg:golang/x.example/a/b@v1#api"`, true},
		{"pkg:golang/stdlib@v1.21.0", `"purl": "pkg:golang/stdlib@1.21.0"`, true},
		{"pkg:deb/debian/a@1.2", `"purl": "pkg:deb/debian/a@1%3A1.2"`, true},
		{"pkg:rpm/fedora/a@1:1.2", `"purl": "pkg:rpm/fedora/a@1.2?epoch=1"`, true},
		{"pkg:pypi/zope.interface", `"purl": "pkg:pypi/Zope_Interface@5"`, true},
		{"pkg:npm/a.b", `"purl": "pkg:npm/a-b"`, false},

		{"pkg:npm/a@1", `"name": "a", "version": "1", "purl": ""`, true},
		{"pkg:npm/a@1", `"name": "a", "version": "2"`, false},
		{"pkg:npm/a@1", `"name": "b", "version": "1"`, false},
		{"pkg:npm/%40acme/a", `"name": "@acme/a"`, true},
		{"pkg:maven/org.acme/a", `"name": "org.acme:a"`, true},
		{"pkg:oci/app", `"name": "only the image itself"`, true},
		{"pkg:npm/a", `"components": [{"components": [{"purl": "pkg:npm/a", "scope": "excluded"}]}]`, true},
		{"pkg:npm/a", `"evidence": {"identity": {"concludedValue": "pkg:npm/a"}}`, true},
		{"pkg:npm/a", `"evidence": {"identity": [{}, {"concludedValue": "pkg:npm/a"}]}`, true},
		{"pkg:npm/a", `"evidence": {"identity": [{"concludedValue": "Acme"}]}`, false},
		{"pkg:npm/a", `"pedigree": {"ancestors": [{"purl": "pkg:npm/a"}]}`, false},
	} {
		refusal := refusalOf(t, denyingPackage(t, c.denied), cycloneDX("{"+c.component+"}"))
		assert.Equal(t, c.want, strings.Contains(refusal, "the policy denies"), c)
		assert.Equal(t, c.want, refusal != "", c)
	}
}

func TestSBOMsThatCannotBeJudged(t *testing.T) {
	referring := func(kind, locator string) string {
		return spdx(`{"externalRefs": [{"referenceType": "`+kind+`", "referenceLocator": "`+locator+`"}]}`, "")
	}
	for _, c := range [][2]string{
		{`{"packages": []}`, "unknown format"},
		{`{"spdxVersion": "SPDX-3.0", "packages": []}`, "unknown format"},
		{`{"bomFormat": "CycloneDX", "specVersion": "2.0", "components": []}`, "unknown format"},
		{`{"spdxVersion": "SPDX-2.2", "files": []}`, "no list of packages"},
		{`{"spdxVersion": "SPDX-2.2", "packages": null}`, "no list of packages"},
		{`{"spdxVersion": "SPDX-2.2", "packages": {}}`, "must be a list"},
		{`{"bomFormat": "CycloneDX"}`, "no list of components"},
		{spdx("", `, "Packages": []`), "wrong case"},
		{spdx(`{"name": 1}`, ""), "must be a string"},
		{spdx(`{`, ""), "invalid character"},
		{spdx(`{"name": "a"}`, ""), "no package URLs"},
		{spdx(`null, {"name": null, "externalRefs": null}`, ""), "no package URLs"},
		{spdx("", `, "files": [{"fileName": "left-pad"}]`), ""},
		{referring("cpe23Type", "cpe:2.3:a:left-pad"), "no package URLs"},
		{referring("PURL", "npm/left-pad"), "found: npm/left-pad"},
		{referring("http://spdx.org/rdf/references/purl", "pkg:npm/left-pad"), "found: pkg:npm/left-pad"},
		{referring("purl", "pkg:npm/other"), ""},
	} {
		expect(t, c[1], refusalOf(t, denyingPackage(t, "pkg:npm/left-pad"), c[0]), c[0])
	}
}

func TestADeniedPackageIsNamedThoughNoLicenceIsStated(t *testing.T) {
	set := denyingPackage(t, "pkg:npm/a")
	require.NoError(t, set.Packages.DenyLicense("MIT"))
	const sbom = `{"bomFormat": "CycloneDX", "components": [{"purl": "pkg:npm/a"}]}`
	expect(t, "found: pkg:npm/a", refusalOf(t, set, sbom))
}

func TestLicenseExpressions(t *testing.T) {
	judge := denyingLicenses(t).Packages.licenseJudge([]byte(`{}`))
	for _, expression := range []string{
		"NOASSERTION", "LGPL-2.0-only", "GPL-3.0-only", "AGPL-3.0-only OR Homemade", "(MIT OR AGPL-3.0-only) AND ISC",
		"MIT OR ISC AND AGPL-3.0-only", "GPL-2.0-only WITH Classpath-exception-2.0 OR MIT", "GPLv2+ or MIT",
		"GNU Lesser General Public License v2.0", "GNU General Public License v2.0 OR MIT",
	} {
		assert.False(t, judge.denies(expression), expression)
	}
	for _, expression := range []string{
		"(MIT OR ISC) AND AGPL-3.0-only", "GPL-2.0-only OR (MIT AND AGPL-3.0-only)",
		"MIT AND (GPL-2.0-only OR AGPL-3.0-only)", "agpl-3.0", "GPL-2.0+", "GPL-2.0-or-later", "GPL-2+", "GPLv2",
		"GPL-2.0-only WITH Classpath-exception-2.0", "GPL-2.0-with-classpath-exception", "MIT WITH GPL-2.0",
		"MIT, AGPL-3.0-only", "MIT AGPL-3.0-only", "AGPL-3.0-only OR", "(MIT OR AGPL-3.0-only", `See "AGPL-3.0".`,
		"AGPL-3.0-only OR NOASSERTION", "AGPL-3.0-only OR NONE", "AGPL-3.0 or later", "LicenseRef-AGPL-3",
		"AGPLv3",
		"DocumentRef-x:LicenseRef-acme AND (MIT OR GPL-2.0)", "MIT/AGPL-3.0 AND (MIT OR GPL-2.0)",
		"GNU Affero General Public License v3.0 only", "GNU General Public License v2 or later (GPLv2+)",
		"The GNU General Public License, Version 2",
		strings.Repeat("MIT OR ", maxChoices+1) + "AGPL-3.0", strings.Repeat("MIT AND ", maxTerms) + "MIT OR AGPL-3.0",
	} {
		assert.True(t, judge.denies(expression), expression)
		assert.True(t, judge.denies(expression), "the second time")
	}
}

func TestWhereLicensesAreStated(t *testing.T) {
	const mit = `{"licenseDeclared": "MIT"}`
	const inFiles = `"licenseInfoFromFiles": ["MIT", "AGPL-3.0-only"]`
	const evidence = `"evidence": {"licenses": [{"license": {"id": "AGPL-3.0-only"}}]}`
	defined := func(name string) string {
		return spdx(`{"licenseDeclared": "ISC AND LicenseRef-1f"}`,
			`, "hasExtractedLicensingInfos": [{"licenseId": "LicenseRef-1F", "name": `+name+`}]`)
	}
	for _, c := range [][2]string{
		{spdx("", ""), ""},
		{spdx(`{"name": "a"}, {"licenseDeclared": "NOASSERTION"}`, ""), "states no licences"},
		{spdx(mit+`, {"licenseDeclared": "NONE"}`, ""), ""},
		{spdx(`{"licenseInfoFromFiles": ["MIT"]}`, ""), ""},
		{spdx(`{"licenseDeclared": "GPL-2.0", "licenseConcluded": "MIT"}`, ""), "under GPL-2.0"},
		{spdx(`{"licenseDeclared": "MIT", "licenseConcluded": "GPL-2.0"}`, ""), "under GPL-2.0"},
		{spdx(`{"licenseDeclared": "MIT", "licenseConcluded": "NOASSERTION", `+inFiles+`}`, ""), "under AGPL"},
		{spdx(`{"licenseConcluded": "MIT", `+inFiles+`}`, ""), ""},
		{spdx(`{"licenseDeclared": "MIT OR AGPL-3.0-only", `+inFiles+`}`, ""), ""},
		{spdx(mit, `, "files": [{"fileName": "a.c", "licenseConcluded": "GPL-2.0"}]`), "a.c under GPL-2.0"},
		{spdx(mit, `, "files": [{"licenseInfoInFiles": ["GPL-2.0"]}]`), "under GPL-2.0"},
		{spdx(mit, `, "snippets": [{"licenseInfoInSnippets": ["GPL-2.0"]}]`), "under GPL-2.0"},
		{defined(`"AGPL-3"`), "LicenseRef-1f"},
		{defined(`"LicenseRef-1f"`), ""},
		{defined(`1`), "must be a string"},

		{cycloneDX(`{"licenses": [{"license": {"id": "MIT"}}, {"license": {"id": "GPL-2.0"}}]}`), "under GPL-2.0"},
		{cycloneDX(`{"licenses": [{"license": {"name": "GPLv2"}}]}`), "under GPLv2"},
		{cycloneDX(`{"licenses": [{"expression": "MIT", "acknowledgement": "declared"}], ` + evidence + `}`), "AGPL"},
		{cycloneDX(`{"licenses": [{"license": {"id": "MIT", "acknowledgement": "concluded"}},
			{"expression": "MIT", "acknowledgement": "declared"}], ` + evidence + `}`), ""},
	} {
		expect(t, c[1], refusalOf(t, denyingLicenses(t), c[0]), c[0])
	}
}
