package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/x509"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/v1/layout"
	"github.com/google/go-containerregistry/pkg/v1/validate"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// standInImage has programs that hold their name and architecture.
func standInImage(t *testing.T) file {
	im := &image{version: "1.2.3+7"}
	for _, arch := range []string{"amd64", "arm64"} {
		var programs []file
		for _, command := range (target{}).commands() {
			programs = append(programs, file{name: command, data: []byte(command + " for " + arch), mode: 0o755})
		}
		require.NoError(t, im.addPlatform(arch, programs))
	}
	return must(im.pack())
}

func saved(t *testing.T, archive file) string {
	path := filepath.Join(t.TempDir(), archive.name)
	require.NoError(t, os.WriteFile(path, archive.data, 0o600))
	return path
}

func regularFiles(t *testing.T, from io.Reader) map[string]file {
	found := map[string]file{}
	archive := tar.NewReader(from)
	for {
		header, err := archive.Next()
		if err == io.EOF {
			return found
		}
		require.NoError(t, err)
		if header.Typeflag == tar.TypeReg {
			found[header.Name] = file{data: must(io.ReadAll(archive)), mode: fs.FileMode(header.Mode)}
		}
	}
}

func TestTheImageCanBeCopiedAndPulled(t *testing.T) {
	skopeo := peer.Path(t, "skopeo")
	server := testregistry.Start()
	defer server.Close()
	from := must(registry.ParseLayoutReference(saved(t, standInImage(t)) + ":1.2.3_7"))
	to := must(registry.ParseDestination(server.Host + "/signet"))
	_, err := registry.NewClient(registry.Options{}).Copy(t.Context(), from, to, registry.CopyOptions{})
	require.NoError(t, err)

	dir := t.TempDir()
	peer.Run(t, dir, skopeo, "--insecure-policy", "copy", "--all", "--src-tls-verify=false",
		"docker://"+server.Host+"/signet:1.2.3_7", "oci:"+dir)
	top := must(layout.ImageIndexFromPath(dir))
	index := must(top.ImageIndex(must(top.IndexManifest()).Manifests[0].Digest))
	require.NoError(t, validate.Index(index))
	var platforms []string
	for _, manifest := range must(index.IndexManifest()).Manifests {
		platforms = append(platforms, manifest.Platform.String())
		pulled := must(index.Image(manifest.Digest))
		config := must(pulled.ConfigFile()).Config
		assert.Equal(t, "65532:65532", config.User)
		held := regularFiles(t, must(must(pulled.Layers())[0].Uncompressed()))
		const roots = "etc/ssl/certs/ca-certificates.crt"
		want := []string{roots, "signet", "signet-admission", "signet-cloud", "signet-containerd", "signet-kustomize"}
		assert.Equal(t, want, slices.Sorted(maps.Keys(held)))
		entrypoint := held[config.Entrypoint[0][1:]]
		assert.Equal(t, "signet-admission for "+manifest.Platform.Architecture, string(entrypoint.data))
		assert.EqualValues(t, 0o755, entrypoint.mode)
		assert.True(t, x509.NewCertPool().AppendCertsFromPEM(held[roots].data))
		assert.Greater(t, bytes.Count(held[roots].data, []byte("BEGIN")), 50)
	}
	assert.Equal(t, []string{"linux/amd64", "linux/arm64"}, platforms)
}

func TestTheImageIsReproducible(t *testing.T) {
	assert.Equal(t, standInImage(t), standInImage(t))
}

func TestSkopeoReadsTheArchive(t *testing.T) {
	skopeo := peer.Path(t, "skopeo")
	path := saved(t, standInImage(t))
	described := peer.Run(t, t.TempDir(), skopeo, "--override-os=linux", "--override-arch=arm64",
		"inspect", "oci-archive:"+path)
	assert.Contains(t, string(described), `"Architecture": "arm64"`)
}

func TestTheChartIsPackedWithTheVersion(t *testing.T) {
	chart := os.DirFS(filepath.Join(peer.Checkout(), chartFolder))
	packed := must(packChart(chart, "1.2.3-rc.1"))
	assert.Equal(t, packed, must(packChart(chart, "1.2.3-rc.1")))
	assert.Equal(t, "signet-1.2.3-rc.1.tgz", packed.name)
	held := regularFiles(t, must(gzip.NewReader(bytes.NewReader(packed.data))))
	assert.Contains(t, string(held["signet/Chart.yaml"].data), "\nversion: 1.2.3-rc.1\nappVersion: \"1.2.3-rc.1\"\n")
	for _, path := range []string{"values.schema.json", "templates/_flags.tpl", "files/alerts.yaml"} {
		assert.Equal(t, must(fs.ReadFile(chart, path)), held["signet/"+path].data)
	}
}

// standInGo gives a copy of $PROGRAM for each package that it is asked to build.
const standInGo = `#!/bin/sh
for argument; do
	[ "$previous" = -o ] && out=$argument
	case $argument in ./*) cp "$PROGRAM" "$out${argument##*/}" ;; esac
	previous=$argument
done
`

func TestARelease(t *testing.T) {
	peer.Require(t, "sh", "sha256sum")
	t.Chdir(peer.Checkout())
	goRoot := strings.TrimSpace(string(peer.Run(t, ".", "go", "env", "GOROOT")))
	t.Setenv("PROGRAM", filepath.Join(goRoot, "bin", "gofmt")) // small, and has build information
	programs := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(programs, "go"), []byte(standInGo), 0o700))
	t.Setenv("PATH", programs+string(os.PathListSeparator)+os.Getenv("PATH"))
	out := t.TempDir()
	require.NoError(t, release("1.2.3", out, []target{
		{os: "linux", arch: "amd64"},
		{os: "linux", arch: "amd64", pkcs11: true},
		{os: "linux", arch: "arm64"},
		{os: "darwin", arch: "arm64"},
	}, nil))
	checked := string(peer.Run(t, out, "sha256sum", "-c", "signet_1.2.3_checksums.txt"))
	assert.Contains(t, checked, "signet-1.2.3.tgz: OK")
	assert.Contains(t, checked, "signet_1.2.3_image.tar: OK")
	assert.Contains(t, checked, "signet_1.2.3_image.cdx.json: OK")
	assert.Contains(t, checked, "signet-pkcs11_1.2.3_linux_amd64.cdx.json: OK")
	assert.FileExists(t, filepath.Join(out, "UNSIGNED.txt"))
	read := func(name string) io.Reader { return bytes.NewReader(must(os.ReadFile(filepath.Join(out, name)))) }
	archive := regularFiles(t, must(gzip.NewReader(read("signet_1.2.3_darwin_arm64.tar.gz"))))
	for _, name := range []string{
		"signet-kustomize", "SECURITY.md", "docs/guides/from-notation.md", "docs/images/demo.svg",
		"deploy/chart/values.yaml", "deploy/kustomization.yaml", "integrations/gitlab-ci.yml",
	} {
		assert.True(t, archive[name].data != nil, name)
	}
	blobs := regularFiles(t, read("signet_1.2.3_image.tar"))
	platforms := 0
	for _, blob := range blobs {
		platforms += bytes.Count(blob.data, []byte(`"platform"`))
	}
	assert.Equal(t, 2, platforms, "only the static builds for Linux")
}

func TestAnyVersionGivesAChartThatNamesItsImage(t *testing.T) {
	t.Chdir(peer.Checkout())
	for version, want := range map[string]struct{ chart, tag string }{
		"0.1.0-dev.g0f3dd06-dirty": {"0.1.0-dev.g0f3dd06-dirty", "0.1.0-dev.g0f3dd06-dirty"},
		"1.2.3-4-g0f3dd06":         {"1.2.3-4-g0f3dd06", "1.2.3-4-g0f3dd06"},
		"1.2.3+7":                  {"1.2.3+7", "1.2.3_7"},
		"v1.2.3":                   {"1.2.3", "v1.2.3"},
		"1.10":                     {"0.0.0-v1-10", "1.10"},
		"2026.01.05":               {"0.0.0-v2026-01-05", "2026.01.05"},
		"nightly":                  {"0.0.0-vnightly", "nightly"},
		"1.2.3~$1":                 {"0.0.0-v1-2-3--1", "1.2.3__1"},
	} {
		out := t.TempDir()
		require.NoError(t, release(version, out, nil, nil))
		packed := must(os.ReadFile(filepath.Join(out, "signet-"+want.chart+".tgz")))
		held := regularFiles(t, must(gzip.NewReader(bytes.NewReader(packed))))
		versions := "\nversion: " + want.chart + "\nappVersion: \"" + want.tag + "\"\n"
		assert.Contains(t, string(held["signet/Chart.yaml"].data), versions)
	}
}

func TestNoSBOMIsMadeOfWhatGoDidNotBuild(t *testing.T) {
	_, err := sbomOf("signet", "1.2.3", []file{{name: "signet-cloud", data: []byte("#!/bin/sh")}})
	require.ErrorContains(t, err, "the build information of signet-cloud")
}
