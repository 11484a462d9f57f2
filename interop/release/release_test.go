// Package release checks a signed release as a user would, and its SBOMs against CycloneDX's schema.
package release

import (
	"crypto/sha256"
	"debug/buildinfo"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/CycloneDX/cyclonedx-go"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
)

// standInGo saves a cross-compilation: it gives the real signet, and a small Go program for each of the others.
const standInGo = `#!/bin/sh
for argument; do
	[ "$previous" = -o ] && out=$argument
	case $argument in
	./cmd/signet) cp "$SIGNET" "${out}signet" ;;
	./*) cp "$SMALL" "$out${argument##*/}" ;;
	esac
	previous=$argument
done
`

const denying = `{"version": "signet/1", "trustPolicies": [{
	"name": "signet", "registryScopes": ["*"], "signatureVerification": {"level": "strict"},
	"trustStores": ["ca:acme"], "trustedIdentities": ["*"],
	"attestations": [{"type": "cyclonedx", "packages": {"deny": [%q]}}]
}]}`

type workshop struct {
	*testing.T
	dir, signet, dist string
}

func (w workshop) write(name string, data []byte) string {
	path := filepath.Join(w.dir, name)
	require.NoError(w, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(w, os.WriteFile(path, data, 0o700))
	return path
}

func (w workshop) read(path string) []byte {
	data, err := os.ReadFile(path)
	require.NoError(w, err)
	return data
}

// run runs a program in the checkout, with the stand-in for go and an empty configuration.
func (w workshop) run(exit int, program string, arguments ...string) string {
	cmd := exec.CommandContext(w.Context(), program, arguments...)
	cmd.Dir = peer.Checkout()
	cmd.Env = append(os.Environ(),
		"PATH="+w.dir+string(os.PathListSeparator)+os.Getenv("PATH"),
		"SIGNET="+w.signet,
		"SMALL="+w.dist,
		"NOTATION_CONFIG="+w.dir,
		"NOTATION_CACHE="+w.dir,
	)
	output, err := cmd.CombinedOutput()
	require.Equal(w, exit, cmd.ProcessState.ExitCode(), "%v\n%s", err, output)
	return string(output)
}

func TestASignedRelease(t *testing.T) {
	peer.Require(t, "sh", "sha256sum")
	w := workshop{T: t, dir: t.TempDir(), signet: peer.Build(t, "signet"), dist: filepath.Join(t.TempDir(), "dist")}
	peer.Run(t, peer.Checkout(), "go", "build", "-ldflags=-s -w", "-o", w.dist, "./tools/dist")
	w.write("go", []byte(standInGo))
	t.Run("with a key", func(t *testing.T) { w.in(t).releaseWithKey() })
	t.Run("keyless", func(t *testing.T) { w.in(t).releaseKeyless() })
}

func (w workshop) in(t *testing.T) workshop {
	w.T = t
	return w
}

// foreignArch is not this machine's. So it has one target, and makes dist build a signet to sign with.
func foreignArch() string {
	if runtime.GOARCH == "arm64" {
		return "amd64"
	}
	return "arm64"
}

func (w workshop) releaseKeyless() {
	sigstore := sigstoretest.Start()
	defer sigstore.Close()
	signer := sigstoretest.Workflow
	root := "--trusted-root=" + w.write("trusted-root.json", sigstore.TrustedRoot())
	config := w.write("signing-config.json", sigstore.SigningConfig(sigstoretest.Timestamps, sigstoretest.LogV1))
	token := w.write("token.jwt", []byte(sigstore.Token(signer)))
	out := w.TempDir()
	w.run(0, w.dist, "-version", "1.2.3", "-out", out, "-platforms", "linux/"+foreignArch(),
		"--", "--keyless", "--yes", root, "--signing-config", config, "--identity-token", token)

	identity := "--certificate-identity=" + signer.Subject
	issuer := "--certificate-oidc-issuer=" + signer.Issuer
	checksums := filepath.Join(out, "signet_1.2.3_checksums.txt")
	w.run(0, w.signet, "blob", "verify", root, identity, issuer, "--bundle", checksums+".sigstore.json", checksums)
	image := filepath.Join(out, "signet_1.2.3_image.tar") + ":1.2.3"
	w.run(0, w.signet, "verify", root, identity, issuer, "--attestation", "cyclonedx", "--oci-layout", image)
}

func (w workshop) releaseWithKey() {
	t := w.T
	root := pki.Root("Acme root")
	releaser := root.Leaf("release")
	key := w.write("release.pem", append(releaser.KeyPEM(), pki.PEM(releaser.Chain()...)...))
	ca := "--ca=" + w.write("truststore/x509/ca/acme/root.pem", pki.PEM(root.Cert))
	identity := "--identity=" + strings.TrimPrefix(releaser.Identity(), "x509.subject: ")

	arch := foreignArch()
	out := t.TempDir()
	w.run(0, w.dist, "-version", "1.2.3", "-out", out, "-platforms", "linux/"+arch, "--", "--key", key)
	stem := filepath.Join(out, "signet_1.2.3_")
	assert.NoFileExists(t, filepath.Join(out, "UNSIGNED.txt"))

	checksums := stem + "checksums.txt"
	w.run(0, w.signet, "blob", "verify", ca, identity, "--signature", checksums+".jws.sig", checksums)
	assert.Contains(t, string(peer.Run(t, out, "sha256sum", "-c", checksums)), "image.tar: OK")
	image := stem + "image.tar:1.2.3"
	w.run(0, w.signet, "verify", ca, identity, "--recursive", "--oci-layout", image)

	judge := func(exit int, denied string) string {
		policy := w.write("policy.json", fmt.Appendf(nil, denying, denied))
		return w.run(exit, w.signet, "verify", "--policy", policy, "--oci-layout", "--scope", "r.example/signet", image)
	}
	judge(0, "pkg:npm/left-pad")
	assert.Contains(t, judge(1, "pkg:golang/github.com/spf13/cobra"), "spf13/cobra")

	w.checkSBOM(stem+"linux_"+arch+".cdx.json", "signet")
	w.checkSBOM(stem+"image.cdx.json", "linux/"+arch+"/signet")

	failed := w.run(1, w.dist, "-version=1", "-out", t.TempDir(), "-platforms=darwin/"+arch, "--", "--key=no.pem")
	assert.Contains(t, failed, "the release is not signed")
}

// checkSBOM holds an SBOM to the schema, and to the build information of the real signet.
func (w workshop) checkSBOM(path, program string) {
	var document any
	require.NoError(w, json.Unmarshal(w.read(path), &document))
	require.NoError(w, w.schema().Validate(document))

	var bom cyclonedx.BOM
	require.NoError(w, json.Unmarshal(w.read(path), &bom))
	components := map[string]cyclonedx.Component{}
	for _, component := range *bom.Components {
		components[component.BOMRef] = component
	}
	require.Len(w, *bom.Components, len(components), "references are unique")
	assert.Equal(w, fmt.Sprintf("%x", sha256.Sum256(w.read(w.signet))), (*components[program].Hashes)[0].Value)

	info, err := buildinfo.ReadFile(w.signet)
	require.NoError(w, err)
	want := []string{"stdlib " + strings.TrimPrefix(info.GoVersion, "go")}
	for _, module := range info.Deps {
		want = append(want, module.Path+" "+module.Version)
	}
	var listed []string
	for _, dependency := range *bom.Dependencies {
		for _, ref := range *dependency.Dependencies {
			require.Contains(w, components, ref)
			if dependency.Ref == program {
				listed = append(listed, components[ref].Name+" "+components[ref].Version)
			}
		}
	}
	assert.ElementsMatch(w, want, listed)
}

// schema is the one that CycloneDX's Go module carries. Nothing is fetched for it.
func (w workshop) schema() *jsonschema.Schema {
	module := peer.Run(w, ".", "go", "list", "-m", "-f", "{{.Dir}}", "github.com/CycloneDX/cyclonedx-go")
	folder := filepath.Join(strings.TrimSpace(string(module)), "schema")
	const base = "http://cyclonedx.org/schema/"
	compiler := jsonschema.NewCompiler()
	for name, file := range map[string]string{
		"bom-1.6.schema.json":  "bom-1.6.schema.json",
		"spdx.schema.json":     "spdx.schema.json",
		"jsf-0.82.schema.json": "jsf-0.82.schemax.json",
	} {
		var part any
		require.NoError(w, json.Unmarshal(w.read(filepath.Join(folder, file)), &part))
		require.NoError(w, compiler.AddResource(base+name, part))
	}
	schema, err := compiler.Compile(base + "bom-1.6.schema.json")
	require.NoError(w, err)
	return schema
}
