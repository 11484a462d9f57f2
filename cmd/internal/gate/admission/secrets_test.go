package admission_test

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

func dockerConfig(address, password string) []byte {
	return gatetest.JSON(object{"auths": object{address: object{"username": gatetest.User, "password": password}}})
}

func pullSecret(address, password string) object {
	return object{
		"type": "kubernetes.io/dockerconfigjson",
		"data": object{".dockerconfigjson": dockerConfig(address, password)},
	}
}

// cluster serves objects by their path under /api/v1/namespaces/, and returns the flags that name it.
func (s *fixture) cluster(objects map[string]object) []string {
	api := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if found, ok := objects[strings.TrimPrefix(req.URL.Path, "/api/v1/namespaces/")]; ok {
			_, _ = w.Write(gatetest.JSON(found))
		} else {
			http.NotFound(w, req)
		}
	}))
	s.t.Cleanup(api.Close)
	return []string{
		"--kube-server", api.URL,
		"--kube-token-file", s.Write("token", []byte("t")),
		"--kube-ca-file", s.Write("api.crt", pki.PEM(api.Certificate())),
	}
}

func podWith(image, account string, secrets ...string) object {
	var named []object
	for _, secret := range secrets {
		named = append(named, object{"name": secret})
	}
	spec := with(with(podSpec(image), "serviceAccountName", account), "imagePullSecrets", named)
	return create("Pod", object{"spec": spec})
}

func (s *fixture) clientCertificate(ca *pki.Entity) {
	leaf := ca.Leaf("api server", pki.Edit(func(c *x509.Certificate) {
		c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}
	}))
	s.Client = gatetest.Client(s.ca, tls.Certificate{Certificate: [][]byte{leaf.Cert.Raw}, PrivateKey: leaf.Key})
}

func TestPullSecrets(t *testing.T) {
	s := newFixture(t)
	private := s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	s.start(s.cluster(map[string]object{
		"team/secrets/good":            pullSecret(private.Host, gatetest.Password),
		"team/secrets/stale":           pullSecret(private.Host, "expired-password"),
		"team/serviceaccounts/default": {},
		"team/serviceaccounts/builder": {"imagePullSecrets": []object{{"name": "good"}}},
	})...)

	image := s.Signed(private, "app:1")
	s.denies("/validate", podWith(image.Pinned, ""), http.StatusForbidden,
		"access is denied", "give the pod, its service account or this server a pull secret")
	s.denies("/validate", podWith(image.Pinned, "", "stale", "typo"), http.StatusForbidden,
		"pull secrets tried: stale", `"typo": it does not exist`)
	s.denies("/validate", with(podWith(image.Pinned, "", "good"), "namespace", "other"),
		http.StatusForbidden, "access is denied")
	s.refuses(podWith(image.Pinned, "builder", "stale"), "access is denied") // the pod's own replace the account's
	s.allows("/validate", podWith(image.Pinned, "", "typo", "stale", "good"))

	s.allows("/validate", podWith(s.Signed(private, "app:2").Pinned, "builder"))
	assert.Equal(t, image.Pinned, s.pins(podWith(image.Tagged, "builder"))[firstOfPod])
	s.denies("/validate", podWith(image.Tagged, ""), http.StatusForbidden, "access is denied")
	s.refuses(podWith(s.Unsigned(private, "app:3").Pinned, "", "stale", "good"), "not signed")
	s.denies("/validate", podWith(image.Name+":missing", "", "stale", "good"), http.StatusForbidden, "missing")
	s.allows("/validate", podWith(s.Signed(s.Registry, "public:1").Pinned, "gone", "typo"))

	assert.NotContains(t, s.Log(), gatetest.Password)
	assert.NotContains(t, s.Log(), "expired-password")
}

func TestServersOwnLogin(t *testing.T) {
	s := newFixture(t)
	private := s.StartRegistry(testregistry.BasicAuth(gatetest.User, gatetest.Password))
	ownLogins := filepath.Join(os.Getenv("DOCKER_CONFIG"), "config.json")
	require.NoError(t, os.WriteFile(ownLogins, dockerConfig(private.Host, gatetest.Password), 0o600))
	s.start(s.cluster(map[string]object{"team/secrets/stale": pullSecret(private.Host, "expired")})...)
	s.allows("/validate", podWith(s.Signed(private, "app:1").Pinned, "", "stale"))
}

func TestWhereASecretMayGo(t *testing.T) {
	s := newFixture(t)
	var logins atomic.Int32
	login := testregistry.BasicAuth(gatetest.User, gatetest.Password)
	private := s.StartRegistry(login, testregistry.Middleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			logins.Add(int32(len(req.Header.Values("Authorization"))))
			next.ServeHTTP(w, req)
		})
	}))
	image := s.Signed(private, "app:1")
	flags := s.cluster(map[string]object{
		"team/secrets/other-registry": pullSecret(s.Registry.Host, gatetest.Password),
		"team/secrets/other-path":     pullSecret(private.Host+"/elsewhere", gatetest.Password),
		"team/secrets/wildcard": pullSecret(strings.Replace(private.Host, "localhost", "*", 1),
			gatetest.Password),
	})
	request := podWith(image.Pinned, "", "other-registry", "other-path", "wildcard")
	logins.Store(0)
	s.start(flags...).denies("/validate", request, http.StatusForbidden, `"wildcard" matches by a wildcard`)
	assert.Zero(t, logins.Load())

	clientCA := pki.Root("client CA")
	s.start(append(flags, "--client-ca", s.Write("clients.crt", pki.PEM(clientCA.Cert)))...).clientCertificate(clientCA)
	s.allows("/validate", request)

	s.Write("trustpolicy.json", gatetest.Policy("strict", s.Signer.Identity(), image.Name))
	s.start(flags...).allows("/validate", request)
}

func TestClientCA(t *testing.T) {
	s := newFixture(t)
	first := pki.Root("client CA")
	next := pki.Root("next client CA")
	s.start("--client-ca", s.Write("clients.crt", pki.PEM(first.Cert)))
	body := reviewOf(create("Pod", pod(gatetest.Skipped)))
	statusOf := func(path string, body []byte) int {
		status, _ := s.Ask(path, body)
		return status
	}
	for _, path := range []string{"/mutate", "/validate", "/gatekeeper"} {
		assert.Equal(t, http.StatusUnauthorized, statusOf(path, body))
	}
	assert.Equal(t, http.StatusOK, statusOf("/readyz", nil))
	s.clientCertificate(next)
	assert.NotEqual(t, http.StatusOK, statusOf("/validate", body))
	s.clientCertificate(first)
	assert.Equal(t, http.StatusOK, statusOf("/validate", body))

	s.Write("clients.crt", pki.PEM(next.Cert))
	s.awaitMetric(`config_loads_total{source="tls"} 2`)
	s.clientCertificate(next)
	assert.Equal(t, http.StatusOK, statusOf("/validate", body))
}
