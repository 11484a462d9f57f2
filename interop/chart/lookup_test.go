package chart

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

type object = map[string]any

// servedKinds are those that the chart makes or looks up.
var servedKinds = map[string]string{
	"v1":                              "ConfigMap Pod ResourceQuota Secret Service ServiceAccount",
	"apps/v1":                         "DaemonSet Deployment",
	"policy/v1":                       "PodDisruptionBudget",
	"coordination.k8s.io/v1":          "Lease",
	"rbac.authorization.k8s.io/v1":    "ClusterRole ClusterRoleBinding Role RoleBinding",
	"admissionregistration.k8s.io/v1": "MutatingWebhookConfiguration ValidatingWebhookConfiguration",
}

// clusterWith serves discovery and the stored objects by their paths, and gives the flags with which Helm looks there.
func clusterWith(t *testing.T, stored object) []string {
	stored["/version"] = object{"major": "1", "minor": "37", "gitVersion": "v1.37.0"}
	stored["/api"] = object{"versions": []string{"v1"}}
	var groups []object
	for version, kinds := range servedKinds {
		var resources []object
		for _, kind := range strings.Fields(kinds) {
			namespaced := !strings.HasPrefix(kind, "Cluster") && !strings.Contains(kind, "Webhook")
			plural := strings.ToLower(kind) + "s"
			resources = append(resources, object{"kind": kind, "name": plural, "namespaced": namespaced})
		}
		root := "/api/"
		if version != "v1" {
			root = "/apis/"
			versions := []object{{"groupVersion": version, "version": "v1"}}
			groups = append(groups, object{"name": path.Dir(version), "versions": versions})
		}
		stored[root+version] = object{"groupVersion": version, "resources": resources}
	}
	stored["/apis"] = object{"groups": groups}
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		found, ok := stored[req.URL.Path]
		if !ok {
			http.NotFound(w, req)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		assert.NoError(t, json.NewEncoder(w).Encode(found))
	}))
	t.Cleanup(api.Close)
	t.Setenv("KUBECACHEDIR", t.TempDir())
	config := fmt.Appendf(nil, `{"current-context": "c", "contexts": [{"name": "c", "context": {"cluster": "c"}}],
		"clusters": [{"name": "c", "cluster": {"server": %q}}]}`, api.URL)
	return []string{"--kubeconfig=" + written(t, config), "--dry-run=server", "--disable-openapi-validation",
		"--take-ownership"}
}

func podList(app, list string, images ...string) object {
	var pods []object
	for _, image := range images {
		spec := object{"containers": []object{{"name": "main", "image": "registry.k8s.io/pause:3"}}}
		spec[list] = []object{{"name": app, "image": image}}
		pods = append(pods, object{"metadata": object{"labels": object{"app.kubernetes.io/name": app}}, "spec": spec})
	}
	return object{"apiVersion": "v1", "kind": "PodList", "items": pods}
}

func TestTheNodesDoNotBeginToBlockWhatExemptNamespacesRun(t *testing.T) {
	complaint := func(storedSettings, values string) string {
		const namespaces = "/api/v1/namespaces/"
		stored := object{
			namespaces + "kube-system/pods": podList("dns", "containers", "busybox:1", "localhost:5000/dns:1",
				"602401143452.dkr.ecr.eu-west-1.amazonaws.com/eks/coredns:1"),
			namespaces + "cni/pods":           podList("cni", "initContainers", "quay.example/cni/agent:1"),
			namespaces + "team/pods":          podList("web", "containers", "team.example/web:1"),
			namespaces + "signet-system/pods": podList("signet-admission", "containers", "former.example/signet:1"),
		}
		if storedSettings != "" {
			stored[namespaces+"signet-system/configmaps/signet-node"] = object{
				"apiVersion": "v1", "kind": "ConfigMap", "data": object{"containerd.json": storedSettings},
			}
		}
		nodes := "--set=node.enabled=true,node.mode=enforce,exemptNamespaces={cni}"
		_, complaint := template(t, append(clusterWith(t, stored), nodes, "--set="+values)...)
		return complaint
	}
	const all = "add to node.exempt docker.io/library/busybox, localhost:5000/dns, quay.example/cni/agent\n"
	assert.Contains(t, complaint("", "replicas=3"), all)
	assert.Contains(t, complaint(`{"mode": "audit", "exempt": ["registry.k8s.io"]}`, "replicas=3"), all)
	assert.Empty(t, complaint("", "node.mode=audit"))
	assert.Empty(t, complaint("", "node.exempt={docker.io/library,localhost:5000,*.example/cni}"))

	enforcing := `{"mode": "enforce", "exempt": ["quay.example"]}`
	assert.Empty(t, complaint(enforcing, "node.exempt={quay.example}"), "the others are checked already")
	assert.Contains(t, complaint(enforcing, "replicas=3"), "add to node.exempt quay.example/cni/agent\n")
}
