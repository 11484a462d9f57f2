package cloud

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysource"
)

// FuzzAddressesAndReplies reads each input as a key's address, a registry's host and what signet-cloud answers.
func FuzzAddressesAndReplies(f *testing.F) {
	f.Add("awskms:///alias/release")
	f.Add("123456789012.dkr.ecr-fips.us-east-1.amazonaws.com:443")
	f.Add("Acme.westus.geo.azurecr.io")
	f.Add(`{"id": 2, "login": {"username": "u", "expiry": "2026-01-01T00:00:00Z"}}` +
		`{"id": 1, "failure": {"kind": "throttled", "message": "a\n\u001b[2J", "hint": "b"}}`)
	f.Add(`{"id": 1, "publicKey": "MCowBQYDK2VwAyEA11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="}{"id": 1}`)
	f.Fuzz(func(t *testing.T, input string) {
		if keysource.IsKMSAddress(input) {
			scheme, _, _ := strings.Cut(input, "://")
			require.Regexp(t, `^[\w-]+$`, scheme, "it becomes part of a program's name")
		}
		if _, getsLogin := vendorOf(input); getsLogin {
			address, err := url.Parse("https://" + input)
			require.NoError(t, err)
			const domains = `(?i)(^|\.)(amazonaws|on|amazonwebservices|azurecr|gcr|pkg)\.[a-z]{2,3}(\.cn)?$`
			require.Regexp(t, domains, address.Hostname())
		}
		awaited := make(chan reply, 1)
		running := program{waiting: map[uint64]chan reply{1: awaited}}
		running.deliver(strings.NewReader(input))
		if len(awaited) == 0 {
			return
		}
		answer := <-awaited
		require.EqualValues(t, 1, answer.ID)
		err := answer.Failure.asError()
		if err == nil {
			_, err = parsePublicKey(answer.PublicKey)
		}
		if err != nil {
			require.True(t, fault.Classified(err), err)
			require.NotContains(t, err.Error(), "\x1b")
		}
	})
}
