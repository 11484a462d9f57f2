package containerd

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/responder"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

const allowed = `verified by policy "prod"`

type node struct {
	*gatetest.World
	t *testing.T
}

func newNode(t *testing.T) node {
	n := node{gatetest.NewWorld(t), t}
	t.Setenv(configDirVariable, n.Dir)
	return n
}

func (n node) set(format string, args ...any) {
	n.Write(settingsFile, fmt.Appendf(nil, format, args...))
}

func argumentsFor(name string, d ocispec.Descriptor) []string {
	return []string{"-name", name, "-digest", d.Digest.String(), "-stdin-media-type", ocispec.MediaTypeDescriptor}
}

func (n node) run(args []string, stdin io.Reader, code int, reason string) {
	n.t.Helper()
	var out strings.Builder
	assert.Equal(n.t, code, Run(args, stdin, &out), out.String())
	assert.Contains(n.t, out.String(), reason)
	assert.Equal(n.t, 1, strings.Count(out.String(), "\n"), "the reason is one line")
}

func (n node) pull(name string, d ocispec.Descriptor, code int, reason string) {
	n.t.Helper()
	n.run(argumentsFor(name, d), bytes.NewReader(gatetest.JSON(d)), code, reason)
}

func TestTheDigestIsVerifiedAndNotTheTag(t *testing.T) {
	n := newNode(t)
	signed := n.Signed(n.Registry, "app:1")
	unsigned := n.Unsigned(n.Registry, "app:1")
	n.pull(signed.Tagged, signed.Descriptor, 0, allowed)
	n.pull(signed.Pinned, signed.Descriptor, 0, allowed)
	n.pull(n.Signed(n.Registry, "app:1").Tagged, unsigned.Descriptor, 1, "not signed")
	n.pull(signed.Pinned, unsigned.Descriptor, 1, "containerd resolved it to")
	n.pull(gatetest.Skipped+":1", unsigned.Descriptor, 0, `skipped by policy "exempt"`)

	retyped := signed.Descriptor
	resized := signed.Descriptor
	retyped.MediaType = ocispec.MediaTypeImageIndex
	resized.Size = resized.Size + 1
	n.pull(signed.Tagged, retyped, 1, "not the one that was signed")
	n.pull(signed.Tagged, resized, 1, "not the one that was signed")
}

func TestPolicyWarningsAreShown(t *testing.T) {
	n := newNode(t)
	n.Write("trustpolicy.json", []byte(gatetest.GlobalSkip))
	image := n.Unsigned(n.Registry, "app:1")
	n.pull(image.Tagged, image.Descriptor, 0, `skips verification for the scope "*"`)
}

func TestBadCallsBlock(t *testing.T) {
	n := newNode(t)
	image := n.Signed(n.Registry, "app:1")
	args := argumentsFor(image.Tagged, image.Descriptor)
	digest := image.Digest.String()
	const zeros = "sha256:0000000000000000000000000000000000000000000000000000000000000000"
	for reason, given := range map[string][]string{
		"are all required":    nil,
		"not defined: -later": append(args, "-later"),
		"help requested":      append(args, "-h"),
		"unexpected argument": append(args, "extra"),
		`"text/plain"`:        {"-name", image.Tagged, "-digest", digest, "-stdin-media-type", "text/plain"},
		"malformed":           argumentsFor("a\nb", image.Descriptor),
		"but -digest is":      argumentsFor(image.Tagged, ocispec.Descriptor{Digest: zeros}),

		"-name is given twice":    append([]string{"-name", n.Registry.Host + "/other:1"}, args...),
		"-version takes no other": append(args, "-version"),
	} {
		n.run(given, bytes.NewReader(gatetest.JSON(image.Descriptor)), 2, reason)
	}
	n.run(args, strings.NewReader(""), 2, "the input is empty")
	n.run(args, strings.NewReader(strings.Repeat(" ", maxDescriptorSize+1)), 2, "larger than the limit")
	n.pull(image.Tagged, ocispec.Descriptor{Digest: "latest"}, 2, "is not valid")

	n.set(`{"timeout": "20ms"}`)
	silent, never := io.Pipe()
	defer func() { assert.NoError(t, never.Close()) }()
	n.run(args, silent, 2, "deadline exceeded")

	t.Setenv(configDirVariable, t.TempDir())
	n.pull(image.Tagged, image.Descriptor, 2, "no trust policy")
}

func TestABrokenLinkInTheConfigurationBlocks(t *testing.T) {
	for name, reason := range map[string]string{
		settingsFile:           "containerd.json is a symbolic link to gone, which does not exist",
		"config.json":          "config.json is a symbolic link to gone, which does not exist",
		"trustpolicy.oci.yaml": "trustpolicy.oci.yaml is a symbolic link",
	} {
		n := newNode(t)
		image := n.Signed(n.Registry, "app:1")
		require.NoError(t, os.Symlink("gone", filepath.Join(n.Dir, name)))
		n.pull(image.Tagged, image.Descriptor, 2, reason)
	}
}

func TestBadSettingsBlock(t *testing.T) {
	n := newNode(t)
	image := n.Signed(n.Registry, "app:1")
	for content, reason := range map[string]string{
		`{"mode": "audit", "timeot": "1s"}`:      "timeot",
		`{"mode": "audit", "timeout": "0s"}`:     "not a length of time",
		`{"mode": "warn"}`:                       "must be enforce or audit",
		`{"mirrors": [{"prefix": "a.example"}]}`: "neither a scope nor a location",

		`{"mirrors": [{"prefix": "index.docker.io", "scope": "a.example"}]}`: "is not a registry",

		`{"mirrors": [{"prefix": "a.example", "scope": "b.example"},
		{"prefix": "a.example", "scope": "c.example"}]}`: "listed twice",
	} {
		n.set("%s", content)
		n.pull(image.Tagged, image.Descriptor, 2, reason)
	}
}

func TestInsecureRegistryThatIsNoHostIsAWarning(t *testing.T) {
	n := newNode(t)
	image := n.Signed(n.Registry, "app:1")
	for _, entry := range []string{"http://a.example", "a.example/team"} {
		n.set(`{"insecureRegistries": [%q]}`, entry)
		n.pull(image.Tagged, image.Descriptor, 0, entry+`" is not a host`)
	}
}

func TestTimeoutAndAuditMode(t *testing.T) {
	n := newNode(t)
	var brake gatetest.Brake
	stuck := n.Signed(n.StartRegistry(brake.Option()), "app:1")
	unsigned := n.Unsigned(n.Registry, "app:1")
	brake.Hold()
	n.set(`{"timeout": "2s"}`)
	n.pull(stuck.Tagged, stuck.Descriptor, 3, "timed out")
	n.set(`{"mode": "audit"}`)
	n.pull(unsigned.Tagged, unsigned.Descriptor, 0,
		"audit mode allows what would be blocked: the artifact is not signed")
}

func TestCredentialsAndTrustFiles(t *testing.T) {
	n := newNode(t)
	private := n.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	image := n.Signed(private, "app:1")
	n.pull(image.Tagged, image.Descriptor, 3, "access is denied")
	n.Write("docker/config.json", fmt.Appendf(nil, `{"auths":{%q:{"username":%q,"password":%q}}}`,
		private.Host, gatetest.User, gatetest.Password))
	n.set(`{"dockerConfig": "docker"}`)
	n.pull(image.Tagged, image.Descriptor, 0, allowed)

	n.Write("ca.crl", responder.List{Entries: []responder.Entry{{Cert: n.Signer.Cert}}}.Sign(n.Signer.Root()))
	n.set(`{"dockerConfig": "docker", "crlFiles": ["ca.crl"]}`)
	n.pull(image.Tagged, image.Descriptor, 1, "revoked")

	secure := n.StartRegistry(testregistry.TLS())
	image = n.Unsigned(secure, "app:1")
	n.pull(image.Tagged, image.Descriptor, 3, "cannot trust the TLS certificate")
	n.pull(image.Tagged, image.Descriptor, 3, `with "caFiles" in containerd.json`)
	n.set(`{"caFiles": [%q]}`, n.Write("registry.crt", pki.PEM(secure.CA)))
	n.pull(image.Tagged, image.Descriptor, 1, "not signed")
}

func TestMirrors(t *testing.T) {
	const origin = "localhost:2"
	n := newNode(t)
	n.Write("trustpolicy.json", gatetest.Policy("strict", n.Signer.Identity(), origin+"/app"))
	image := n.Unsigned(n.Registry, "hub/app:1")
	neighbour := n.Signed(n.Registry, "hubapp:1")
	n.Sign(image, n.Signer, signet.SignOptions{BindName: true, Scope: origin + "/app"})
	n.pull(image.Tagged, image.Descriptor, 1, "no trust policy statement applies")

	n.set(`{"mirrors": [{"prefix": "%[1]s/hub", "scope": %[2]q},
		{"prefix": %[1]q, "scope": "localhost:3"},
		{"prefix": %[2]q, "location": "%[1]s/hub"}]}`, n.Registry.Host, origin)
	n.pull(image.Tagged, image.Descriptor, 0, allowed)
	n.pull(origin+"/app:1", image.Descriptor, 0, allowed)
	n.pull(neighbour.Tagged, neighbour.Descriptor, 1, "applies to localhost:3/hubapp")
}

func TestSignatureRepository(t *testing.T) {
	n := newNode(t)
	elsewhere := n.StartRegistry().Host + "/signatures"
	image := n.Unsigned(n.Registry, "app:1")
	n.Sign(image, n.Signer, signet.SignOptions{SignatureRepository: elsewhere})
	n.pull(image.Tagged, image.Descriptor, 1, "not signed")

	n.Write("trustpolicy.yaml", fmt.Appendf(nil, `version: signet/1
trustPolicies:
  - {name: prod, registryScopes: ["*"], signatureVerification: {level: strict}, trustStores: ["ca:signers"],
     trustedIdentities: ["*"], signatureRepository: %q}
`, elsewhere))
	n.pull(image.Tagged, image.Descriptor, 0, allowed)
}

func TestConfigurationFolder(t *testing.T) {
	n := newNode(t)
	image := n.Signed(n.Registry, "app:1")
	t.Setenv(configDirVariable, "")
	t.Setenv("NOTATION_CONFIG", n.Dir)
	n.pull(image.Tagged, image.Descriptor, 0, allowed)
	n.Write("config.json", []byte(`{"insecureRegistries": 1}`))
	n.pull(image.Tagged, image.Descriptor, 2, "config.json")

	home := t.TempDir()
	system := filepath.Join(t.TempDir(), "signet")
	variables := map[string]string{"NOTATION_CONFIG": "", "XDG_CONFIG_HOME": home, "HOME": home, "AppData": home}
	for name, value := range variables {
		t.Setenv(name, value)
	}
	assert.Equal(t, system, locate(system), "the error names the system's folder if there is neither")
	users := config.Locate("").Config
	require.NoError(t, os.MkdirAll(users, 0o700))
	assert.Equal(t, users, locate(system))
	require.NoError(t, os.Mkdir(system, 0o700))
	assert.Equal(t, system, locate(system), "even without a policy")
	t.Setenv("NOTATION_CONFIG", users)
	t.Setenv(configDirVariable, n.Dir)
	assert.Equal(t, n.Dir, locate(system))
}

func FuzzSettings(f *testing.F) {
	f.Add([]byte(`{"mode":"audit","timeout":"1s",` +
		`"mirrors":[{"prefix":"r.example/team","scope":"docker.io","location":"m.example"}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := parseSettings(data)
		if err != nil {
			return
		}
		require.Positive(t, s.timeout)
		ref := registry.Reference{Registry: "r.example", Repository: "team/app", Digest: "sha256:0"}
		if location, _, err := s.Mirrors.Apply(ref); err == nil {
			require.Equal(t, ref.Digest, location.Digest)
		}
	})
}
