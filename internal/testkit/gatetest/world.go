// Package gatetest is the fixture for tests of the admission webhook and the
// node's verifier: registries, a signer and a configuration folder, on loopback.
package gatetest

import (
	"context"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/require"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

// The login that signing uses, and the repository that the policy skips.
const (
	User     = "robot"
	Password = "correct-horse"
	Skipped  = "localhost:1/skipped"
)

// World has a policy that trusts Signer for every repository but Skipped.
type World struct {
	Dir      string
	Signer   *pki.Entity
	Registry *testregistry.Registry

	t      testing.TB
	client *registry.Client
}

// Image is a manifest in a registry.
type Image struct {
	ocispec.Descriptor
	Name, Tagged, Pinned string
}

// NewWorld hides the machine's own logins, caches and cluster from the test.
func NewWorld(t testing.TB) *World {
	t.Setenv("KUBERNETES_SERVICE_HOST", "")
	t.Setenv("KUBECONFIG", os.DevNull)
	t.Setenv("SIGNET_SCAN_SOCKET", "")
	t.Setenv("DOCKER_CONFIG", t.TempDir())
	t.Setenv("NOTATION_CACHE", t.TempDir())
	t.Setenv("SIGNET_TUF_MIRROR", "http://127.0.0.1:1") // never Sigstore's public repository
	w := &World{Dir: t.TempDir(), Signer: pki.Root("root").Leaf("ci"), t: t}
	w.client = registry.NewClient(registry.Options{Credential: func(context.Context, string) (auth.Credential, error) {
		return auth.Credential{Username: User, Password: Password}, nil
	}})
	w.Registry = w.StartRegistry()
	w.Write("truststore/x509/ca/signers/roots.pem", pki.PEM(w.Signer.Root().Cert))
	w.Write("trustpolicy.json", Policy("strict", w.Signer.Identity(), "*"))
	return w
}

// Policy has one statement, "prod", besides that for Skipped.
func Policy(level, identity string, scopes ...string) []byte {
	return JSON(map[string]any{"version": "1.0", "trustPolicies": []any{
		map[string]any{
			"name":                  "prod",
			"registryScopes":        scopes,
			"signatureVerification": map[string]string{"level": level},
			"trustStores":           []string{"ca:signers"},
			"trustedIdentities":     []string{identity},
		},
		map[string]any{
			"name":                  "exempt",
			"registryScopes":        []string{Skipped},
			"signatureVerification": map[string]string{"level": "skip"},
		},
	}})
}

// GlobalSkip is a policy that verifies nothing, and so loads with a warning.
const GlobalSkip = `{"version": "1.0", "trustPolicies": [
	{"name": "rest", "registryScopes": ["*"], "signatureVerification": {"level": "skip"}}]}`

// JSON encodes value, and panics if it cannot.
func JSON(value any) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

// Write replaces a file of the configuration folder in one step, and returns its path.
func (w *World) Write(name string, data []byte) string {
	path := filepath.Join(w.Dir, name)
	draft := filepath.Join(w.Dir, "draft")
	require.NoError(w.t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(w.t, os.WriteFile(draft, data, 0o600))
	require.NoError(w.t, os.Rename(draft, path))
	return path
}

// StartRegistry runs another registry until the test ends.
func (w *World) StartRegistry(options ...testregistry.Option) *testregistry.Registry {
	started := testregistry.Start(append(options, testregistry.ConformantReferrers())...)
	w.t.Cleanup(started.Close)
	return started
}

// Unsigned pushes a new image as "REPOSITORY:TAG", moving the tag if it exists.
func (w *World) Unsigned(to *testregistry.Registry, tagged string) Image {
	repository, tag, _ := strings.Cut(tagged, ":")
	manifest := to.PushImage(repository, tag)
	tagged = to.Host + "/" + tagged
	return Image{
		Descriptor: manifest,
		Name:       to.Host + "/" + repository,
		Tagged:     tagged,
		Pinned:     tagged + "@" + manifest.Digest.String(),
	}
}

// Signed is Unsigned with a signature by Signer.
func (w *World) Signed(to *testregistry.Registry, tagged string) Image {
	image := w.Unsigned(to, tagged)
	w.Sign(image, w.Signer, signet.SignOptions{})
	return image
}

// Sign adds a signature.
func (w *World) Sign(image Image, by *pki.Entity, opts signet.SignOptions) {
	ref, err := registry.ParseReference(image.Pinned)
	require.NoError(w.t, err)
	signer, err := signet.NewSigner(by.Key, by.Chain())
	require.NoError(w.t, err)
	opts.Registry = w.client
	_, err = signet.Sign(w.t.Context(), ref, signer, opts)
	require.NoError(w.t, err)
}

// Brake holds a registry's requests while it is on.
type Brake struct{ released atomic.Pointer[chan struct{}] }

// Option fits the brake to a registry.
func (b *Brake) Option() testregistry.Option { return b.On(func(*http.Request) bool { return true }) }

// On is Option for some of the requests.
func (b *Brake) On(applies func(*http.Request) bool) testregistry.Option {
	return testregistry.Middleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if released := b.released.Load(); released != nil && applies(req) {
				select {
				case <-*released:
				case <-req.Context().Done():
					return
				}
			}
			next.ServeHTTP(w, req)
		})
	})
}

// Hold makes requests hang.
func (b *Brake) Hold() { b.released.Store(new(make(chan struct{}))) }

// Release lets those that hang, and all later ones, through.
func (b *Brake) Release() { close(*b.released.Swap(nil)) }
