package cluster

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	registration "k8s.io/api/admissionregistration/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

const serviceName = server + "." + system + ".svc"

func TestCertificatesRotateUnderLoadWithNoFailedRequest(t *testing.T) {
	c := newCluster(t)
	c.install("--set", "mode=enforce,extraArgs={--tls-lifetime=36s}")
	require.Equal(t, registration.Fail, *c.validatingWebhook(t).FailurePolicy)
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	unsigned := c.Unsigned(c.Registry, "app:2")

	// The API server keeps its connections, and would not notice a replica that serves what it does not trust.
	handshakes := func() error {
		_, err := c.servedSerials()
		return err
	}
	failures := c.underLoad(func() {
		c.awaitRotation()
		c.awaitRotation()
		require.NoError(t, c.send(http.MethodDelete, corePath(system, "secrets/signet-admission-ca"), nil))
		c.awaitRotation()
	}, n.admits("Pod", signed.Tagged, signed.Pinned), n.refuses(unsigned.Tagged), handshakes)
	assert.Empty(t, failures)

	wipe := gatetest.JSON([]object{{"op": "remove", "path": "/webhooks/0/clientConfig/caBundle"}})
	c.kubectl("patch", "validatingwebhookconfiguration", server, "--type=json", "--patch", string(wipe))
	eventually(t, func(t *assert.CollectT) {
		require.NoError(t, handshakes())
		n.pod(signed.Tagged).admitted(t, signed.Pinned)
	})

	// The Secret that the replicas made again is still the release's.
	c.remove()
	c.requireNothingLeft()
}

func (c *cluster) validatingWebhook(t require.TestingT) registration.ValidatingWebhook {
	return get[registration.ValidatingWebhookConfiguration](t, c.api, validatingPath+"/"+server).Webhooks[0]
}

// awaitRotation waits until no replica serves a certificate that one serves now.
func (c *cluster) awaitRotation() {
	c.t.Helper()
	before, err := c.servedSerials()
	require.NoError(c.t, err)
	eventually(c.t, func(t *assert.CollectT) {
		now, err := c.servedSerials()
		require.NoError(t, err)
		require.Len(t, now, 3)
		for _, serial := range now {
			require.NotContains(t, before, serial)
		}
	})
}

// servedSerials gives the serial number of each replica's certificate, and fails unless caBundle vouches for it.
func (c *cluster) servedSerials() (serials []string, err error) {
	var served []*x509.Certificate
	for _, replica := range c.kubelet.replicas() {
		// It is verified below, so that the bundle is never older than the certificate.
		config := &tls.Config{ServerName: serviceName, InsecureSkipVerify: true}
		connection, err := tls.Dial("tcp", replica.address(intstr.FromString("https")), config)
		if err != nil {
			return nil, err
		}
		served = append(served, connection.ConnectionState().PeerCertificates[0])
		_ = connection.Close()
	}
	stored, err := fetch[registration.ValidatingWebhookConfiguration](c.api, validatingPath+"/"+server)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(stored.Webhooks[0].ClientConfig.CABundle)
	for _, certificate := range served {
		if _, err := certificate.Verify(x509.VerifyOptions{Roots: roots, DNSName: serviceName}); err != nil {
			return nil, err
		}
		serials = append(serials, certificate.SerialNumber.String())
	}
	return serials, nil
}
