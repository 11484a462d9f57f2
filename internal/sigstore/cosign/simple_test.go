package cosign

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestUnknownCriticalClaimIsRefused(t *testing.T) {
	const payload = `{"critical":{"identity":{"docker-reference":"app"},"image":{"docker-manifest-digest":"sha256:00"},
		"type":"cosign container image signature"},"optional":{"team":"a"}}`
	refusals := map[string]bool{"critical": true, "identity": true, "image": true, "optional": false}
	for object, isRefused := range refusals {
		start := `"` + object + `":{`
		_, _, err := ParseSimplePayload([]byte(strings.Replace(payload, start, start+`"onlyUntil":"2020",`, 1)))
		if isRefused {
			require.ErrorContains(t, err, "onlyUntil", object)
		} else {
			require.NoError(t, err, object)
		}
	}
	_, _, err := ParseSimplePayload([]byte(`{"optional":null}`))
	require.ErrorContains(t, err, "no critical object")
}
