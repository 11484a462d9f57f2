package cluster

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	core "k8s.io/api/core/v1"

	"github.com/signet-oci/signet"
)

const wouldRefuse = `signet would refuse this: container "app": `

// auditing is a cluster on which the install guide's one command has been run.
func auditing(t *testing.T) *cluster {
	c := newCluster(t)
	c.share("audit")
	return c
}

func TestAuditModeWarnsOfEveryKindAndChangesNone(t *testing.T) {
	c := auditing(t)
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	unsigned := c.Unsigned(c.Registry, "app:2")
	for kind := range kinds {
		assert.Empty(t, n.dryRun(kind, specOf(signed.Tagged)).admitted(t, signed.Tagged).warnings, kind)
		warnings := n.dryRun(kind, specOf(unsigned.Tagged)).admitted(t, unsigned.Tagged).warnings
		assert.Contains(t, warnings, wouldRefuse+notSigned, kind)
		assert.NotContains(t, warnings, "webhook", kind)
	}
}

func TestAuditedJobIsAppliedAgainWhileTheServerIsStopped(t *testing.T) {
	c := auditing(t)
	require.NoError(t, c.newTeam().applyJobAcrossOutage())
}

func (n team) applyJobAcrossOutage() error {
	job := n.manifest("Job", n.Signed(n.Registry, "job:1").Tagged)
	n.mustApply(job)
	end := n.kubelet.outage(n.t)
	_, err := n.apply(job)
	end()
	n.awaitRollout()
	return err
}

func TestALabelEnforcesInOneNamespace(t *testing.T) {
	c := auditing(t)
	n := c.newTeam()
	others := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	unsigned := c.Unsigned(c.Registry, "app:2")
	n.pod(unsigned.Tagged).admitted(t, unsigned.Tagged)

	c.kubectl("label", "namespace", n.name, "signet/mode=enforce")
	eventually(t, func(t *assert.CollectT) {
		n.pod(unsigned.Tagged).refused(t, http.StatusForbidden, notSigned)
		n.pod(signed.Tagged).admitted(t, signed.Pinned)
	})
	others.pod(unsigned.Tagged).admitted(t, unsigned.Tagged)
	c.newTeam("signet/mode=enforec").pod(unsigned.Tagged).refused(t, http.StatusForbidden, notSigned)

	end := c.kubelet.outage(t)
	require.ErrorContains(t, n.pod(unsigned.Tagged).err, "failed calling webhook")
	others.pod(unsigned.Tagged).admitted(t, unsigned.Tagged)
	c.kubectl("label", "namespace", n.name, "signet/mode-")
	eventually(t, func(t *assert.CollectT) { n.pod(unsigned.Tagged).admitted(t, unsigned.Tagged) })
	end()
	c.awaitRollout()
}

func TestTheServerMayDoLittle(t *testing.T) {
	c := auditing(t)
	n := c.newTeam()
	account := api{client: c.client, token: strings.TrimSpace(c.kubectl("-n", system, "create", "token", server))}
	require.NoError(t, account.send(http.MethodGet, corePath(n.name, "serviceaccounts/default"), nil))
	for _, request := range [][2]string{
		{http.MethodGet, "/api/v1/secrets"},
		{http.MethodGet, corePath(system, "secrets")},
		{http.MethodPost, corePath(system, "secrets")},
		{http.MethodPatch, corePath(system, "secrets/another")},
		{http.MethodPatch, corePath(system, "configmaps/signet-policy")},
		{http.MethodPatch, "/api/v1/namespaces/" + n.name},
		{http.MethodPatch, mutatingPath + "/another"},
		{http.MethodPost, corePath(n.name, "pods")},
		{http.MethodPost, corePath(n.name, "serviceaccounts/default/token")},
	} {
		assert.ErrorContains(t, account.send(request[0], request[1], object{}), "is forbidden: User", request)
	}
}

func TestABrokenPolicyIsRefusedWhenItIsApplied(t *testing.T) {
	c := auditing(t)
	c.installed = ""
	n := c.newTeam()
	path := corePath(system, "configmaps/signet-policy")
	good := get[core.ConfigMap](t, c.api, path).Data
	denied := `admission webhook "policy.signet-oci.github.io" denied the request`

	misspelt := strings.Replace(string(c.policy()), `"strict"`, `"stirct"`, 1)
	_, err := c.try("", "helm", c.chart("upgrade", "--set-file", "policy="+c.file("policy", []byte(misspelt)))...)
	require.ErrorContains(t, err, denied)
	require.ErrorContains(t, err, "stirct")
	for key, content := range map[string]any{"trustpolicy.json": "{", "truststore.ca.signers.pem": nil} {
		assert.ErrorContains(t, c.send(http.MethodPatch, path, object{"data": object{key: content}}), denied)
	}
	require.Equal(t, good, get[core.ConfigMap](t, c.api, path).Data)

	// A good change is taken up by the replicas that run.
	image := c.Unsigned(c.Registry, "app:1")
	c.Sign(image, c.partner, signet.SignOptions{})
	require.Contains(t, n.pod(image.Tagged).warnings, wouldRefuse)
	before := c.kubelet.replicas()
	policy, store := c.partnerFiles()
	c.upgrade("--set-file", "policy="+policy, "--set-file", "trustStores.ca.partners="+store)
	c.awaitMetrics(`config_loads_total{source="policy"} 2`)
	assert.Empty(t, n.pod(image.Tagged).admitted(t, image.Tagged).warnings)
	assert.ElementsMatch(t, before, c.kubelet.replicas())
}
