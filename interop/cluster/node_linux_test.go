package cluster

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

const (
	containerdSocket = "/run/containerd/containerd.sock"
	// The native snapshotter works on any file system.
	containerdConfig = `version = 3
root = "/run/containerd-root"
state = "/run/containerd"
imports = []
disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.nri.v1.nri"]
[grpc]
  address = %q
[plugins."io.containerd.image-verifier.v1.bindir"]
  bin_dir = %q
  per_verifier_timeout = "60s"
[[plugins."io.containerd.transfer.v1.local".unpack_config]]
  platform = "linux/amd64"
  snapshotter = "native"
`
	reviewType     = "https://acme.example/review"
	reviewedPolicy = `{"version": "signet/1", "trustPolicies": [{"name": "reviewed", "registryScopes": ["*"],
	"signatureVerification": {"level": "strict"}, "trustStores": ["ca:signers"], "trustedIdentities": ["*"],
	"attestations": [{"type": "` + reviewType + `",
		"conditions": [{"expression": "predicate.reviewers > 1", "message": "too few reviewers"}]}]}]}`
)

func TestContainerdRefusesPullsOnceTheDaemonSetHasInstalledTheVerifier(t *testing.T) {
	c := newCluster(t)
	c.remove()
	binDir := nodePath("/opt/containerd/image-verifier/bin")
	config := c.file("config.toml", fmt.Appendf(nil, containerdConfig, containerdSocket, binDir))
	daemon(t, command(t, "containerd", "--config", config))
	pull := func(image gatetest.Image) error {
		_, err := c.try("", "ctr", "--address", containerdSocket, "images", "pull", "--plain-http",
			"--snapshotter=native", "--platform=linux/amd64", image.Tagged)
		return err
	}
	signed := c.Signed(c.Registry, "app:signed")
	unsigned := c.Unsigned(c.Registry, "app:unsigned")
	before := c.Unsigned(c.Registry, "app:before")
	eventually(t, func(t *assert.CollectT) { require.NoError(t, pull(before)) })

	values := "replicas=1,node.enabled=true,node.mode=enforce,node.settings.timeout=50s"
	dns := team{cluster: c, name: "kube-system"}
	dns.store("Pod", "dns", specOf(c.Registry.Host+"/dns:1"))
	t.Cleanup(func() { assert.NoError(t, c.send(http.MethodDelete, dns.collection("Pod")+"/dns", nil)) })
	_, err := c.try("", "helm", c.chart("install", "--set", values)...)
	require.ErrorContains(t, err, "add to node.exempt "+c.Registry.Host+"/dns")

	values += ",node.exempt={" + c.Registry.Host + "/dns}"
	c.run("", "helm", c.chart("install", "--set", values)...)
	eventually(t, func(t *assert.CollectT) { require.FileExists(t, filepath.Join(binDir, "signet-containerd")) })
	require.ErrorContains(t, pull(unsigned), "verifier signet-containerd rejected image (exit code 1): "+notSigned)
	require.NoError(t, pull(signed))
	require.NoError(t, pull(c.Unsigned(c.Registry, "dns:1")))
	stored := c.run("", "ctr", "--address", containerdSocket, "content", "list", "--quiet")
	assert.Contains(t, stored, signed.Digest.String())
	assert.NotContains(t, stored, unsigned.Digest.String())

	reviewed := func(reviewers int) gatetest.Image {
		image := c.Signed(c.Registry, fmt.Sprint("app:reviewed-", reviewers))
		review := must(signet.NewAttestation(reviewType, gatetest.JSON(object{"reviewers": reviewers})))
		c.Sign(image, c.signer, signet.SignOptions{Attestation: review})
		return image
	}
	once := reviewed(1)
	policy := c.file("policy.json", []byte(reviewedPolicy))
	c.run("", "helm", c.chart("upgrade", "--set", values, "--set-file", "policy="+policy)...)
	eventually(t, func(t *assert.CollectT) { require.ErrorContains(t, pull(once), "too few reviewers") })
	require.NoError(t, pull(reviewed(2)))

	c.run("", "helm", "uninstall", "signet", "--namespace", system)
	eventually(t, func(t *assert.CollectT) { require.Empty(t, must(os.ReadDir(binDir))) })
	require.NoError(t, pull(unsigned))
}
