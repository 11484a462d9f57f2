package containerd

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
)

func TestConditionsDecideAPull(t *testing.T) {
	for name, c := range map[string]struct{ predicateType, condition, predicate, good, bad, reason string }{
		"provenance": {
			"slsaprovenance", `"provenance": {"builder": "https://ci.example/*"}`,
			`{"builder": {"id": "https://%s/a"}}`, "ci.example", "laptop", "another builder",
		},
		"vulnerabilities": {
			"vuln", `"vulnerabilities": {"denySeverity": "high"}`,
			`{"matches": [{"vulnerability": {"id": "CVE-1", "severity": "%s"}}]}`, "Low", "High", "CVE-1",
		},
		"packages": {
			"cyclonedx", `"packages": {"deny": ["pkg:npm/left-pad"]}`,
			`{"bomFormat": "CycloneDX", "components": [{"purl": "pkg:npm/%s@1"}]}`, "pad", "left-pad", "left-pad@1",
		},
		"CEL": {
			"https://acme.example/review", `"conditions": [{"expression": "predicate.n > 1", "message": "too few"}]`,
			`{"n": %s}`, "2", "1", "too few",
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t)
			n.Write("trustpolicy.json", fmt.Appendf(nil, `{"version": "signet/1", "trustPolicies": [{"name": "prod",
				"registryScopes": ["*"], "signatureVerification": {"level": "strict"}, "trustStores": ["ca:signers"],
				"trustedIdentities": ["*"], "attestations": [{"type": %q, %s}]}]}`, c.predicateType, c.condition))
			pullAttested := func(value string, code int, reason string) {
				image := n.Signed(n.Registry, "app:"+value)
				attestation, err := signet.NewAttestation(c.predicateType, fmt.Appendf(nil, c.predicate, value))
				require.NoError(t, err)
				n.Sign(image, n.Signer, signet.SignOptions{Attestation: attestation})
				n.pull(image.Tagged, image.Descriptor, code, reason)
			}
			pullAttested(c.good, 0, allowed)
			pullAttested(c.bad, 1, c.reason)
		})
	}
}
