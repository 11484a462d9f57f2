package policy_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/policy"
)

func policyTrusting(members string) []byte {
	return []byte(`{"version": "signet/1", "trustPolicies": [{"name": "all", "registryScopes": ["*"],
		"signatureVerification": {"level": "strict"}, ` + members + `}]}`)
}

func TestAFlatStoreCountsOnlyInAMount(t *testing.T) {
	dir := t.TempDir()
	write := func(name string, data []byte) {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
	write("trustpolicy.json", policyTrusting(`"trustStores": ["ca:a.b"], "trustedIdentities": ["*"]`))
	write("truststore/x509/ca/a.b/root.pem", pki.PEM(pki.Root("in the folder").Cert))
	write("truststore.ca.a.b.pem", pki.PEM(pki.Root("flat").Cert))
	for isMount, roots := range map[bool]int{false: 1, true: 2} {
		loaded, err := policy.Load(dir, policy.LoadOptions{FollowSymlinks: isMount})
		require.NoError(t, err)
		anchors, err := loaded.Statements()[0].Anchors(policy.CA)
		require.NoError(t, err)
		require.Len(t, anchors.Certificates(), roots)
	}
}

func TestFSTakesThePlaceOfTheFolder(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "key.pub"), nil, 0o600))
	for path, want := range map[string]error{"key.pub": fs.ErrNotExist, "../key.pub": errors.ErrUnsupported} {
		given := fstest.MapFS{"trustpolicy.json": {Data: policyTrusting(`"publicKeys": ["` + path + `"]`)}}
		_, err := policy.Load(dir, policy.LoadOptions{FS: given})
		require.ErrorIs(t, err, want)
		require.ErrorContains(t, err, filepath.Join(dir, path))
	}
}
