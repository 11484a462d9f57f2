package wire

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"

	"oras.land/oras-go/v2/registry/remote/auth"
)

// challenge is the part of a WWW-Authenticate header that holds for all requests. The zero value is none.
type challenge struct {
	scheme         auth.Scheme
	realm, service string
}

// demand is all that a 401 asks for.
type demand struct {
	challenge
	scopes []string
	// insufficient says that the token was good, but did not cover the request.
	insufficient bool
}

var authParameter = regexp.MustCompile(`([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,"]*))`)

// knownScheme matches the start of a Basic or Bearer challenge, or else a quoted string, which must not pass for one.
var knownScheme = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)(?:^|,)\s*(basic|bearer)(?:\s|,|$)|"(?:[^"\\]|\\.)*"`)
})

// readDemand takes the first challenge with a scheme that it knows. One header may list several (RFC 9110, 11.6.1).
func readDemand(header http.Header) demand {
	for _, value := range header.Values("WWW-Authenticate") {
		for _, match := range knownScheme().FindAllStringSubmatchIndex(value, -1) {
			isQuotedString := match[2] < 0
			if isQuotedString {
				continue
			}
			if strings.EqualFold(value[match[2]:match[3]], "basic") {
				return demand{challenge: challenge{scheme: auth.SchemeBasic}}
			}
			return readBearerDemand(value[match[1]:])
		}
	}
	return demand{}
}

func readBearerDemand(text string) demand {
	parameters := map[string]string{}
	for _, match := range slices.Backward(authParameter.FindAllStringSubmatch(text, -1)) {
		parameters[strings.ToLower(match[1])] = quotedPair.ReplaceAllString(match[2], "$1") + match[3]
	}
	return demand{
		challenge:    challenge{scheme: auth.SchemeBearer, realm: parameters["realm"], service: parameters["service"]},
		scopes:       strings.Fields(parameters["scope"]),
		insufficient: parameters["error"] == "insufficient_scope",
	}
}

// leadsAwayFrom reports whether answering the challenge sends a login to another host than the registry.
func (c challenge) leadsAwayFrom(registry string) bool {
	realm, err := url.Parse(c.realm)
	return c.scheme == auth.SchemeBearer && (err != nil || !sameHost(realm, realm.Scheme, registry))
}

// joinScopes writes a set of scopes in one way only.
func joinScopes(scopes ...[]string) string {
	return strings.Join(auth.CleanScopes(slices.Concat(scopes...)), " ")
}
