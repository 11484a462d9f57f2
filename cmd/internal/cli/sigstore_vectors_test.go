package cli_test

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// inSigstoreVectors links the vectors into an empty working folder as "v", since their own path may have spaces.
func inSigstoreVectors(t *testing.T) {
	vectors, err := filepath.Abs(peer.Vectors(t, "sigstore"))
	require.NoError(t, err)
	inEmptyFolder(t)
	if err := os.Symlink(vectors, "v"); err != nil {
		t.Skipf("this test needs a symbolic link: %v", err)
	}
}

func contentOf(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func trusting(identity, issuer, root string) string {
	return " --certificate-identity " + identity + " --certificate-oidc-issuer " + issuer + " --trusted-root " + root
}

const (
	badSignature    = "does not match the key of its certificate"
	anotherEntry    = "transparency log signature does not match"
	badProof        = "its proof leads to another root hash"
	badCheckpoint   = "unverified checkpoint signature"
	loggedOutOfTime = "integrated time outside certificate validity"
)

// conformanceReasons is part of the refusal that each of Sigstore's failing cases must get.
var conformanceReasons = map[string]string{
	"bundle-empty-certificate-chain":                       "the chain is empty",
	"bundle-from-wrong-instance":                           "not issued by an authority",
	"bundle-invalid-base64-signature":                      "illegal base64",
	"bundle-malformed-json":                                "invalid JSON",
	"bundle-negative-log-index":                            "transaction log entry",
	"bundle-unknown-version":                               "99.9\" is unsupported",
	"checkpoint-bad-keyhint":                               "signature on checkpoint",
	"checkpoint-wrong-roothash":                            "does not match signed tree head",
	"dsse-invalid-sig":                                     badSignature,
	"dsse-mismatch-envelope":                               anotherEntry,
	"dsse-mismatch-sig":                                    anotherEntry,
	"inclusion-proof-corrupted-hash":                       badProof,
	"incorrect-public-key":                                 "invalid signature",
	"integrated-time-in-future":                            loggedOutOfTime,
	"intoto-expired-certificate":                           loggedOutOfTime,
	"intoto-missing-inclusion-proof":                       "inclusion proof missing",
	"intoto-set-outside-signing-cert-validity":             loggedOutOfTime,
	"intoto-tsa-timestamp-outside-cert-validity":           "the life of its certificate",
	"invalid-checkpoint-signature":                         "signature on checkpoint",
	"invalid-ct-key":                                       "no valid SCT",
	"managed-key-no-key":                                   "no public key is trusted",
	"managed-key-wrong-key":                                "public key is damaged",
	"message-digest-mismatch":                              badSignature,
	"rekor2-checkpoint-missing-log-signature":              badCheckpoint,
	"rekor2-checkpoint-missing-origin":                     badCheckpoint,
	"rekor2-checkpoint-missing-root-hash":                  badCheckpoint,
	"rekor2-checkpoint-missing-size":                       badCheckpoint,
	"rekor2-checkpoint-no-matching-signature":              badCheckpoint,
	"rekor2-dsse-invalid-sig":                              badSignature,
	"rekor2-dsse-mismatch-envelope":                        badProof,
	"rekor2-dsse-mismatch-sig":                             badProof,
	"rekor2-no-inclusion-proof":                            "inclusion proof missing",
	"rekor2-no-timestamp":                                  "no signed timestamp",
	"rekor2-timestamp-outside-trust-root-tsa-validity":     "after the validity period",
	"rekor2-timestamp-outside-tsa-cert-validity":           "outside of certificate validity",
	"rekor2-timestamp-payload-mismatch":                    "hashed messages don't match",
	"rekor2-timestamp-untrusted-tsa-with-embedded-cert":    "does not match the provided TSA",
	"rekor2-timestamp-untrusted-tsa-without-embedded-cert": "No certificate for signer",
	"set-invalid-signature":                                "verify SET",
	"signature-mismatch":                                   badSignature,
	"trust-root-tlog-missing-validity-start":               "validity period start",
	"wrong-hashedrekord-artifact":                          anotherEntry,
	"wrong-hashedrekord-cert-and-sig":                      anotherEntry,
	"wrong-hashedrekord-entry":                             anotherEntry,
	"wrong-material":                                       "for another artifact",

	// These are malformed, and do not reach the check that they are named for.
	"bundle-with-root-cert":                "missing required checkpoint",
	"intoto-log-entry-mismatch":            "entry body is not",
	"invalid-inclusion-proof":              "missing required checkpoint",
	"rekor2-timestamp-with-incorrect-time": "signedTimestamp",
}

// badTrustFiles are the cases in which a file that the user trusts cannot be read, which is exit 2.
var badTrustFiles = []string{"managed-key-wrong-key", "trust-root-tlog-missing-validity-start"}

// conformanceCase is the folder of one case. What it lacks has the suite's default.
type conformanceCase string

func (c conformanceCase) path(name, fallback string) string {
	path := filepath.Join(string(c), name)
	if _, err := os.Stat(path); err != nil {
		return fallback
	}
	return path
}

func (c conformanceCase) trustFlags(t *testing.T) string {
	const beacon = "https://github.com/sigstore-conformance/extremely-dangerous-public-oidc-beacon" +
		"/.github/workflows/extremely-dangerous-oidc-beacon.yml@refs/heads/main"
	root := c.path("trusted_root.json", "v/roots/public-good.json")
	if key := c.path("key.pub", ""); key != "" {
		return " --public-key " + key + " --trusted-root " + root
	}
	text := func(name string) string { return strings.TrimSpace(string(contentOf(t, c.path(name, os.DevNull)))) }
	issuer := cmp.Or(text("issuer"), "https://token.actions.githubusercontent.com")
	return trusting(cmp.Or(text("identity"), beacon), issuer, root)
}

func TestSigstoreConformance(t *testing.T) {
	inSigstoreVectors(t)
	bundles, err := filepath.Glob("v/conformance/*/bundle.sigstore.json")
	require.NoError(t, err)
	require.Len(t, bundles, 70)
	for _, bundle := range bundles {
		folder := conformanceCase(filepath.Dir(bundle))
		name, fails := strings.CutSuffix(filepath.Base(string(folder)), "_fail")
		t.Run(name, func(t *testing.T) {
			file := folder.path("artifact", "v/conformance/a.txt")
			for _, artifact := range []string{file, digest.FromBytes(contentOf(t, file)).String()} {
				verify := "blob verify --bundle " + bundle + folder.trustFlags(t) + " " + artifact
				if !fails {
					require.Contains(t, exits(t, 0, verify), "transparency log: ")
					continue
				}
				code := 1
				if slices.Contains(badTrustFiles, name) {
					code = 2
				}
				require.Contains(t, conformanceReasons, name)
				require.Contains(t, exits(t, code, verify), conformanceReasons[name])
			}
		})
	}
}

// publicCase is an image or a bundle that someone else signed with a real Sigstore.
type publicCase struct {
	Path, Kind, Digest, Identity, Issuer, TrustedRoot, PredicateType string
}

// holds requires that the command passes for the case's signer, and for nobody else.
func (c publicCase) holds(t *testing.T, command string) {
	root := "v/" + c.TrustedRoot
	require.Contains(t, exits(t, 0, command+trusting(c.Identity, c.Issuer, root)), "signed by: "+c.Identity)
	for _, other := range []string{trusting(c.Identity+"x", c.Issuer, root), trusting(c.Identity, c.Issuer+"x", root)} {
		refusal := exits(t, 1, command+other)
		require.Contains(t, refusal, "identity")
		require.Contains(t, refusal, "signed by: "+c.Identity)
	}
}

func TestPublicKeylessImagesAndBundles(t *testing.T) {
	inSigstoreVectors(t)
	var cases []publicCase
	require.NoError(t, json.Unmarshal(contentOf(t, "v/cases.json"), &cases))
	require.Len(t, cases, 14)
	registry := testregistry.Start()
	defer registry.Close()
	for _, c := range cases {
		t.Run(filepath.Base(c.Path), func(t *testing.T) {
			path := "v/" + c.Path
			attestation := " --attestation " + c.PredicateType
			if strings.HasSuffix(c.PredicateType, "/cosign/sign/v1") {
				attestation = ""
			}
			if c.Kind == "bundle" {
				c.holds(t, "blob verify --bundle "+path+attestation+" "+c.Digest)
				require.Contains(t, exits(t, 0, "blob inspect "+path), "signed by: "+c.Identity)
				return
			}
			serveLayout(t, registry, path)
			for _, image := range []string{" --oci-layout " + path, " " + registry.Host + "/app"} {
				image += "@" + c.Digest
				c.holds(t, "verify --attestation-only"+attestation+image)
				listing := exits(t, 0, "list"+image)
				require.Regexp(t, `source commit: [0-9a-f]{40}\n\s+transparency log: entry \d+ of `, listing)
				require.Contains(t, listing, "signed by: "+c.Identity)
			}
		})
	}
}

// serveLayout pushes a layout whose image layers are left out, which signet copy rightly refuses.
func serveLayout(t *testing.T, registry *testregistry.Registry, layout string) {
	blobs, err := filepath.Glob(layout + "/blobs/sha256/*")
	require.NoError(t, err)
	for _, blob := range blobs {
		registry.PushBlob("app", "", contentOf(t, blob))
	}
	var push func(index []byte)
	push = func(index []byte) {
		var listed ocispec.Index
		require.NoError(t, json.Unmarshal(index, &listed))
		for _, manifest := range listed.Manifests {
			data := contentOf(t, layout+"/blobs/sha256/"+manifest.Digest.Encoded())
			push(data)
			registry.PushManifest("app", manifest.Annotations[ocispec.AnnotationRefName], manifest.MediaType, data)
		}
	}
	push(contentOf(t, layout+"/index.json"))
}
