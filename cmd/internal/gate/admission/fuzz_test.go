package admission

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// FuzzGatekeeper has a policy that skips one repository and covers no other, so no registry is asked.
// Every request gets an answer within the protocol, and only that repository's images get a value.
func FuzzGatekeeper(f *testing.F) {
	const skipped = "skipped.invalid/app"
	const document = `{"version": "1.0", "trustPolicies": [{"name": "skip", "registryScopes": ["` + skipped + `"],
		"signatureVerification": {"level": "skip"}}]}`
	dir := f.TempDir()
	require.NoError(f, os.WriteFile(filepath.Join(dir, "trustpolicy.json"), []byte(document), 0o644))
	loaded, err := policy.Load(dir, policy.LoadOptions{})
	require.NoError(f, err)
	gate := imagecheck.New(imagecheck.Options{Registry: registry.NewClient(registry.Options{})})
	gate.SetPolicy("", loaded)
	gate.Revocation.Store(revocation.New(revocation.Options{}))
	s := &server{gate: gate}

	f.Add([]byte(`{"apiVersion": "` + providerVersion + `", "kind": "ProviderRequest",
		"request": {"keys": ["` + skipped + `:1", "` + skipped + `s:1", ""]}}`))
	f.Add([]byte(`{"apiVersion": "` + oldProviderVersion + `", "kind": "ProviderRequest", "request": {"keys": [1]}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		respond, err := s.gatekeeper(body)
		require.NoError(t, err)
		encoded, err := respond(t.Context(), &record{})
		require.NoError(t, err)
		var reply providerResponse
		require.NoError(t, json.Unmarshal(encoded, &reply))
		for _, item := range reply.Response.Items {
			if item.Error != "" {
				require.Empty(t, item.Value)
				continue
			}
			ref, err := registry.ParseReference(item.Value)
			require.NoError(t, err)
			require.Equal(t, skipped, strings.ToLower(ref.Name()))
		}
	})
}
