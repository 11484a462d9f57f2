//go:build unix

package admission_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// providers installs a plugin for each script, in that order, and returns the flags that name them.
func (s *fixture) providers(pattern string, scripts ...string) []string {
	var providers []object
	for i, script := range scripts {
		name := fmt.Sprint("plugin", i)
		require.NoError(s.t, os.Chmod(s.Write("bin/"+name, []byte("#!/bin/sh\n"+script)), 0o700))
		providers = append(providers, object{
			"name": name, "apiVersion": "credentialprovider.kubelet.k8s.io/v1",
			"matchImages": []string{pattern}, "defaultCacheDuration": "1h",
		})
	}
	config := object{
		"apiVersion": "kubelet.config.k8s.io/v1", "kind": "CredentialProviderConfig", "providers": providers,
	}
	return []string{
		"--image-credential-provider-config", s.Write("providers.json", gatetest.JSON(config)),
		"--image-credential-provider-bin-dir", s.Dir + "/bin",
	}
}

func providing(address, password string) string {
	return fmt.Sprintf("echo '%s'", gatetest.JSON(object{
		"apiVersion": "credentialprovider.kubelet.k8s.io/v1", "kind": "CredentialProviderResponse",
		"cacheKeyType": "Registry", "auth": object{address: object{"username": gatetest.User, "password": password}},
	}))
}

func TestCredentialProviders(t *testing.T) {
	s := newFixture(t)
	private := s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	image := s.Signed(private, "team/app:1")
	good := providing(private.Host, gatetest.Password)
	s.start(s.providers(private.Host+"/team", "exit 1", providing(private.Host, "expired"), good)...)

	assert.Equal(t, image.Pinned, s.pins(create("Pod", pod(image.Tagged)))[firstOfPod])
	s.allows("/validate", create("Pod", pod(image.Pinned)))
	s.refuses(create("Pod", pod(s.Unsigned(private, "team/app:2").Pinned)), "not signed")
	s.refuses(create("Pod", pod(s.Signed(private, "other/app:1").Pinned)), "access is denied")
	assert.NotContains(t, s.Log(), gatetest.Password)

	s.start(s.providers(private.Host, "echo no identity >&2; exit 1")...)
	s.refuses(create("Pod", pod(image.Pinned)), "credential providers tried: plugin0", "exit status 1")
	assert.Contains(t, s.Log(), "no identity")
}
