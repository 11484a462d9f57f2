package admission_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

func TestCommandLine(t *testing.T) {
	s := newFixture(t)
	leaf := gatetest.ServerCertificate(s.ca)
	good := []string{
		"--listen=127.0.0.1:0",
		"--config-dir=" + s.Dir,
		"--tls-cert=" + s.Write("c", pki.PEM(leaf.Cert)),
		"--tls-key=" + s.Write("k", leaf.KeyPEM()),
	}
	stopped, cancel := context.WithCancel(t.Context())
	cancel()
	run := func(args ...string) (int, string) {
		var out strings.Builder
		return admission.Run(stopped, gatetest.Override(good, args...), &out, &out), out.String()
	}
	for cause, args := range map[string][]string{
		"both required":            {"--tls-key="},
		"must be enforce or audit": {"--mode", "warn"},
		"must be all, pods or":     {"--pin", "some"},
		"needs --mode audit":       {"--pin", "none"},
		"it must be enforce or":    {"--namespace-mode", "off"},
		"need the Kubernetes API":  {"--namespace-mode", "audit"},
		"NAME=FILE":                {"--named-policy", "strict"},
		"no label can have":        {"--named-policy", "a/b=file"},
		`"a" is given twice`:       {"--named-policy", "a=file", "--named-policy", "a=other"},
		"cannot be negative":       {"--grace-period", "-1s"},
		"go together":              {"--image-credential-provider-bin-dir", "bin"},
		"unknown flag":             {"--skip"},
		"unexpected argument":      {"serve"},
		"--client-ca is empty":     {"--client-ca="},
		"PREFIX=ORIGIN":            {"--mirror", "a.example"},
		"listed twice":             {"--mirror", "a.example=b.example", "--mirror", "a.example=c.example"},
		"at least 1":               {"--cache-size", "0"},
		"more than 0":              {"--reload-interval", "0"},
		"name its folder":          {"--config-dir", t.TempDir()},
		"cannot serve with":        {"--tls-key", s.Write("other", s.ca.KeyPEM())},
		"missing.crl":              {"--crl", "missing.crl"},
		"--kube-token-file":        {"--kube-server", "https://127.0.0.1:1"},
		"not an https:// address":  {"--kube-server", "http://127.0.0.1:1", "--kube-token-file", s.Write("token", nil)},
	} {
		code, out := run(args...)
		assert.Equal(t, 2, code, cause)
		assert.Contains(t, out, cause)
	}
	for warning, args := range map[string][]string{
		"--mode is given twice":        {"--mode", "enforce", "--mode", "audit"},
		"--offline is given twice":     {"--offline", "--offline=false"},
		"--kube-server is empty":       {"--kube-server=", "--no-pull-secrets"},
		"no effect with --offline":     {"--offline", "--revocation-timeout", "5s"},
		"--shutdown-delay is negative": {"--shutdown-delay", "-1s"},
		"--max-envelope-size can only": {"--max-envelope-size", "138"},
	} {
		code, out := run(args...)
		assert.Zero(t, code, out)
		assert.Contains(t, out, warning)
	}
	code, out := run("--mode", "audit", "--mode=audit", "--max-envelope-size", "137")
	assert.Zero(t, code, out)
	assert.NotContains(t, out, `"msg":"--`)
	for want, flag := range map[string]string{"Examples:": "--help", "signet-admission 0.": "--version"} {
		code, out := run(flag)
		assert.Zero(t, code)
		assert.Contains(t, out, want)
	}
}

func TestRequestsThatAreNoReview(t *testing.T) {
	s := newFixture(t).start()
	for cause, body := range map[string]string{
		"invalid JSON":           "{",
		"not an AdmissionReview": `{"kind":"Pod"}`,
		"no request":             `{"apiVersion":"admission.k8s.io/v1","kind":"AdmissionReview"}`,
	} {
		status, reply := s.Ask("/validate", []byte(body))
		assert.Equal(t, http.StatusBadRequest, status)
		assert.Contains(t, reply, cause)
	}
	status, _ := s.Ask("/validate", nil)
	assert.Equal(t, http.StatusMethodNotAllowed, status)
}

func TestRegistryCA(t *testing.T) {
	s := newFixture(t)
	secure := s.StartRegistry(testregistry.TLS())
	image := s.Unsigned(secure, "app:1")
	s.start().denies("/validate", create("Pod", pod(image.Tagged)),
		http.StatusServiceUnavailable, "cannot trust the TLS certificate")
	s.start("--ca-file", s.Write("registry.crt", pki.PEM(secure.CA)))
	assert.Equal(t, image.Pinned, s.pins(create("Pod", pod(image.Tagged)))[firstOfPod])
}
