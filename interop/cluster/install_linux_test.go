package cluster

import (
	"net/http"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

const (
	system = "signet-system"
	server = "signet-admission"
)

// file writes a file that lasts as long as the test.
func (c *cluster) file(name string, data []byte) string {
	return writeFile(filepath.Join(c.t.TempDir(), name), data)
}

func (c *cluster) policy() []byte { return gatetest.Policy("strict", c.signer.Identity(), "*") }

// chart gives the arguments of the install guide's command, after its verb, and then more.
func (c *cluster) chart(verb string, more ...string) []string {
	return append([]string{
		verb, "signet", filepath.Join(deploy, "chart"),
		"--namespace", system, "--create-namespace", "--timeout", patience.String(),
		"--set", "image.repository=" + ownImage,
		"--set-file", "policy=" + c.file("trustpolicy.json", c.policy()),
		"--set-file", "trustStores.ca.signers=" + c.file("roots.pem", pki.PEM(c.signer.Root().Cert)),
	}, more...)
}

// partnerFiles are a policy that trusts only the partner, and its store ca:partners.
func (c *cluster) partnerFiles() (policy, store string) {
	text := strings.Replace(string(gatetest.Policy("strict", c.partner.Identity(), "*")), "signers", "partners", 1)
	return c.file("partner.json", []byte(text)), c.file("partners.pem", pki.PEM(c.partner.Root().Cert))
}

// install installs the chart anew, for a test that may do to it what it likes.
func (c *cluster) install(values ...string) {
	c.t.Helper()
	c.remove()
	c.run("", "helm", c.chart("install", append(values, "--wait")...)...)
}

// share is install for tests that leave the release as it is, and so can use that of the last one with this name.
func (c *cluster) share(name string, values ...string) {
	c.t.Helper()
	if c.installed != name {
		c.install(values...)
		c.installed = name
	}
}

// upgrade returns once the replicas are all new and ready.
func (c *cluster) upgrade(values ...string) {
	c.t.Helper()
	c.run("", "helm", c.chart("upgrade", values...)...)
	c.awaitRollout()
}

// remove leaves no release and no pod of it, without waiting for them to shut down.
func (c *cluster) remove() {
	c.t.Helper()
	c.installed = ""
	defer c.kubelet.outage(c.t)()
	c.run("", "helm", "uninstall", "signet", "--namespace", system, "--ignore-not-found")
	eventually(c.t, func(t *assert.CollectT) { assert.Zero(t, c.kubelet.running()) })
}

// awaitRollout waits until the last of the old replicas has ended, too.
func (c *cluster) awaitRollout() {
	c.t.Helper()
	eventually(c.t, func(t *assert.CollectT) {
		deployment := get[apps.Deployment](t, c.api, appsPath(system, "deployments/"+server))
		wanted := *deployment.Spec.Replicas
		status := deployment.Status
		require.Equal(t, deployment.Generation, status.ObservedGeneration)
		require.Equal(t, []int32{wanted, wanted, wanted},
			[]int32{status.Replicas, status.UpdatedReplicas, status.AvailableReplicas})
		require.Len(t, c.kubelet.replicas(), int(wanted))
		pods := get[list](t, c.api, corePath(system, "pods?labelSelector=app.kubernetes.io/name="+server))
		require.Len(t, pods.Items, int(wanted))
	})
}

// list is one of objects of any kind.
type list struct {
	Items []struct{ Metadata struct{ Name string } }
}

// awaitMetrics waits until every replica shows these lines, which are given without the prefix.
func (c *cluster) awaitMetrics(lines ...string) {
	c.t.Helper()
	eventually(c.t, func(t *assert.CollectT) {
		replicas := c.kubelet.replicas()
		require.NotEmpty(t, replicas)
		for _, replica := range replicas {
			metrics, err := replica.metrics()
			require.NoError(t, err)
			shown := slices.DeleteFunc(strings.Split(metrics, "\n"), func(line string) bool {
				return !strings.HasPrefix(line, "signet_admission_") || strings.Contains(line, "_bucket{")
			})
			for _, line := range lines {
				require.Contains(t, shown, "signet_admission_"+line)
			}
		}
	})
}

// define adds a custom resource that takes any content, until the test ends.
func (c *cluster) define(group, version, kind string) {
	c.t.Helper()
	plural := strings.ToLower(kind) + "s"
	schema := object{"openAPIV3Schema": object{"type": "object", "x-kubernetes-preserve-unknown-fields": true}}
	c.create("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", plural+"."+group, object{"spec": object{
		"group":    group,
		"scope":    "Namespaced",
		"names":    object{"kind": kind, "plural": plural},
		"versions": []object{{"name": version, "served": true, "storage": true, "schema": schema}},
	}})
	eventually(c.t, func(t *assert.CollectT) {
		require.NoError(t, c.send(http.MethodGet, "/apis/"+group+"/"+version+"/"+plural, nil))
	})
}
