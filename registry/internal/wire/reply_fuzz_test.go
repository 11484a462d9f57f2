package wire

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

// FuzzReply covers what is read from a registry's or token service's reply, other than content.
func FuzzReply(f *testing.F) {
	f.Add(uint16(401), `Bearer realm="https://r.example/t",service=r,scope="repository:a:pull,push b"`,
		[]byte(`{"errors": [{"code": "DENIED", "message": "no\nway", "detail": {"a": 1}}]}`))
	f.Add(uint16(429), "0;w=21600", []byte("pull rate limit"))
	f.Add(uint16(200), `299 - "a \"b\"", 299 - "c"`, []byte(`{"token": "t", "expires_in": "300"}`))
	request := httptest.NewRequest(http.MethodGet, "http://r.example/v2/", nil)
	f.Fuzz(func(t *testing.T, code uint16, value string, body []byte) {
		header := http.Header{}
		for _, name := range []string{"WWW-Authenticate", "Warning", "RateLimit-Remaining"} {
			header.Set(name, value)
		}
		reply := &http.Response{StatusCode: int(code), Header: header, Request: request}
		require.NotContains(t, readStatus(reply, body).Error(), "\n")
		require.False(t, spendsQuota(reply, body) && code != http.StatusTooManyRequests)
		require.LessOrEqual(t, len(warningsIn(header)), maxWarningsInReply)
		require.Positive(t, usefulLife(body))
		require.LessOrEqual(t, usefulLife(body), maxLifetime)

		demanded := readDemand(header)
		if demanded.realm != "" && !demanded.leadsAwayFrom("r.example") {
			realm, err := url.Parse(demanded.realm)
			require.NoError(t, err)
			require.True(t, strings.EqualFold("r.example", strings.TrimSuffix(realm.Hostname(), ".")), realm)
		}
		// A realm comes back as it was, whatever it holds.
		quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value)
		if utf8.ValidString(value) {
			require.Equal(t, value, readBearerDemand(`realm="`+quoted+`",service="s"`).realm)
		}
	})
}
