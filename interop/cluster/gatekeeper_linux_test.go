package cluster

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

const constraints = "/apis/constraints.gatekeeper.sh/v1beta1/signetverified"

func TestGatekeeperAsksSignet(t *testing.T) {
	c := newCluster(t)
	values := "mode=enforce,replicas=1,webhooks.enabled=false"
	c.install("--set", values)
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	unsigned := c.Unsigned(c.Registry, "app:2")
	n.pod(unsigned.Pinned).admitted(t, unsigned.Pinned)
	n.startGatekeeper()
	enforces := func(t *assert.CollectT) {
		n.pod(unsigned.Pinned).refused(t, http.StatusForbidden, "[signed-images] image "+unsigned.Pinned+": "+notSigned)
		n.pod(signed.Tagged).refused(t, http.StatusForbidden, "pin it as "+signed.Pinned)
		n.pod(signed.Pinned).admitted(t, signed.Pinned)
	}
	awaitKind := func(t *assert.CollectT) { get[list](t, c.api, constraints) }

	t.Log("with deploy/gatekeeper")
	n.store("Pod", "legacy", specOf(unsigned.Tagged))
	dir := filepath.Join(deploy, "gatekeeper")
	ca := c.kubectl("-n", system, "get", "secret", "signet-admission-ca", "-o", `jsonpath={.data.ca\.crt}`)
	provider := string(must(os.ReadFile(filepath.Join(dir, "provider.yaml"))))
	n.mustApply(strings.Replace(provider, `caBundle: ""`, "caBundle: "+ca, 1))
	c.kubectl("apply", "-f", filepath.Join(dir, "template.yaml"))
	eventually(t, awaitKind)
	c.kubectl("apply", "-f", filepath.Join(dir, "constraint.yaml"))
	eventually(t, enforces)
	c.patch(n.collection("Pod")+"/legacy", object{"metadata": object{"labels": object{"owner": "ann"}}})

	t.Log("with the chart, whose server keeps the Provider's CA")
	c.kubectl("delete", "-f", filepath.Join(dir, "constraint.yaml"), "-f", filepath.Join(dir, "provider.yaml"))
	eventually(t, func(t *assert.CollectT) { n.pod(unsigned.Pinned).admitted(t, unsigned.Pinned) })
	c.upgrade("--set", values+",gatekeeper.enabled=true", "--take-ownership")
	eventually(t, enforces)
	c.upgrade("--set", values+",gatekeeper.enabled=true,mode=audit")
	eventually(t, func(t *assert.CollectT) {
		assert.Contains(t, n.pod(unsigned.Pinned).admitted(t, unsigned.Pinned).warnings, notSigned)
	})
	c.remove()
}

// startGatekeeper runs it outside any pod, as the administrator, and has it asked about the team's pods.
func (n team) startGatekeeper() {
	definitions := filepath.Join(peer.Checkout(), ".tools", "cluster", "gatekeeper-crds")
	ca := pki.Root("Gatekeeper")
	leaf := gatetest.ServerCertificate(ca)
	certDir := n.t.TempDir()
	writeFile(filepath.Join(certDir, "tls.crt"), pki.PEM(leaf.Cert))
	writeFile(filepath.Join(certDir, "tls.key"), leaf.KeyPEM())
	gatekeeper := command(n.t, "gatekeeper", "--operation=webhook", "--operation=generate", "--operation=status",
		"--host=127.0.0.1", "--port=9443", "--health-addr=127.0.0.1:9090", "--cert-dir="+certDir,
		"--disable-cert-rotation", "--external-data-provider-response-cache-ttl=0")

	n.kubectl("apply", "--server-side", "-f", definitions)
	n.t.Cleanup(func() { n.kubectl("delete", "--wait=false", "-f", definitions) })
	n.kubectl("wait", "--for=condition=Established", "--timeout", patience.String(), "-f", definitions)
	// It looks for a pod of its own.
	home := n.newTeam()
	home.store("Pod", "gatekeeper", specOf("gatekeeper"))
	gatekeeper.Env = append(gatekeeper.Env, "POD_NAMESPACE="+home.name, "POD_NAME=gatekeeper")
	daemon(n.t, gatekeeper)
	eventually(n.t, func(t *assert.CollectT) {
		response, err := prober.Get("http://127.0.0.1:9090/readyz")
		require.NoError(t, err)
		defer response.Body.Close()
		require.Equal(t, http.StatusOK, response.StatusCode)
	})
	webhook := n.podWebhook("validation.gatekeeper.sh", "https://127.0.0.1:9443/v1/admit", pki.PEM(ca.Cert))
	n.create(validatingPath, "gatekeeper", webhook)
}
