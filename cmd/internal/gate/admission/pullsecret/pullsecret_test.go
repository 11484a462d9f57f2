package pullsecret

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

func secretOf(kind, content string) secret {
	s := secret{Type: kind}
	s.Data.Current = []byte(content)
	s.Data.Legacy = []byte(content)
	return s
}

func legacy(content string) secret { return secretOf("kubernetes.io/dockercfg", content) }

func TestMatching(t *testing.T) {
	for _, c := range []struct {
		address, name string
		want          bool
	}{
		{"registry.example", "registry.example/app", true},
		{"https://Registry.Example/v2/", "registry.example/app", true},
		{"http://registry.example/v1/team", "registry.example/team/app", true},
		{"registry.example/team", "registry.example/other/app", false},
		{"registry.example", "registry.example:5000/app", false},
		{"registry.example:5000", "registry.example/app", false},
		{"registry.example", "registry.example.net/app", false},
		{"registry.example", "eu.registry.example/app", false},
		{"*.registry.example", "eu.registry.example/app", true},
		{"*.registry.example", "registry.example/app", false},
		{"*.registry.example", "a.b.registry.example/app", false},
		{"app*.*.example", "app1.eu.example/app", true},
		{"https://index.docker.io/v1/", "docker.io/library/nginx", true},
		{"https://index.docker.io/v1/", "registry.example/app", false},
		{"[::1]:5000", "[::1]:5000/app", true},
		{"[::1]", "1/app", false},
	} {
		logins, err := legacy(fmt.Sprintf(`{%q:{"username":"u"}}`, c.address)).logins("s")
		require.NoError(t, err)
		registry, repository, _ := strings.Cut(c.name, "/")
		found := Keyring{logins: logins}.For(registry, repository)
		assert.Equal(t, c.want, len(found) == 1, "%s for %s", c.address, c.name)
	}
}

func TestMostSpecificFirst(t *testing.T) {
	logins, err := secretOf("kubernetes.io/dockerconfigjson", `{"Auths":{
		"*.example":{"username":"wild"}, "r.example":{"username":"ignored","auth":"aG9zdDphOmI"},
		"r.example/team":{"username":"path"}, "r.example/t":{}}}`).logins("s")
	require.NoError(t, err)
	var order []string
	for _, login := range (Keyring{logins: logins}).For("r.example", "team/app") {
		order = append(order, login.Username+"="+login.Password)
	}
	assert.Equal(t, []string{"path=", "host=a:b", "wild="}, order)
}

func TestOnlyPullSecretsAreUsed(t *testing.T) {
	_, err := secretOf("Opaque", `{"auths":{"r.example":{"username":"u"}}}`).logins("s")
	assert.Equal(t, errNoPullSecret, err)
	for _, content := range []string{`{"r.example":{"password":hunter2}}`, `{"r.example":{"auth":"hunter2"}}`} {
		_, err := legacy(content).logins("s")
		assert.Equal(t, errMalformed, err)
	}
}

func TestStore(t *testing.T) {
	var mu sync.Mutex
	var requests []string
	api := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		requests = append(requests, req.Header.Get("Authorization")+" "+req.URL.Path)
		switch filepath.Base(req.URL.Path) {
		case "forbidden":
			w.WriteHeader(http.StatusForbidden)
		case "moved":
			http.Redirect(w, req, "/elsewhere", http.StatusFound)
		default:
			fmt.Fprint(w, `{"type":"kubernetes.io/dockercfg",`+
				`"data":{".dockercfg":"eyJyLmV4YW1wbGUiOnsidXNlcm5hbWUiOiJ1In19"}}`)
		}
	}))
	defer api.Close()
	dir := t.TempDir()
	cluster := kubeapi.Config{Server: api.URL, TokenFile: filepath.Join(dir, "token"), CAFile: filepath.Join(dir, "ca")}
	require.NoError(t, os.WriteFile(cluster.TokenFile, []byte("first\n"), 0o600))
	require.NoError(t, os.WriteFile(cluster.CAFile, pki.PEM(api.Certificate()), 0o600))
	client, err := kubeapi.New(cluster)
	require.NoError(t, err)
	store := NewStore(client)
	read := func(namespace string, secrets ...string) Keyring {
		return store.Keyring(t.Context(), Pod{namespace, "default", secrets})
	}

	assert.Len(t, read("team", "a", "a").For("r.example", "app"), 1)
	assert.Len(t, read("team", "a", "b").For("r.example", "app"), 2)
	assert.Len(t, read("team", "../../other/secrets/a", "..", "a?watch=1").Problems, 3)
	assert.Len(t, read("team/..", "a").Problems, 1)
	assert.Equal(t, []string{
		"Bearer first /api/v1/namespaces/team/secrets/a",
		"Bearer first /api/v1/namespaces/team/secrets/b",
	}, requests)

	assert.Equal(t, []string{
		`pull secret "forbidden": the Kubernetes API answered 403 Forbidden`,
		`pull secret "moved": the Kubernetes API answered 302 Found`,
	}, read("team", "forbidden", "moved").Problems)

	assert.False(t, read("team", "forbidden").Incomplete)

	var many []string
	for i := range maxSecrets + 1 {
		many = append(many, fmt.Sprint("s", i))
	}
	assert.Contains(t, read("team", many...).Problems, "pull secrets past the limit of 64 were not read")
}

func FuzzLogins(f *testing.F) {
	f.Add(`{"https://*.example:5000/v2/team":{"auth":"dTpw"},"r.example":{"username":"u"}}`, "r.example:5000")
	f.Fuzz(func(t *testing.T, content, registry string) {
		logins, err := legacy(content).logins("s")
		if err != nil {
			require.Equal(t, errMalformed, err)
		}
		for _, login := range (Keyring{logins: logins}).For(registry, "team/app") {
			require.True(t, strings.HasPrefix("team/app", login.path))
		}
	})
}
