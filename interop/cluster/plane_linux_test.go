package cluster

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

const (
	apiHost    = "127.0.0.1"
	apiPort    = "6443"
	apiAddress = apiHost + ":" + apiPort

	kubeconfig = `apiVersion: v1
kind: Config
current-context: test
contexts: [{name: test, context: {cluster: test, user: admin}}]
clusters: [{name: test, cluster: {server: "https://%s", certificate-authority: %q}}]
users: [{name: admin, user: {token: %q}}]
`
	// quotaRule is GKE's: a pod of a system priority class needs a quota for that class.
	quotaRule = `apiVersion: apiserver.config.k8s.io/v1
kind: AdmissionConfiguration
plugins:
  - name: ResourceQuota
    configuration:
      apiVersion: apiserver.config.k8s.io/v1
      kind: ResourceQuotaConfiguration
      limitedResources:
        - resource: pods
          matchScopes:
            - {scopeName: PriorityClass, operator: In, values: [system-cluster-critical, system-node-critical]}
`
	controllers = "deployment,replicaset,daemonset,job,disruption,resourcequota,garbagecollector," +
		"namespace,serviceaccount,root-ca-cert-publisher"
)

// plane is the control plane that all tests share.
type plane struct {
	api
	kubelet *kubelet
	// signer is trusted by the default policy, and partner by the policy "partner".
	signer, partner *pki.Entity
	// installed names the installation of Signet that is in place and untouched, if there is one.
	installed string
}

// cluster is one test's use of the plane, with a registry of its own.
type cluster struct {
	*plane
	*gatetest.World
	t *testing.T
}

// shared is started by the first test. It stays nil if that fails.
var shared struct {
	tried bool
	plane *plane
}

func newCluster(t *testing.T) *cluster {
	if scratch == "" {
		peer.Missing(t, "root, to make namespaces")
	}
	if !shared.tried {
		shared.tried = true
		shared.plane = startPlane(t)
	}
	if shared.plane == nil {
		peer.Missing(t, "the control plane, which did not start")
	}
	c := &cluster{plane: shared.plane, World: gatetest.NewWorld(t), t: t}
	c.Signer = c.signer
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(c.kubelet.logs())
			c.installed = ""
		}
	})
	return c
}

func startPlane(t *testing.T) *plane {
	file := func(name string, data []byte) string { return writeFile(filepath.Join(scratch, name), data) }
	ca := pki.Root("cluster")
	leaf := gatetest.ServerCertificate(ca)
	p := &plane{
		api:     api{client: gatetest.Client(ca), token: rand.Text()},
		signer:  pki.Root("root").Leaf("ci"),
		partner: pki.Root("partner's root").Leaf("partner"),
	}
	caFile := file("ca.crt", pki.PEM(ca.Cert))
	config := file("kubeconfig", fmt.Appendf(nil, kubeconfig, apiAddress, caFile, p.token))
	accounts := ca.Leaf("service accounts")

	etcd := exec.Command(peer.Path(t, "etcd"), "--data-dir=/run/etcd", "--logger=zap", "--log-level=warn",
		"--listen-client-urls=http://127.0.0.1:2379", "--advertise-client-urls=http://127.0.0.1:2379")
	etcd.Env = []string{}
	server := command(t, "kube-apiserver", "--etcd-servers=http://127.0.0.1:2379",
		"--bind-address="+apiHost, "--advertise-address="+apiHost, "--secure-port="+apiPort,
		"--endpoint-reconciler-type=none", "--service-cluster-ip-range=127.77.0.0/24",
		"--tls-cert-file="+file("api.crt", pki.PEM(leaf.Cert)),
		"--tls-private-key-file="+file("api.key", leaf.KeyPEM()),
		"--token-auth-file="+file("tokens.csv", []byte(p.token+",admin,admin,system:masters\n")),
		"--authorization-mode=RBAC", "--service-account-issuer=https://"+apiAddress,
		"--service-account-key-file="+file("accounts.crt", pki.PEM(accounts.Cert)),
		"--service-account-signing-key-file="+file("accounts.key", accounts.KeyPEM()),
		"--admission-control-config-file="+file("admission.yaml", []byte(quotaRule)))
	manager := command(t, "kube-controller-manager", "--kubeconfig="+config, "--root-ca-file="+caFile,
		"--controllers="+controllers, "--leader-elect=false", "--secure-port=0")

	defer func() {
		if t.Failed() {
			for _, program := range []string{"etcd", "kube-apiserver", "kube-controller-manager"} {
				t.Log(tail(logOf(program)))
			}
		}
	}()
	daemon(nil, etcd)
	daemon(nil, server)
	eventually(t, func(t *assert.CollectT) { require.NoError(t, p.send(http.MethodGet, "/readyz", nil)) })
	daemon(nil, manager)
	eventually(t, func(t *assert.CollectT) { get[object](t, p.api, corePath("default", "serviceaccounts/default")) })
	p.kubelet = startKubelet(t, p.api)
	return p
}

// try runs one of the tools with a manifest, or nothing, on its standard input.
func (c *cluster) try(input, program string, args ...string) (string, error) {
	c.t.Helper()
	cmd := command(c.t, program, args...)
	cmd.Stdin = strings.NewReader(input)
	return output(cmd)
}

// run is try for what must succeed.
func (c *cluster) run(input, program string, args ...string) string {
	c.t.Helper()
	printed, err := c.try(input, program, args...)
	require.NoError(c.t, err)
	return printed
}

func (c *cluster) kubectl(args ...string) string {
	c.t.Helper()
	return c.run("", "kubectl", args...)
}

// create makes an object, and removes it when the test ends.
func (c *cluster) create(collection, name string, body object) {
	c.t.Helper()
	body["metadata"] = object{"name": name}
	require.NoError(c.t, c.send(http.MethodPost, collection, body))
	c.t.Cleanup(func() { _ = c.send(http.MethodDelete, collection+"/"+name, nil) }) // the test may have done it
}

func (c *cluster) patch(path string, patch object) {
	c.t.Helper()
	require.NoError(c.t, c.send(http.MethodPatch, path, patch))
}
