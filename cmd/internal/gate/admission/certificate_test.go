package admission_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/kubetest"
)

func TestOwnCertificate(t *testing.T) {
	const (
		configuration = "/apis/admissionregistration.k8s.io/v1/validatingwebhookconfigurations/signet"
		secret        = "/api/v1/namespaces/signet-system/secrets/ca"
	)
	s := newFixture(t)
	api := kubetest.Start(t)
	webhook := object{"name": "v", "clientConfig": object{"url": "https://127.0.0.1"}}
	api.Put(configuration, object{"webhooks": []object{webhook}})
	api.Put(secret, object{"data": object{"tls.key": []byte("theirs")}})
	s.Server = s.Launch(admission.Run, s.ca, append(api.Flags(), "--config-dir", s.Dir, "--tls-lifetime=10m",
		"--tls-secret=ca", "--kube-namespace=signet-system", "--tls-name=127.0.0.1", "--validating-webhook=signet"))

	// The kubelet's probes check no certificate.
	s.Client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
	s.awaitMetric(`config_broken{source="certificate"} 1`)
	assert.Contains(t, s.Log(), "is left alone")
	status, _ := s.Ask("/readyz", nil)
	assert.Equal(t, http.StatusServiceUnavailable, status)

	api.Delete(secret)
	require.Eventually(t, func() bool {
		status, _ := s.Ask("/readyz", nil)
		return status == http.StatusOK
	}, gatetest.Patience, 20*time.Millisecond)
	s.awaitMetric(`config_broken{source="certificate"} 0`)
	encoded := kubetest.Field(api.Get(configuration), "webhooks", 0, "clientConfig", "caBundle")
	bundle, err := base64.StdEncoding.DecodeString(encoded.(string))
	require.NoError(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(bundle)
	s.Client.CloseIdleConnections()
	s.Client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	s.allows("/validate", create("Pod", pod(gatetest.Skipped)))
}

func TestOwnCertificateFlags(t *testing.T) {
	s := newFixture(t)
	t.Setenv("POD_NAMESPACE", "")
	cluster := " --kubeconfig=" + kubetest.Start(t).Kubeconfig(nil)
	const good = "--tls-secret=ca --tls-name=a.svc "
	for cause, args := range map[string]string{
		"need --tls-secret":        "--tls-cert=c --tls-key=k --mutating-webhook=m",
		"either --tls-secret":      good + "--tls-cert=c",
		"needs --tls-name":         "--tls-secret=ca",
		"at least 6s":              good + "--tls-lifetime=1s",
		"neither a DNS name":       good + "--tls-name=https://a",
		"not a valid name":         good + "--gatekeeper-provider=a/b",
		"needs the Kubernetes API": good,
		"not a valid namespace":    good + "--kube-namespace=A" + cluster,
		"either --kubeconfig":      good + "--kube-server=https://127.0.0.1:1" + cluster,
	} {
		var out strings.Builder
		code := admission.Run(t.Context(), append(strings.Fields(args), "--config-dir", s.Dir), &out, &out)
		assert.Equal(t, 2, code, cause)
		assert.Contains(t, out.String(), cause)
	}
}
