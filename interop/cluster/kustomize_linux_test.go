package cluster

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	registration "k8s.io/api/admissionregistration/v1"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

// The folders of today's manifests, and of the last release's.
var (
	deploy   = filepath.Join(peer.Checkout(), "deploy")
	released = filepath.Join("testdata", "released")
)

func TestUpgradeFromTheReleasedManifests(t *testing.T) {
	c := newCluster(t)
	c.remove()
	c.playCertManager()
	c.t.Cleanup(c.removeKustomized)
	step := func(name string, run func(t *testing.T, c *cluster)) {
		if !t.Run(name, func(t *testing.T) { run(t, newCluster(t)) }) {
			t.FailNow()
		}
	}

	step("as released, GKE's quota rule leaves it without pods", func(t *testing.T, c *cluster) {
		c.kubectl("apply", "-k", c.kustomization(released, releasedTag, "audit"))
		c.awaitEvent(system, "FailedCreate", "insufficient quota to match these scopes")
		require.Zero(t, c.kubelet.running())
		class := object{"scopeName": "PriorityClass", "operator": "In", "values": []string{"system-cluster-critical"}}
		scope := object{"matchExpressions": []object{class}}
		require.NoError(t, c.send(http.MethodPost, corePath(system, "resourcequotas"), object{
			"metadata": object{"name": "by-hand"},
			"spec":     object{"hard": object{"pods": "9"}, "scopeSelector": scope},
		}))
		c.awaitRollout()
	})
	step("as released, audit mode changes a Job", func(t *testing.T, c *cluster) {
		require.ErrorContains(t, c.newTeam().applyJobAcrossOutage(), "field is immutable")
	})
	step("as released, pinning fights deploy tools", func(t *testing.T, c *cluster) {
		c.kubectl("apply", "-k", c.kustomization(released, releasedTag, "enforce"))
		c.awaitRollout()
		assert.ErrorContains(t, c.newTeam().applyClientSideThenServerSide(), `.containers[name="app"].image`)
		assert.Equal(t, "deployment.apps/web configured\n", c.newTeam().applyTwice())
		assert.False(t, c.newTeam().restartTakesNewDigest())
		assert.Contains(t, c.newTeam().reconcileAfterPush(), "/web configured")
	})
	step("the released program has the other faults", releasedProgramsFaults)

	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	unsigned := c.Unsigned(c.Registry, "app:2")
	pinnedEarlier := n.manifest("Job", signed.Tagged) + "\n" + n.manifest("Deployment", signed.Tagged)
	n.mustApply(pinnedEarlier)
	pods := []check{n.admits("Pod", signed.Tagged, signed.Pinned), n.refuses(unsigned.Tagged)}

	step("to deploy/", func(t *testing.T, c *cluster) {
		require.NoError(t, c.send(http.MethodDelete, corePath(system, "resourcequotas/by-hand"), nil))
		// An old replica may be asked about a controller that a new one has left unpinned.
		controller := n.admitsOrWantsPinned("Deployment", signed.Tagged)
		failures := c.underLoad(func() {
			c.kubectl("apply", "-k", c.kustomization(deploy, "next", "enforce"))
			c.awaitRollout()
		}, append(pods, controller)...)
		if os.Getenv(releasedVariable) != "" {
			// That program closes its connections when it is told to stop, even with a review on its way.
			failures = slices.DeleteFunc(failures, func(text string) bool { return strings.Contains(text, ": Post ") })
		}
		assert.Empty(t, failures)
		n.mustApply(pinnedEarlier)
		assert.Equal(t, "deployment.apps/web unchanged\n", c.newTeam().applyTwice())
	})
	step("on to Helm and its own certificate", func(t *testing.T, c *cluster) {
		applied := c.kustomization(deploy, "next", "enforce")
		assert.Empty(t, c.underLoad(func() {
			c.kubectl("apply", "-k", applied, "--server-side", "--force-conflicts", "--field-manager=helm")
			c.run("", "helm", c.chart("install", "--take-ownership", "--force-conflicts", "--wait",
				"--set", "mode=enforce,certificate.source=cert-manager")...)
			c.kubectl("-n", system, "delete", "configmap", "signet-trust-store")
			c.awaitRollout()
			c.upgrade("--set", "mode=enforce")
		}, pods...))
		replica := c.kubelet.replicas()[0]
		assert.Contains(t, replica.container().Args, "--tls-secret=signet-admission-ca")
		assert.NotContains(t, string(gatetest.JSON(replica.Spec.Volumes)), "signet-admission-tls")
	})
}

func releasedProgramsFaults(t *testing.T, c *cluster) {
	if os.Getenv(releasedVariable) == "" {
		t.Skip(releasedVariable + " names no folder with the released signet-admission")
	}
	private := c.privateRegistry()
	assert.ErrorContains(t, c.newTeam().firstInstall(private, c.Signed(private, "app:1")), "dry-run failed")

	n := c.newTeam()
	c.Signed(c.Registry, "app:1")
	assert.ErrorContains(t, n.pod(n.rewriteFromEmptyRegistry()+"/app:1").err, `"pin.signet-oci.github.io" denied`)

	c.newTeam().podWithoutLogin().refused(t, http.StatusServiceUnavailable, "access is denied")

	n = c.newTeam()
	signed := n.imageThatOnlyTheAccountCanPull()
	n.dryRun("Pod", specOf(signed.Tagged, "wrong")).admitted(t, signed.Pinned)
}

// deploy/ puts its pods in a namespace that enforces the restricted Pod Security Standard.
func TestKustomizeInstallsInAuditMode(t *testing.T) {
	c := newCluster(t)
	c.remove()
	c.playCertManager()
	c.t.Cleanup(c.removeKustomized)
	c.kubectl("apply", "-k", c.kustomization(deploy, "next", "audit"))
	c.awaitRollout()
	n := c.newTeam()
	unsigned := c.Unsigned(c.Registry, "app:2")
	eventually(t, func(t *assert.CollectT) {
		assert.Contains(t, n.pod(unsigned.Tagged).admitted(t, unsigned.Tagged).warnings, wouldRefuse+notSigned)
	})
	require.NoError(t, n.applyJobAcrossOutage())

	broken := c.kustomization(deploy, "next", "audit")
	writeFile(filepath.Join(broken, "trust", "roots.pem"), []byte("no certificate"))
	_, err := c.try("", "kubectl", "apply", "-k", broken)
	require.ErrorContains(t, err, `signet-oci.github.io" denied the request`)
}

// kustomization is a copy of the manifests, edited as the install guide says.
func (c *cluster) kustomization(source, tag, mode string) string {
	dir := c.t.TempDir()
	require.NoError(c.t, os.CopyFS(dir, os.DirFS(source)))
	writeFile(filepath.Join(dir, "trust", "roots.pem"), pki.PEM(c.signer.Root().Cert))
	writeFile(filepath.Join(dir, "trust", "trustpolicy.json"), c.policy())
	edits := map[string]string{"newTag: dev": "newTag: " + tag}
	if mode == "audit" {
		edits["# components:"] = "components:"
	}
	path := filepath.Join(dir, "kustomization.yaml")
	text := must(os.ReadFile(path))
	for old, edited := range edits {
		require.Contains(c.t, string(text), old)
		text = bytes.Replace(text, []byte(old), []byte(edited), 1)
	}
	writeFile(path, text)
	return dir
}

// removeKustomized uninstalls, and waits for the namespace to go.
func (c *cluster) removeKustomized() {
	if c.t.Failed() {
		c.t.Log(c.kubelet.logs())
	}
	defer c.kubelet.outage(c.t)()
	c.kubectl("delete", "--ignore-not-found", "mutatingwebhookconfiguration,validatingwebhookconfiguration", server)
	c.kubectl("delete", "--ignore-not-found", "-k", c.kustomization(deploy, "next", ""))
}

// playCertManager issues the Certificate signet-admission, and gives its CA to the webhooks that ask for it.
func (c *cluster) playCertManager() {
	c.define("cert-manager.io", "v1", "Issuer")
	c.define("cert-manager.io", "v1", "Certificate")
	ca := pki.Root("signet-admission CA")
	var playing sync.WaitGroup
	c.t.Cleanup(playing.Wait)
	playing.Go(func() {
		// What fails is tried again, and the test fails if it never works.
		for c.t.Context().Err() == nil {
			time.Sleep(500 * time.Millisecond)
			c.issue(ca)
			c.inject(mutatingPath+"/"+server, pki.PEM(ca.Cert))
			c.inject(validatingPath+"/"+server, pki.PEM(ca.Cert))
		}
	})
}

func (c *cluster) issue(ca *pki.Entity) {
	type certificate struct {
		Spec struct {
			SecretName string
			DNSNames   []string
		}
	}
	asked, err := fetch[certificate](c.api, "/apis/cert-manager.io/v1/namespaces/"+system+"/certificates/"+server)
	if err != nil {
		return
	}
	leaf := gatetest.ServerCertificate(ca, asked.Spec.DNSNames...)
	_ = c.send(http.MethodPost, corePath(system, "secrets"), object{
		"metadata": object{"name": asked.Spec.SecretName},
		"data":     object{"tls.crt": pki.PEM(leaf.Cert), "tls.key": leaf.KeyPEM(), "ca.crt": pki.PEM(ca.Cert)},
	})
}

// inject serves both kinds of configuration, since the mutating one has every field of the other.
func (c *cluster) inject(path string, ca []byte) {
	stored, err := fetch[registration.MutatingWebhookConfiguration](c.api, path)
	if err != nil || stored.Annotations["cert-manager.io/inject-ca-from"] != system+"/"+server {
		return
	}
	changed := false
	for i := range stored.Webhooks {
		changed = changed || !bytes.Equal(stored.Webhooks[i].ClientConfig.CABundle, ca)
		stored.Webhooks[i].ClientConfig.CABundle = ca
	}
	if changed {
		_ = c.send(http.MethodPut, path+"?fieldManager=cert-manager-cainjector", stored)
	}
}
