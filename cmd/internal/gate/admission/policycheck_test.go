package admission_test

import (
	"crypto/x509"
	"encoding/pem"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

const (
	policyRoute = "/validate-policy"
	flatStore   = "truststore.ca.signers.pem"
	keyPolicy   = `version: signet/1
trustPolicies:
  - name: vendor
    registryScopes: ["*"]
    signatureVerification: {level: strict}
    publicKeys: [vendor.pub]
`
)

func configMap(data object) object {
	return with(labelled(object{"signet/config": "policy"}), "data", data)
}

func TestPolicyCheck(t *testing.T) {
	s := newFixture(t)
	key, err := x509.MarshalPKIXPublicKey(s.Signer.Key.Public())
	require.NoError(t, err)
	good := object{
		"trustpolicy.json": string(gatetest.Policy("strict", s.Signer.Identity(), "*")),
		flatStore:          string(pki.PEM(s.Signer.Root().Cert)),
		"vendor.yaml":      keyPolicy,
		"vendor.pub":       string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: key})),
	}
	// The mount is flat, and its files must not stand in for those that the ConfigMap drops.
	require.NoError(t, os.RemoveAll(filepath.Join(s.Dir, "truststore")))
	for name, content := range good {
		s.Write(name, []byte(content.(string)))
	}
	s.start(append(s.namespaces(), "--mode=audit", "--named-policy=vendor="+filepath.Join(s.Dir, "vendor.yaml"))...)
	assert.Empty(t, s.allows("/validate", create("Pod", pod(s.Signed(s.Registry, "app:1").Pinned))).Warnings)
	changed := func(name string, content any) object {
		data := with(maps.Clone(good), name, content)
		maps.DeleteFunc(data, func(_ string, content any) bool { return content == nil })
		return update("ConfigMap", configMap(good), configMap(data))
	}

	assert.Empty(t, s.allows(policyRoute, create("ConfigMap", configMap(good))).Warnings)
	for cause, request := range map[string]object{
		"trustpolicy.json: line 1":     changed("trustpolicy.json", "{"),
		"no trust policy":              changed("trustpolicy.json", nil),
		"trustpolicy.yaml: line":       changed("trustpolicy.yaml", "version: signet/1\ntrustPolicy: []"),
		flatStore + ": ":               changed(flatStore, "not a certificate"),
		"or add the file " + flatStore: changed(flatStore, nil),
		"vendor.yaml: line 5":          changed("vendor.yaml", strings.Replace(keyPolicy, "strict", "strong", 1)),
		"vendor.pub":                   changed("vendor.pub", nil),
		"policy.new.json":              changed("policy.new.json", "[]"),
		"holds no policy":              create("Secret", configMap(good)),
	} {
		s.denies(policyRoute, request, http.StatusForbidden, cause)
	}
	outside := strings.Replace(keyPolicy, "vendor.pub", filepath.Join(t.TempDir(), "vendor.pub"), 1)
	mountedApart := strings.Replace(keyPolicy, "vendor.pub", "keys/vendor.pub", 1)
	for warning, request := range map[string]object{
		"has no sub-folders":     changed("vendor.yaml", mountedApart),
		"vendor.yaml is missing": changed("vendor.yaml", nil),
		"could not check":        changed("vendor.yaml", outside),
		"trustpolicy.json: line": changed("trustpolicy.json", gatetest.GlobalSkip),
	} {
		assert.Contains(t, strings.Join(s.allows(policyRoute, request).Warnings, "\n"), warning)
	}
	binary := changed(flatStore, nil)
	with(binary["object"].(object), "binaryData", object{flatStore: s.Signer.Root().Cert.Raw})
	s.allows(policyRoute, binary)

	s.allows(policyRoute, update("ConfigMap", configMap(good), object{"data": object{"trustpolicy.json": "{"}}))
	s.awaitMetric(`requests_total{decision="denied",endpoint="policy"} 9`)
	s.awaitMetric(`config_loads_total{source="policy"} 1`)
}

func TestPolicyCheckUsesStoresThatAreMountedAsFolders(t *testing.T) {
	s := newFixture(t).start()
	text := string(gatetest.Policy("strict", s.Signer.Identity(), "*"))
	s.allows(policyRoute, create("ConfigMap", configMap(object{"trustpolicy.json": text})))
	misspelt := configMap(object{"trustpolicy.json": strings.Replace(text, "ca:signers", "ca:singers", 1)})
	s.denies(policyRoute, create("ConfigMap", misspelt), http.StatusForbidden, "singers does not exist")
}
