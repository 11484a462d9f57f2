package cluster

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestHelmUpgradeAndUninstallNeverLockTheCluster(t *testing.T) {
	c := newCluster(t)
	c.install()
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	unsigned := c.Unsigned(c.Registry, "app:2")
	admitsPinned := n.admits("Pod", signed.Pinned, signed.Pinned)
	admitsController := n.admits("Deployment", signed.Tagged, signed.Tagged)
	enforces := []check{n.admits("Pod", signed.Tagged, signed.Pinned), admitsController, n.refuses(unsigned.Tagged)}

	t.Log("from audit to enforce")
	assert.Empty(t, c.underLoad(func() { c.upgrade("--set", "mode=enforce") },
		admitsPinned, admitsController, n.admitsOrWantsPinned("Pod", signed.Tagged)))

	t.Log("to a version that cannot start, and on to a new image")
	assert.Empty(t, c.underLoad(func() {
		c.run("", "helm", c.chart("upgrade", "--set", "mode=enforce,extraArgs={--no-such-flag}")...)
		eventually(t, func(t *assert.CollectT) { require.Contains(t, c.kubelet.logs(), "no-such-flag") })
		c.upgrade("--set", "mode=enforce,image.tag=next")
	}, enforces...))

	t.Log("uninstall")
	assert.Empty(t, c.underLoad(func() {
		c.run("", "helm", "uninstall", "signet", "--namespace", system, "--wait")
		eventually(t, func(t *assert.CollectT) { assert.Zero(t, c.kubelet.running()) })
	}, admitsPinned, admitsController))
	assert.Empty(t, n.pod(unsigned.Tagged).admitted(t, unsigned.Tagged).warnings)
	c.requireNothingLeft()
}

func TestHelmUpgradesAndUninstallsWhileNoReplicaAnswers(t *testing.T) {
	c := newCluster(t)
	c.install("--set", "mode=enforce")
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	n.store("Pod", "web", specOf(signed.Tagged))

	c.kubelet.outage(t)
	require.ErrorContains(t, n.pod(signed.Tagged).err, "failed calling webhook")
	c.patch(n.collection("Pod")+"/web/status", object{"status": object{"phase": "Running"}})
	require.NoError(t, c.send(http.MethodDelete, n.collection("Pod")+"/web", nil))
	for _, exempt := range []string{"kube-system", system} {
		team{cluster: c, name: exempt}.pod(signed.Tagged).admitted(t, signed.Tagged)
	}

	policy, store := c.partnerFiles()
	c.run("", "helm", c.chart("upgrade", "--set", "mode=enforce,image.tag=next",
		"--set-file", "policy="+policy, "--set-file", "trustStores.ca.partners="+store)...)
	eventually(t, func(t *assert.CollectT) { require.Equal(t, 4, c.kubelet.running(), "a new pod is admitted") })

	c.run("", "helm", "uninstall", "signet", "--namespace", system, "--wait")
	eventually(t, func(t *assert.CollectT) { n.pod(signed.Tagged).admitted(t, signed.Tagged) })
	c.requireNothingLeft()
}

func (c *cluster) requireNothingLeft() {
	c.t.Helper()
	kinds := "all,secrets,configmaps,serviceaccounts,leases,resourcequotas,poddisruptionbudgets,roles,rolebindings," +
		"clusterroles,clusterrolebindings,mutatingwebhookconfigurations,validatingwebhookconfigurations"
	eventually(c.t, func(t *assert.CollectT) {
		left, err := c.try("", "kubectl", "-n", system, "get", kinds, "--output=name")
		require.NoError(t, err)
		require.NotContains(t, left, "signet")
	})
}
