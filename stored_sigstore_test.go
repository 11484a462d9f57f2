package signet_test

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
)

// These were made through the test kit's Sigstore and TUF repository, with keys that are gone. Never make them again.
// cosign 3.1 made the logged signatures and the saved folders, and Signet the rest, one through a KMS plugin.
const storedSigstore = "testdata/stored/sigstore/"

// whenMade is within the life of the stored scan and TUF metadata.
func whenMade() time.Time { return time.Date(2026, 12, 20, 14, 0, 0, 0, time.UTC) }

func storedSignerTrust(requiresLog bool) *policy.Policy {
	block, _ := pem.Decode(must(os.ReadFile(storedSigstore + "signer.pub")))
	key := must(x509.ParsePKIXPublicKey(block.Bytes))
	return must(policy.New(policy.Trust{Keys: []crypto.PublicKey{key}, RequireTransparencyLog: requiresLog}))
}

func storedSigstorePolicy(dir string) *policy.Policy {
	return must(policy.Load(dir, policy.LoadOptions{File: filepath.Join(dir, "policy.yaml")}))
}

// alteredSigstoreSamples is a copy in which one text has been replaced in one file.
func alteredSigstoreSamples(t *testing.T, name, old, replacement string) string {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(storedSigstore)))
	content := string(must(os.ReadFile(filepath.Join(dir, name))))
	require.Contains(t, content, old)
	require.NoError(
		t,
		os.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(content, old, replacement)), 0o644),
	)
	return dir
}

func TestStoredPolicyJudgesKeylessAttestations(t *testing.T) {
	ref := must(registry.ParseLayoutReference(storedSigstore + "layout:conditions"))
	opts := signet.VerifyOptions{Now: whenMade, Scope: "registry.example/app"}
	_, err := signet.Verify(t.Context(), ref, storedSigstorePolicy(storedSigstore), opts)
	require.NoError(t, err)

	for old, replacement := range map[string]string{
		"acme/app/.*":            "acme/other/.*",
		"refs/tags/*":            "refs/heads/*",
		"maxScanAge: 7d":         "maxScanAge: 1h",
		"release.yml":            "other.yml", // the signer of the OpenVEX document that clears the scan's finding
		"pkg:npm/left-pad@1.0.0": "pkg:rpm/ssl",
		"AGPL-3.0-only":          "Apache-2.0",
		"== 1":                   "== 2",
	} {
		stricter := storedSigstorePolicy(alteredSigstoreSamples(t, "policy.yaml", old, replacement))
		_, err := signet.Verify(t.Context(), ref, stricter, opts)
		require.ErrorIs(t, err, signet.ErrRefused, replacement)
	}
}

func TestStoredKeyedSignatureIsInTheLog(t *testing.T) {
	verify := func(tag string) error {
		ref := must(registry.ParseLayoutReference(storedSigstore + "layout:" + tag))
		opts := signet.VerifyOptions{Now: inTheirTime, Scope: "registry.example/logged"}
		_, err := signet.Verify(t.Context(), ref, storedSigstorePolicy(storedSigstore), opts)
		return err
	}
	require.NoError(t, verify("logged"))
	require.ErrorIs(t, verify("kms"), signet.ErrRefused, "it has the same key, and no log entry")
}

func TestStoredKeyedLayoutsVerifyUntilAltered(t *testing.T) {
	// A bundle's payload, the copy of a bundle in its manifest, and a simple signing payload.
	alter := strings.NewReplacer(`"payload":"e`, `"payload":"f`, `"data":"e`, `"data":"f`, `"critical"`, `"Critical"`)
	for _, name := range []string{"layout:kms", "layout:logged", "saved-bundle", "saved-tag"} {
		verify := func(dir string, trust *policy.Policy) error {
			ref := must(registry.ParseLayoutReference(filepath.Join(dir, name)))
			_, err := signet.Verify(t.Context(), ref, trust, signet.VerifyOptions{Now: inTheirTime})
			return err
		}
		require.NoError(t, verify(storedSigstore, storedSignerTrust(false)), name)
		require.ErrorIs(t, verify(storedSigstore, storedCosignTrust("ci.pub")), signet.ErrRefused, name)

		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, os.DirFS(storedSigstore)))
		for _, blob := range must(filepath.Glob(filepath.Join(dir, "*", "blobs", "sha256", "*"))) {
			altered := alter.Replace(string(must(os.ReadFile(blob))))
			require.NoError(t, os.WriteFile(blob, []byte(altered), 0o644))
		}
		require.Error(t, verify(dir, storedSignerTrust(false)), name)
	}
}

func TestStoredFileBundlesVerifyUnderEachSavedRoot(t *testing.T) {
	signer := policy.KeylessIdentity{Subject: storedIdentity, Issuer: "https://token.actions.githubusercontent.com"}
	cached := signet.TrustedRootOptions{
		TUFMirror: "http://127.0.0.1:42843", // it only names the file in the cache
		TUFRoot:   storedSigstore + "tuf-root.json",
		CacheDir:  storedSigstore + "tuf-cache",
		Offline:   true,
		Now:       whenMade,
	}
	saved := signet.TrustedRootOptions{File: storedSigstore + "trusted_root.json"}
	content := must(os.ReadFile(storedSigstore + "file.txt"))
	for name, trust := range map[string]*policy.Policy{
		"rekor-v2.sigstore.json": must(policy.New(policy.Trust{Keyless: []policy.KeylessIdentity{signer}})),
		"logged.sigstore.json":   storedSignerTrust(true),
	} {
		bundle := must(os.ReadFile(storedSigstore + name))
		verify := func(content, bundle []byte, root signet.TrustedRootOptions) error {
			opts := signet.VerifyBlobOptions{
				Bundle:       true,
				TrustedRoots: must(signet.NewTrustedRoots(root)),
				Now:          whenMade,
			}
			_, err := signet.VerifyBlob(t.Context(), bytes.NewReader(content), bundle, trust, opts)
			return err
		}
		require.NoError(t, verify(content, bundle, saved), name)
		require.NoError(t, verify(content, bundle, cached), name)

		require.ErrorIs(t, verify(content[1:], bundle, saved), signet.ErrRefused, name)
		otherEntry := bytes.ReplaceAll(bundle, []byte(`"logIndex":"`), []byte(`"logIndex":"1`))
		require.ErrorIs(t, verify(content, otherEntry, saved), signet.ErrRefused, name)
		otherRoot := signet.TrustedRootOptions{File: storedKeyless + "trusted_root.json"}
		require.ErrorIs(t, verify(content, bundle, otherRoot), signet.ErrRefused, name)
		expired := cached
		expired.Now = inTheirTime
		require.ErrorIs(t, verify(content, bundle, expired), signet.ErrUnavailable, name)
	}
}

// The sample is what a registry without the referrers API held: REPOSITORY/blobs/HEX and REPOSITORY/manifests/TAG.
func TestStoredSignatureInAnotherRepositoryVerifies(t *testing.T) {
	server := testregistry.Start(testregistry.WithoutReferrers())
	defer server.Close()
	for _, repository := range []string{"app", "signatures"} {
		dir := storedSigstore + "registry/" + repository
		for _, path := range must(filepath.Glob(dir + "/blobs/*")) {
			server.PushBlob(repository, "application/octet-stream", must(os.ReadFile(path)))
		}
		// The referrers tag sorts first, and lists the manifest that follows it.
		for _, path := range slices.Backward(must(filepath.Glob(dir + "/manifests/*"))) {
			body := must(os.ReadFile(path))
			var manifest struct{ MediaType string }
			require.NoError(t, json.Unmarshal(body, &manifest))
			server.PushManifest(repository, filepath.Base(path), manifest.MediaType, body)
		}
	}
	ref := must(registry.ParseReference(server.Host + "/app:1"))
	opts := signet.VerifyOptions{Now: inTheirTime, SignatureRepository: server.Host + "/signatures"}
	_, err := signet.Verify(t.Context(), ref, storedSignerTrust(false), opts)
	require.NoError(t, err)
	_, err = signet.Verify(t.Context(), ref, storedCosignTrust("ci.pub"), opts)
	require.ErrorIs(t, err, signet.ErrRefused)
	_, err = signet.Verify(t.Context(), ref, storedSignerTrust(false), signet.VerifyOptions{Now: inTheirTime})
	require.ErrorIs(t, err, signet.ErrRefused, "nothing is beside the image")
}
