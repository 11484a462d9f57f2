package cluster

import (
	"encoding/json"
	"net/http"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

// policyReport has what the test reads of one.
type policyReport struct {
	Summary map[string]int
	Results []struct {
		Result, Message string
		Resources       []struct{ Kind, Name string }
	}
}

func TestTheScanFindsWhatRanBeforeSignet(t *testing.T) {
	c := newCluster(t)
	c.remove()
	n := c.newTeam()
	private := c.privateRegistry()
	require.NoError(t, c.send(http.MethodPost, corePath(n.name, "secrets"),
		n.loginSecret("login", private.Host, gatetest.Password)))
	signed := c.Signed(private, "app:1")
	unsigned := c.Unsigned(c.Registry, "legacy:1")
	n.store("Deployment", "legacy", specOf(unsigned.Tagged))
	c.patch(n.collection("Deployment")+"/legacy", object{"spec": object{"replicas": 2}})
	for _, pod := range n.awaitPods(2) {
		n.reportRunning(pod.Name, unsigned)
	}
	n.store("Pod", "web", specOf(signed.Tagged, "login"))
	n.reportRunning("web", signed)
	n.store("Pod", "pending", specOf(unsigned.Tagged))
	c.Signed(c.Registry, "legacy:1") // the tag is good now, but what runs is not
	refusedImage := unsigned.Name + "@" + unsigned.Digest.String()

	t.Log("on a schedule, where there are no PolicyReports")
	c.run("", "helm", c.chart("install", "--wait", "--set", "scan.interval=4s")...)
	c.awaitMetrics(`scan_images{status="verified"} 1`, `scan_images{status="refused"} 1`,
		`scan_containers{status="refused"} 2`, `scan_containers{status="not_started"} 1`, "scan_failed 0")
	event := c.awaitEvent(n.name, "ImageRefused", refusedImage)
	assert.Contains(t, event.Message, notSigned)
	assert.Contains(t, c.kubectl("-n", n.name, "describe", "pod", event.InvolvedObject.Name), "ImageRefused")

	t.Log("on demand, in a replica")
	printed, err := output(c.kubelet.replicas()[0].exec("/signet-admission", "scan"))
	require.ErrorContains(t, err, "exit status 1")
	assert.Contains(t, printed, "refused  "+refusedImage+"\n  "+notSigned)
	assert.Contains(t, printed, "in Deployment "+n.name+"/legacy (2 pods)")
	assert.Contains(t, printed, "1 verified, 0 skipped, 1 refused, 0 unavailable")

	t.Log("on demand, from outside")
	c.Write("trustpolicy.json", c.policy())
	c.Write("truststore/x509/ca/signers/roots.pem", pki.PEM(c.signer.Root().Cert))
	outside := exec.Command(filepath.Join(scratch, "image", "signet-admission"), "scan", "--config-dir", c.Dir,
		"--kubeconfig", filepath.Join(scratch, "kubeconfig"), "--namespace", n.name, "--output", "json")
	document, err := outside.Output()
	require.ErrorContains(t, err, "exit status 1")
	type result struct{ Digest, Status string }
	var scanned struct{ Results []result }
	require.NoError(t, json.Unmarshal(document, &scanned))
	assert.ElementsMatch(t, scanned.Results, []result{
		{Digest: unsigned.Digest.String(), Status: "refused"},
		{Digest: signed.Digest.String(), Status: "verified"},
	})

	t.Log("PolicyReports")
	c.define("wgpolicyk8s.io", "v1alpha2", "PolicyReport")
	path := "/apis/wgpolicyk8s.io/v1alpha2/namespaces/" + n.name + "/policyreports/signet-scan"
	var report policyReport
	eventually(t, func(t *assert.CollectT) { report = get[policyReport](t, c.api, path) })
	assert.Equal(t, map[string]int{"pass": 1, "fail": 1, "skip": 1, "warn": 0, "error": 0}, report.Summary)
	worst := report.Results[0]
	assert.Equal(t, "fail", worst.Result)
	assert.Contains(t, worst.Message, notSigned)
	assert.Equal(t, "Deployment/legacy", worst.Resources[0].Kind+"/"+worst.Resources[0].Name)

	t.Log("once it is signed")
	c.Sign(unsigned, c.signer, signet.SignOptions{})
	c.awaitMetrics(`scan_images{status="verified"} 2`, `scan_images{status="refused"} 0`, "scan_failed 0")
	eventually(t, func(t *assert.CollectT) { assert.Zero(t, get[policyReport](t, c.api, path).Summary["fail"]) })
}

func (n team) reportRunning(pod string, image gatetest.Image) {
	n.patch(n.collection("Pod")+"/"+pod+"/status", object{"status": runningStatus("app", image)})
}

// runningStatus is what a kubelet with containerd would report of a pod with one container.
func runningStatus(container string, image gatetest.Image) object {
	return object{
		"phase": "Running",
		"containerStatuses": []object{{
			"name":    container,
			"image":   image.Tagged,
			"imageID": image.Name + "@" + image.Digest.String(),
			"state":   object{"running": object{}},
		}},
	}
}
