//go:build unix

package credprovider

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/loginquery"
)

const goodConfig = `apiVersion: kubelet.config.k8s.io/v1
kind: CredentialProviderConfig
providers:
  - name: plugin
    apiVersion: credentialprovider.kubelet.k8s.io/v1
    matchImages: ["*.registry.example", "registry.example:5000/team"]
    defaultCacheDuration: 12h
    args: [get-credentials]
    env: [{name: REGION, value: north}]
`

type node struct {
	t   *testing.T
	dir string
	log strings.Builder
}

// newNode has a plugin that records each request and then runs the script.
func newNode(t *testing.T, script string) *node {
	n := &node{t: t, dir: t.TempDir()}
	n.write("plugin", "#!/bin/sh\nread request\necho \"$1 $REGION $request\" >> \"$0.requests\"\n"+script+"\n")
	return n
}

func (n *node) write(name, content string) string {
	path := filepath.Join(n.dir, name)
	require.NoError(n.t, os.WriteFile(path, []byte(content), 0o700))
	return path
}

func (n *node) load(config string) ([]*Provider, error) {
	return Load(n.write("config.yaml", config), n.dir, slog.New(slog.NewTextHandler(&n.log, nil)))
}

func (n *node) provider() *Provider {
	providers, err := n.load(goodConfig)
	require.NoError(n.t, err)
	providers[0].timing.patience = time.Minute
	return providers[0]
}

func (n *node) requests() []string {
	data, _ := os.ReadFile(filepath.Join(n.dir, "plugin.requests"))
	return strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' })
}

func answering(members string) string {
	return `echo '{"apiVersion": "credentialprovider.kubelet.k8s.io/v1", "kind": "CredentialProviderResponse", "auth": {
		"*.registry.example": {"username": "any", "password": "hunter2"},
		"eu.registry.example/team": {"username": "team", "password": "hunter2"},
		"eu.registry.example/team/app": {"username": "", "password": ""}}, ` + members + `}'`
}

func TestProtocol(t *testing.T) {
	n := newNode(t, answering(`"cacheKeyType": "Global"`))
	p := n.provider()
	assert.Empty(t, p.Login(t.Context(), "registry.example", "team/app"))
	assert.Empty(t, p.Login(t.Context(), "registry.example:5000", "other/app"))
	assert.Empty(t, n.requests())

	assert.Equal(t, "team", p.Login(t.Context(), "eu.registry.example", "team/app").Username)
	assert.Equal(t, "any", p.Login(t.Context(), "eu.registry.example", "app").Username)
	assert.Empty(t, p.Login(t.Context(), "registry.example:5000", "team/app"), "the answer does not cover it")
	assert.Equal(t, []string{`get-credentials north {"apiVersion":"credentialprovider.kubelet.k8s.io/v1",` +
		`"kind":"CredentialProviderRequest","image":"eu.registry.example/team/app"}`}, n.requests())
}

func TestCaching(t *testing.T) {
	for members, runs := range map[string]int{
		`"cacheKeyType": "Global", "cacheDuration": null`:  1,
		`"cacheKeyType": "Registry"`:                       2,
		`"cacheKeyType": "Image", "cacheDuration": "6h0m"`: 3,
		`"cacheKeyType": "Global", "cacheDuration": "0s"`:  4,
	} {
		n := newNode(t, answering(members))
		p := n.provider()
		for _, name := range []string{"eu/a", "eu/a", "eu/b", "us/a"} {
			region, repository, _ := strings.Cut(name, "/")
			assert.Equal(t, "hunter2", p.Login(t.Context(), region+".registry.example", repository).Password)
		}
		assert.Len(t, n.requests(), runs, members)
	}
}

func TestARefusedLoginIsAskedForAgainButNotAtOnce(t *testing.T) {
	n := newNode(t, answering(`"cacheKeyType": "Registry"`))
	p := n.provider()
	p.timing.retry = time.Hour
	refused := loginquery.With(t.Context(), loginquery.Query{Refused: true})
	p.Login(refused, "eu.registry.example", "app")
	p.Login(refused, "eu.registry.example", "app")
	assert.Len(t, n.requests(), 1)
	p.timing.retry = 0
	p.Login(refused, "eu.registry.example", "app")
	assert.Len(t, n.requests(), 2)
}

func failureOf(ctx context.Context, p *Provider) (failure string) {
	listening := loginquery.WithListener(ctx, func(cause error) { failure = cause.Error() })
	p.Login(listening, "eu.registry.example", "app")
	return failure
}

func TestFailures(t *testing.T) {
	for cause, script := range map[string]string{
		"exit status 3":         "echo hunter2 >&2; exit 3",
		"is not a Credential":   "echo hunter2",
		"apiVersion is not":     strings.Replace(answering(`"cacheKeyType": "Image"`), "/v1", "/v1beta1", 1),
		"cacheKeyType is not":   answering(`"cacheKeyType": "image"`),
		"is not a duration":     answering(`"cacheKeyType": "Image", "cacheDuration": "1d"`),
		"larger than the limit": "exec head -c 9000000 /dev/zero",
	} {
		n := newNode(t, script)
		p := n.provider()
		p.timing.retry = time.Hour
		for range 2 {
			failure := failureOf(t.Context(), p)
			assert.Contains(t, failure, cause)
			assert.NotContains(t, failure, "hunter2")
		}
		assert.Len(t, n.requests(), 1, cause)
	}
	p := newNode(t, "exec sleep 30").provider()
	p.timing.timeout = 50 * time.Millisecond
	assert.Contains(t, failureOf(t.Context(), p), "stopped after 50ms")
}

func TestASlowPluginsAnswerServesTheNextCheck(t *testing.T) {
	n := newNode(t, "sleep 0.3\n"+answering(`"cacheKeyType": "Image"`))
	p := n.provider()
	p.timing.patience = time.Nanosecond
	assert.Contains(t, failureOf(t.Context(), p), "has not answered")
	require.Eventually(t, func() bool { return failureOf(t.Context(), p) == "" }, time.Minute, 10*time.Millisecond)
	assert.Len(t, n.requests(), 1)
}

func TestConfiguration(t *testing.T) {
	n := newNode(t, "")
	_, provider, _ := strings.Cut(goodConfig, "providers:\n")
	edited := func(old, replacement string) string { return strings.Replace(goodConfig, old, replacement, 1) }
	for cause, config := range map[string]string{
		"is not a CredentialProviderConfig": edited("ProviderConfig", "Config"),
		"lists no credential provider":      edited(provider, ""),
		"listed twice":                      goodConfig + provider,
		"without slashes":                   edited("name: plugin", "name: ../plugin"),
		"cannot find its program":           edited("name: plugin", "name: sh"),
		"apiVersion is":                     edited("kubelet.k8s.io/v1", "kubelet.k8s.io/v2"),
		"matchImages is empty":              edited("matchImages", "matchimages"),
		"invalid port":                      edited(":5000", ":*"),
		"defaultCacheDuration":              edited("12h", "-1s"),
		"line 8":                            edited("[get-credentials]", "get-credentials"),
	} {
		_, err := n.load(config)
		require.ErrorIs(t, err, fault.ErrInvalid, cause)
		assert.ErrorContains(t, err, cause)
	}
	const attributes = "    tokenAttributes: {serviceAccountTokenAudience: a, requireServiceAccount: %t}\n"
	for warning, c := range map[string]struct {
		more      string
		providers int
	}{
		"field newer not found":    {"    newer: 1\n", 1},
		"only its first document":  {"---\n" + goodConfig, 1},
		"requires a pod's service": {fmt.Sprintf(attributes, true), 0},
		"is run without a service": {fmt.Sprintf(attributes, false), 1},
	} {
		n.log.Reset()
		providers, err := n.load(goodConfig + c.more)
		require.NoError(t, err)
		assert.Len(t, providers, c.providers)
		assert.Contains(t, n.log.String(), warning)
		assert.Equal(t, 1, strings.Count(n.log.String(), "\n"), n.log.String())
	}
}

func TestFolderOfConfigurations(t *testing.T) {
	n := newNode(t, "")
	n.write("second", "#!/bin/sh\n")
	n.write("10-first.yml", goodConfig)
	n.write("20-second.json", `{
	"apiVersion": "kubelet.config.k8s.io/v1beta1", "kind": "CredentialProviderConfig",
	"providers": [{"name": "second", "apiVersion": "credentialprovider.kubelet.k8s.io/v1alpha1",
		"matchImages": ["registry.example"], "defaultCacheDuration": "0s"}]
}`)
	providers, err := Load(n.dir, n.dir, slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	require.Len(t, providers, 2)
	assert.Equal(t, "plugin second", providers[0].Name()+" "+providers[1].Name())
}
