package signclient

import (
	"encoding/base64"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
)

// FuzzConfigAndToken reads each input as a signing config, as an identity token and as a token's claims.
func FuzzConfigAndToken(f *testing.F) {
	const service = `[{"url": "https://s.invalid", "majorApiVersion": 1,
		"validFor": {"start": "2020-01-01T00:00:00Z"}}]`
	f.Add([]byte(`{"mediaType": "application/vnd.dev.sigstore.signingconfig.v0.2+json", "caUrls": ` + service +
		`, "rekorTlogUrls": ` + service + `, "rekorTlogConfig": {"selector": "ANY"}, "tsaUrls": ` + service +
		`, "tsaConfig": {"selector": "EXACT", "count": 1}}`))
	f.Add([]byte(`{"iss": "https://i.invalid", "sub": "s", "aud": ["sigstore"], "exp": 9e9}`))
	f.Add([]byte(`{"iss": "i", "email": "a@b", "email_verified": "true", "aud": "x"}`))
	f.Add([]byte("\ufeffe30.eyJpc3MiOiJpIiwic3ViIjoicyJ9.c2ln\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		config, err := ParseConfig(data, "config.json")
		if err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
		} else {
			require.GreaterOrEqual(t, len(config.Services()), 2, "Fulcio, and a witness of the time")
		}
		const signature = "c2VjcmV0LXNpZ25hdHVyZQ"
		asClaims := "e30." + base64.RawURLEncoding.EncodeToString(data) + "." + signature
		for _, written := range []string{string(data), asClaims} {
			token, err := ParseToken([]byte(written), "token.txt")
			if err != nil {
				require.ErrorIs(t, err, fault.ErrInvalid)
				require.NotContains(t, err.Error(), signature)
				continue
			}
			require.NotEmpty(t, token.Issuer)
			require.Regexp(t, `^[\w.-]+$`, token.compact, "it goes into a header")
		}
	})
}
