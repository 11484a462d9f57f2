package admission_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// teamTokens gives tokens for TEAM/... to the password TEAM, and counts the other teams' passwords that it is sent.
func teamTokens(misdirected *atomic.Int32) testregistry.Option {
	return testregistry.Middleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			_, password, _ := req.BasicAuth()
			if req.URL.Path == "/token" && strings.HasPrefix(password, "team-") {
				for _, scope := range req.URL.Query()["scope"] {
					if !strings.HasPrefix(scope, "repository:"+password+"/") {
						misdirected.Add(1)
					}
				}
				req.SetBasicAuth(gatetest.User, gatetest.Password)
			}
			next.ServeHTTP(w, req)
		})
	})
}

func TestTheSignatureRepositoryGetsItsOwnLogin(t *testing.T) {
	s := newFixture(t)
	var misdirected atomic.Int32
	private := s.StartRegistry(teamTokens(&misdirected), testregistry.BearerAuth(gatetest.User, gatetest.Password))
	elsewhere := private.Host + "/team-b/signatures"
	s.Write("trustpolicy.json", gatetest.JSON(object{"version": "signet/1", "trustPolicies": []object{{
		"name": "prod", "registryScopes": []string{"*"}, "signatureVerification": object{"level": "strict"},
		"trustStores": []string{"ca:signers"}, "trustedIdentities": []string{s.Signer.Identity()},
		"signatureRepository": elsewhere,
	}}}))
	s.start(s.cluster(map[string]object{
		"team/secrets/a": pullSecret(private.Host+"/team-a", "team-a"),
		"team/secrets/b": pullSecret(private.Host+"/team-b", "team-b"),
	})...)
	image := s.Unsigned(private, "team-a/app:1")
	s.Sign(image, s.Signer, signet.SignOptions{SignatureRepository: elsewhere})

	s.denies("/validate", podWith(image.Pinned, "", "a"), http.StatusForbidden, "access is denied")
	s.allows("/validate", podWith(image.Pinned, "", "b", "a"))
	s.refuses(podWith(s.Signed(private, "team-a/app:2").Pinned, "", "a", "b"), "not signed")
	assert.Zero(t, misdirected.Load())
}

func TestTheServersOwnLoginIsReadAgainWhenItChanges(t *testing.T) {
	s := newFixture(t)
	private := s.StartRegistry(testregistry.BasicAuth(gatetest.User, gatetest.Password))
	ownLogins := filepath.Join(os.Getenv("DOCKER_CONFIG"), "config.json")
	require.NoError(t, os.WriteFile(ownLogins, dockerConfig(private.Host, "expired"), 0o600))
	s.start()
	pod := podWith(s.Signed(private, "app:1").Pinned, "")
	s.denies("/validate", pod, http.StatusForbidden, "access is denied")

	require.NoError(t, os.WriteFile(ownLogins, dockerConfig(private.Host, gatetest.Password), 0o600))
	s.allows("/validate", pod)
}

// ECR answers an expired password with 403, and a helper gives the new one with no file changing.
func TestTheHelperIsAskedAgainAfterARefusal(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the helper is a shell script")
	}
	s := newFixture(t)
	expiring := testregistry.Middleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if _, password, _ := req.BasicAuth(); password == "expired" {
				testregistry.Fail(w, http.StatusForbidden, "DENIED", "Your authorization token has expired.")
				return
			}
			next.ServeHTTP(w, req)
		})
	})
	private := s.StartRegistry(expiring, testregistry.BasicAuth(gatetest.User, gatetest.Password))
	dir := os.Getenv("DOCKER_CONFIG")
	t.Setenv("PATH", dir)
	helper := fmt.Sprintf(`#!/bin/sh
secret=expired
[ -e "$DOCKER_CONFIG/asked" ] && secret=%s
: > "$DOCKER_CONFIG/asked"
echo "{\"Username\": \"%s\", \"Secret\": \"$secret\"}"
`, gatetest.Password, gatetest.User)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "docker-credential-ecr"), []byte(helper), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "config.json"), []byte(`{"credsStore": "ecr"}`), 0o600))
	s.start()
	s.allows("/validate", podWith(s.Signed(private, "app:1").Pinned, ""))
}
