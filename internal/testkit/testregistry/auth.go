package testregistry

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
)

const (
	basic  = "Basic"
	bearer = "Bearer"
)

// tokens maps each live token to its grants, as "repository:NAME:ACTION".
type tokens struct{ grants sync.Map }

// ExpireTokens makes every token issued so far useless.
func (r *Registry) ExpireTokens() { r.tokens.grants.Clear() }

func (r *Registry) authenticate(next http.Handler, c config) http.Handler {
	if c.scheme == "" {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		user, password, _ := req.BasicAuth()
		known := user == c.user && password == c.password
		switch {
		case c.scheme == basic && known, c.scheme == bearer && r.tokens.allow(req):
			next.ServeHTTP(w, req)
		case c.scheme == basic:
			challenge(w, `Basic realm="test"`)
		case req.URL.Path != "/token":
			challenge(w, bearerChallenge(req))
		case known:
			fmt.Fprintf(w, `{"token":%q}`, r.tokens.issue(req.URL.Query()["scope"]))
		default:
			Fail(w, http.StatusUnauthorized, "UNAUTHORIZED", "wrong user or password")
		}
	})
}

func challenge(w http.ResponseWriter, header string) {
	w.Header().Set("WWW-Authenticate", header)
	Fail(w, http.StatusUnauthorized, "UNAUTHORIZED", "authentication required")
}

func bearerChallenge(req *http.Request) string {
	header := fmt.Sprintf(`Bearer realm="%s://%s/token",service="test"`, schemeOf(req), req.Host)
	if grant := grantNeeded(req); grant != "" {
		header += fmt.Sprintf(",scope=%q", grant)
	}
	return header
}

func schemeOf(req *http.Request) string {
	if req.TLS != nil {
		return "https"
	}
	return "http"
}

func (t *tokens) issue(scopes []string) string {
	grants := []string{""}
	for _, scope := range scopes {
		cut := strings.LastIndex(scope, ":") + 1
		for action := range strings.SplitSeq(scope[cut:], ",") {
			grants = append(grants, scope[:cut]+action)
		}
	}
	token := rand.Text()
	t.grants.Store(token, grants)
	return token
}

func (t *tokens) allow(req *http.Request) bool {
	grants, ok := t.grants.Load(strings.TrimPrefix(req.Header.Get("Authorization"), bearer+" "))
	return ok && slices.Contains(grants.([]string), grantNeeded(req))
}

func grantNeeded(req *http.Request) string {
	repository, _, _ := route(req)
	switch {
	case repository == "":
		return ""
	case req.Method == http.MethodGet, req.Method == http.MethodHead:
		return "repository:" + repository + ":pull"
	case req.Method == http.MethodDelete:
		return "repository:" + repository + ":delete"
	default:
		return "repository:" + repository + ":push"
	}
}

// route splits /v2/REPOSITORY/KIND/REST.
func route(req *http.Request) (repository, kind, rest string) {
	for _, kind := range []string{"manifests", "blobs", "referrers", "tags"} {
		if before, after, ok := strings.Cut(req.URL.Path, "/"+kind+"/"); ok {
			return strings.TrimPrefix(before, "/v2/"), kind, after
		}
	}
	return "", "", ""
}
