package admission_test

import (
	"net/http"
	"testing"

	"github.com/signet-oci/signet/internal/testkit/pki"
)

func TestStoreCheck(t *testing.T) {
	s := newFixture(t).start()
	store := func(data object) object {
		return create("ConfigMap", with(labelled(object{"signet/config": "trust-store"}), "data", data))
	}
	root := string(pki.PEM(s.Signer.Root().Cert))
	s.allows(policyRoute, store(object{"roots.pem": root}))
	for cause, data := range map[string]object{
		"holds no certificate": {},
		"empty.pem: ":          {"empty.pem": ""},
		"more.pem: ":           {"a.pem": root, "more.pem": "Replace this file"},
		"leaf.pem: ":           {"leaf.pem": string(pki.PEM(s.Signer.Cert))},
	} {
		s.denies(policyRoute, store(data), http.StatusForbidden, cause)
	}
}
