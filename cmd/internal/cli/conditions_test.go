package cli_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

const (
	gitHubProvenance = `{"buildDefinition": {"externalParameters": {"workflow":
		{"repository": "https://git.example/acme/app", "ref": "refs/tags/v1"}}},
		"runDetails": {"builder": {"id": "https://ci.example/builder@v2"}}}`
	oldProvenance = `{"builder": {"id": "https://ci.example/builder"},
		"invocation": {"configSource": {"uri": "git+https://git.example/acme/app.git@refs/heads/main"}}}`
	spdxSBOM = `{"spdxVersion": "SPDX-2.3", "packages": [{"name": "left-pad", "licenseDeclared": "MIT OR AGPL-3.0-only",
		"externalRefs": [{"referenceType": "purl", "referenceLocator": "pkg:npm/left-pad@1.0.0?arch=any"}]}]}`
	cycloneDXSBOM = `{"bomFormat": "CycloneDX", "components": [{"name": "outer", "components": [
		{"name": "inner", "purl": "pkg:npm/%40acme/inner@2", "licenses": [{"expression": "MIT AND AGPL-3.0-only"}]}]}]}`
)

func trivyScan(finished time.Time) string {
	return fmt.Sprintf(`{"metadata": {"scanFinishedOn": %q}, "scanner": {"result": {"SchemaVersion": 2,
		"ArtifactType": "container_image", "Results": [{"Vulnerabilities": [
		{"VulnerabilityID": "CVE-2026-0001", "PkgName": "ssl", "Severity": "HIGH"},
		{"VulnerabilityID": "CVE-2026-0002", "PkgName": "zip", "Severity": "LOW"}]}]}}}`, finished.Format(time.RFC3339))
}

// attested is a signed image in a folder that signet init has set up.
type attested struct {
	t     *testing.T
	image string
}

func newAttested(t *testing.T) attested {
	inEmptyFolder(t)
	registry := testregistry.Start()
	t.Cleanup(registry.Close)
	registry.PushImage("app", "1")
	a := attested{t: t, image: " " + registry.Host + "/app:1"}
	exits(t, 0, "init")
	exits(t, 0, "sign"+a.image)
	return a
}

func (a attested) attest(predicateType, predicate string) {
	write(a.t, "predicate.json", []byte(predicate))
	exits(a.t, 0, "attest --predicate predicate.json --type "+predicateType+a.image)
}

// verify requires the exit code and the text under a policy with one attestation, given in YAML.
func (a attested) verify(code int, attestation, want string) {
	a.t.Helper()
	write(a.t, "policy.yaml", fmt.Appendf(nil, `version: signet/1
trustPolicies:
  - name: all
    registryScopes: ["*"]
    signatureVerification: {level: strict}
    trustStores: ["ca:signet-dev"]
    trustedIdentities: ["x509.subject: CN=signet-dev"]
    attestations: [{%s}]
`, attestation))
	require.Contains(a.t, exits(a.t, code, "verify --policy policy.yaml"+a.image), want, attestation)
}

func TestProvenanceConditions(t *testing.T) {
	a := newAttested(t)
	a.attest("slsaprovenance1", gitHubProvenance)
	const v1 = "type: slsaprovenance1, provenance: "
	a.verify(0, v1+`{builder: "https://ci.example/builder", source: "git+https://git.example/acme/app.git"}`, "")
	a.verify(0, v1+`{ref: "refs/tags/*"}`, "")
	a.verify(1, v1+`{builder: "https://ci.example/build"}`, "builder: https://ci.example/builder@v2")
	a.verify(1, v1+`{source: "https://git.example/acme"}`, "another source")
	a.verify(1, v1+`{ref: "refs/heads/*"}`, "another ref")
	a.verify(2, v1+`{}`, "asks for nothing")
	a.verify(2, v1+`{builder: "", ref: x}`, "asks for nothing")
	a.verify(2, v1+`{branch: main}`, "unknown here")
	a.verify(2, `type: spdx, provenance: {ref: x}`, "does not apply")
	exits(t, 0, "verify --source-tag v1"+a.image)
	exits(t, 1, "verify --source-tag v2"+a.image)
	exits(t, 1, "verify --source-branch v1"+a.image)

	// The flags add to the policy, and lift nothing.
	a.verify(1, v1+`{ref: "refs/heads/*"}`, "another ref")
	exits(t, 1, "verify --policy policy.yaml --source-tag v1"+a.image)
}

func TestProvenanceFlags(t *testing.T) {
	a := newAttested(t)
	require.Contains(t, exits(t, 1, "verify --source-branch main"+a.image), "no attestation")
	a.attest("slsaprovenance", oldProvenance)
	const own = "verify --builder-id https://ci.example/builder --source-uri git.example/acme/app --source-branch main"
	require.Contains(t, exits(t, 0, own+a.image), "provenance/v0.2")
	require.Contains(t, exits(t, 0, own+" --attestation-only --print-predicate"+a.image), "configSource")
	exits(t, 1, own+" --attestation slsaprovenance1"+a.image)
	exits(t, 1, "verify --builder-id https://ci.example/other"+a.image)
	exits(t, 1, "verify --source-uri git.example/acme/other"+a.image)
	exits(t, 1, "verify --source-branch dev"+a.image)
	exits(t, 2, "verify --source-uri="+a.image)
	exits(t, 2, own+" --source-tag v1"+a.image)
}

func TestVulnerabilityConditions(t *testing.T) {
	a := newAttested(t)
	a.attest("vuln", trivyScan(time.Now().Add(-48*time.Hour)))
	const scan = "type: vuln, vulnerabilities: "
	a.verify(0, scan+`{denySeverity: critical}`, "")
	a.verify(1, scan+`{denySeverity: high}`, "CVE-2026-0001 (high) in ssl")
	a.verify(1, scan+`{denySeverity: medium}`, "CVE-2026-0001")
	a.verify(0, scan+`{deny: [CVE-2026-0003]}`, "")
	a.verify(1, scan+`{deny: [CVE-2026-0002]}`, "CVE-2026-0002 (low)")
	a.verify(0, scan+`{denySeverity: high, ignore: [CVE-2026-0001]}`, "")
	a.verify(1, scan+`{denySeverity: low, ignore: [CVE-2026-0001]}`, "CVE-2026-0002")
	a.verify(0, scan+`{denySeverity: high, ignore: [{id: CVE-2026-0001, until: 2999-01-01}]}`, "")
	a.verify(1, scan+`{denySeverity: high, ignore: [{id: CVE-2026-0001, until: 2020-01-01}]}`, "CVE-2026-0001")
	a.verify(0, scan+`{maxScanAge: 7d}`, "")
	a.verify(1, scan+`{maxScanAge: 1d}`, "the scan was made on")
	a.verify(2, scan+`{denySeverity: severe}`, "not known")
	a.verify(2, scan+`{deny: [CVE-1], ignore: [cve-1]}`, "both denied and ignored")
	a.verify(2, scan+`{denySeverity: high, ignore: [{id: CVE-1, until: soon}]}`, "neither a date")
	a.verify(2, scan+`{ignore: [CVE-1]}`, "asks for nothing")

	const cleared = scan + `{denySeverity: high, vex: {trustedIdentities: ["x509.subject: CN=%s"]}}`
	a.verify(1, fmt.Sprintf(cleared, "signet-dev"), "no finding was cleared")
	a.attest("openvex", `{"@context": "https://openvex.dev/ns/v0.2.0",
		"statements": [{"vulnerability": {"name": "CVE-2026-0001"}, "status": "not_affected",
		"justification": "vulnerable_code_not_present"}]}`)
	a.verify(0, fmt.Sprintf(cleared, "signet-dev"), "")
	a.verify(1, fmt.Sprintf(cleared, "security"), "CVE-2026-0001")
	a.verify(1, scan+`{denySeverity: high}`, "CVE-2026-0001")
	a.verify(2, scan+`{denySeverity: high, vex: {}}`, "names no signer")
}

func TestSARIFTools(t *testing.T) {
	a := newAttested(t)
	a.attest("vuln", `{"version": "2.1.0", "runs": [{"tool": {"driver": {"name": "acme-scan"}}, "results": []}]}`)
	const scan = "type: vuln, vulnerabilities: "
	a.verify(1, scan+`{denySeverity: high}`, `list it in the policy under "sarifTools"`)
	a.verify(0, scan+`{denySeverity: high, sarifTools: [acme-scan]}`, "")
	a.verify(1, scan+`{sarifTools: [Trivy]}`, `SARIF by "acme-scan"`)
	a.verify(2, scan+`{denySeverity: high, sarifTools: []}`, "asks for nothing")
	a.verify(2, scan+`{denySeverity: high, sarifTools: [""]}`, "asks for nothing")
}

func TestPackageConditions(t *testing.T) {
	a := newAttested(t)
	a.attest("spdx", spdxSBOM)
	a.attest("cyclonedx", cycloneDXSBOM)
	a.verify(0, `type: spdx, packages: {deny: ["pkg:npm/left-pad@1.0.1"]}`, "")
	a.verify(1, `type: spdx, packages: {deny: ["pkg:npm/left-pad@1.0.0"]}`, "pkg:npm/left-pad@1.0.0")
	a.verify(1, `type: cyclonedx, packages: {deny: ["pkg:npm/@acme/inner"]}`, "inner@2")
	a.verify(0, `type: spdx, packages: {denyLicenses: [AGPL-3.0-only]}`, "")
	a.verify(1, `type: cyclonedx, packages: {denyLicenses: [AGPL-3.0-only]}`, "inner under MIT AND AGPL-3.0-only")
	a.verify(2, `type: spdx, packages: {deny: [left-pad]}`, "not a package URL")
	a.verify(2, `type: spdx, packages: {denyLicenses: [Affero]}`, "not one SPDX licence")
}

func TestExpressionConditions(t *testing.T) {
	a := newAttested(t)
	a.attest("https://acme.example/review", `{"approvals": 2, "on": "2020-01-01T00:00:00Z", "list": [`+
		strings.Repeat("0,", 200)+`0]}`)
	check := func(code int, expression, want string) {
		t.Helper()
		const review = `type: "https://acme.example/review", conditions: [{expression: %q, message: ask again}]`
		a.verify(code, fmt.Sprintf(review, expression), want)
	}
	check(0, "predicate.approvals >= 2", "")
	check(1, "predicate.approvals >= 3", "ask again")
	check(0, "subject.repository.endsWith('/app') && subject.digest.startsWith('sha256:')", "")
	check(0, "signer.identity.contains('CN=signet-dev') && signer.issuer == '' && size(signer.names) < 2", "")
	check(0, "now > timestamp(predicate.on)", "")
	check(1, "now - timestamp(predicate.on) < duration('24h')", "ask again")
	check(1, "predicate.absent == 1", "cannot be evaluated")
	check(1, "predicate.approvals", "neither true nor false")
	check(1, "predicate.list.all(a, predicate.list.all(b, predicate.list.all(c, a == c)))", "cost limit")
	check(2, "predicate.approvals >=", "is broken")
	check(2, "signer.name == 'ci'", "is broken")
	check(2, "1 + 1", "not true or false")
}

func TestPublicProvenance(t *testing.T) {
	inSigstoreVectors(t)
	var cases []publicCase
	require.NoError(t, json.Unmarshal(contentOf(t, "v/cases.json"), &cases))
	var images int
	for _, c := range cases {
		if c.Kind == "bundle" {
			continue
		}
		images++
		verify := "verify --attestation-only --oci-layout v/" + c.Path + "@" + c.Digest +
			trusting(c.Identity, c.Issuer, "v/"+c.TrustedRoot)
		const source = " --source-uri github.com/slsa-framework/example-package"
		exits(t, 0, verify+source+" --builder-id "+c.Identity)
		require.Contains(t, exits(t, 1, verify+source+"s"), "another source")
		require.Contains(t, exits(t, 1, verify+" --builder-id https://ci.example/builder"), "another builder")
	}
	require.NotZero(t, images)
}
