package wire

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"oras.land/oras-go/v2/registry/remote/auth"
)

func TestReadDemand(t *testing.T) {
	bearer := challenge{scheme: auth.SchemeBearer, realm: "https://auth.test/token", service: "a,b"}
	for header, want := range map[string]demand{
		`Negotiate`:           {},
		`BASIC realm="inner"`: {challenge: challenge{scheme: auth.SchemeBasic}},
		`Bearer realm="https://auth.test/token", service = "a\,b",scope="repository:a:pull,push repository:b:pull"`: {
			challenge: bearer, scopes: []string{"repository:a:pull,push", "repository:b:pull"},
		},
		`bearer Realm=https://auth.test/token,service="a,b",scope="x",error=insufficient_scope, Basic realm="y"`: {
			challenge: bearer, scopes: []string{"x"}, insufficient: true,
		},
		`Negotiate YQ==, Other realm="x, Basic y", Bearer realm="https://auth.test/token",service="a,b"`: {
			challenge: bearer, scopes: []string{},
		},
		`Negotiate,Basic`:           {challenge: challenge{scheme: auth.SchemeBasic}},
		`Basically, Other bearer=x`: {},
	} {
		require.Equal(t, want, readDemand(http.Header{"Www-Authenticate": {header}}), header)
	}
}

func TestUsefulLife(t *testing.T) {
	for reply, want := range map[string]time.Duration{
		`{"expires_in":300}`:   290 * time.Second,
		`{"expires_in":"10"}`:  9 * time.Second,
		`{"expires_in":1e300}`: maxLifetime - expiryMargin,
		`{"expires_in":-1}`:    54 * time.Second,
		`{}`:                   54 * time.Second,
	} {
		require.Equal(t, want, usefulLife([]byte(reply)), reply)
	}
}

func askWithLogin(t *testing.T, plainHTTP bool, handler http.HandlerFunc) error {
	pool := (&fakeHost{handler: handler}).session().Pool
	pool.PlainHTTP = plainHTTP
	session := pool.NewSession(auth.StaticCredential("registry.test", auth.Credential{Username: "me", Password: "pw"}))
	_, err := session.Do(t.Context(), Request{Registry: "registry.test", Method: http.MethodGet, Path: "/v2/"})
	return err
}

func TestLoginIsNotSentToARealmWithoutTLS(t *testing.T) {
	var asked atomic.Bool
	err := askWithLogin(t, false, func(w http.ResponseWriter, req *http.Request) {
		asked.CompareAndSwap(false, req.URL.Path == "/token")
		w.Header().Set("WWW-Authenticate", `Bearer realm="http://registry.test/token"`)
		w.WriteHeader(http.StatusUnauthorized)
	})
	require.ErrorContains(t, err, "uses http but registry was contacted over https")
	require.False(t, asked.Load())
}

func TestChallengeIsAnsweredAfterARedirectToTLS(t *testing.T) {
	require.NoError(t, askWithLogin(t, true, func(w http.ResponseWriter, req *http.Request) {
		if req.URL.Scheme == "http" {
			http.Redirect(w, req, "https://registry.test/v2/", http.StatusPermanentRedirect)
		} else if _, _, given := req.BasicAuth(); !given {
			w.Header().Set("WWW-Authenticate", "Basic")
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
}

func TestRedirectedChallengeIsNotAnswered(t *testing.T) {
	var gotLogin atomic.Bool
	err := askWithLogin(t, false, func(w http.ResponseWriter, req *http.Request) {
		gotLogin.CompareAndSwap(false, req.Header.Get("Authorization") != "")
		if req.URL.Host == "registry.test" {
			http.Redirect(w, req, "https://elsewhere.test/v2/", http.StatusTemporaryRedirect)
			return
		}
		w.Header().Set("WWW-Authenticate", "Basic")
		w.WriteHeader(http.StatusUnauthorized)
	})
	require.Equal(t, http.StatusUnauthorized, StatusOf(err).Code)
	require.False(t, gotLogin.Load())
}
