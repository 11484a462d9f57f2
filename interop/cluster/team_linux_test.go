package cluster

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	core "k8s.io/api/core/v1"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

const notSigned = "the artifact is not signed"

// team is a namespace for workloads.
type team struct {
	*cluster
	name string
}

// newTeam makes a namespace with labels of the form key=value. Its workloads are deleted when the test ends.
func (c *cluster) newTeam(labels ...string) team {
	c.t.Helper()
	labelled := object{}
	for _, label := range labels {
		key, value, _ := strings.Cut(label, "=")
		labelled[key] = value
	}
	var made core.Namespace
	body := object{"metadata": object{"generateName": "team-", "labels": labelled}}
	_, err := c.call(http.MethodPost, "/api/v1/namespaces", body, &made)
	require.NoError(c.t, err)
	n := team{cluster: c, name: made.Name}
	eventually(c.t, func(t *assert.CollectT) { get[object](t, c.api, corePath(n.name, "serviceaccounts/default")) })
	// Deleting the namespace would keep the API server busy for seconds.
	c.t.Cleanup(func() {
		for _, kind := range []string{"Deployment", "ReplicaSet", "Job", "Pod"} {
			assert.NoError(c.t, c.send(http.MethodDelete, n.collection(kind)+"?propagationPolicy=Background", nil))
		}
	})
	return n
}

// kinds are those that hold a pod's spec, with their API versions.
var kinds = map[string]string{
	"Pod": "v1", "PodTemplate": "v1", "ReplicationController": "v1", "Job": "batch/v1", "CronJob": "batch/v1",
	"Deployment": "apps/v1", "ReplicaSet": "apps/v1", "StatefulSet": "apps/v1", "DaemonSet": "apps/v1",
}

func (n team) collection(kind string) string {
	resource := strings.ToLower(kind) + "s"
	if kinds[kind] == "v1" {
		return corePath(n.name, resource)
	}
	return "/apis/" + kinds[kind] + "/namespaces/" + n.name + "/" + resource
}

// specOf is a pod's spec with one container, "app".
func specOf(image string, pullSecrets ...string) object {
	spec := object{"containers": []object{{"name": "app", "image": image}}}
	if len(pullSecrets) > 0 {
		spec["imagePullSecrets"] = []object{{"name": pullSecrets[0]}}
	}
	return spec
}

// workload is the least that the API server accepts of a kind.
func (n team) workload(kind, name string, spec object) object {
	labels := object{"app": name}
	template := object{"metadata": object{"labels": labels}, "spec": spec}
	made := object{"apiVersion": kinds[kind], "kind": kind, "metadata": object{"name": name, "namespace": n.name}}
	delete(spec, "restartPolicy")
	switch kind {
	case "Pod":
		made["spec"] = spec
	case "PodTemplate":
		made["template"] = template
	case "ReplicationController":
		made["spec"] = object{"template": template}
	case "Job":
		spec["restartPolicy"] = "Never"
		made["spec"] = object{"template": template}
	case "CronJob":
		spec["restartPolicy"] = "Never"
		made["spec"] = object{"schedule": "@daily", "jobTemplate": object{"spec": object{"template": template}}}
	default:
		made["spec"] = object{"selector": object{"matchLabels": labels}, "template": template}
	}
	return made
}

// manifest is the text of a workload "web".
func (n team) manifest(kind, image string, pullSecrets ...string) string {
	return string(gatetest.JSON(n.workload(kind, "web", specOf(image, pullSecrets...))))
}

// loginSecret is a pull secret for a registry.
func (n team) loginSecret(name, host, password string) object {
	logins := object{"auths": object{host: object{"username": gatetest.User, "password": password}}}
	return object{
		"apiVersion": "v1",
		"kind":       "Secret",
		"metadata":   object{"name": name, "namespace": n.name},
		"type":       core.SecretTypeDockerConfigJson,
		"data":       object{core.DockerConfigJsonKey: gatetest.JSON(logins)},
	}
}

// verdict is what became of a workload.
type verdict struct {
	// stored is its JSON, if it was admitted.
	stored   string
	warnings string
	err      error
}

// dryRun asks the API server to create a workload, and to keep nothing.
func (n team) dryRun(kind string, spec object) verdict {
	var stored object
	warnings, err := n.call(http.MethodPost, n.collection(kind)+"?dryRun=All", n.workload(kind, "dry", spec), &stored)
	return verdict{stored: string(gatetest.JSON(stored)), warnings: warnings, err: err}
}

func (n team) pod(image string) verdict { return n.dryRun("Pod", specOf(image)) }

// holds tells whether the workload was admitted with exactly this image.
func (v verdict) holds(image string) bool {
	return v.err == nil && strings.Contains(v.stored, fmt.Sprintf("%q", image))
}

func (v verdict) admitted(t require.TestingT, image string) verdict {
	require.NoError(t, v.err)
	require.True(t, v.holds(image), "%s is not in %s", image, v.stored)
	return v
}

func (v verdict) refused(t require.TestingT, code int, reason string) {
	require.ErrorContains(t, v.err, reason)
	refused, _ := errors.AsType[refusal](v.err)
	require.Equal(t, code, refused.code, v.err)
}

// store creates a workload.
func (n team) store(kind, name string, spec object) {
	n.t.Helper()
	require.NoError(n.t, n.send(http.MethodPost, n.collection(kind), n.workload(kind, name, spec)))
}

func (n team) apply(manifest string, flags ...string) (string, error) {
	n.t.Helper()
	return n.try(manifest, "kubectl", append([]string{"apply", "-f", "-"}, flags...)...)
}

func (n team) mustApply(manifest string, flags ...string) string {
	n.t.Helper()
	printed, err := n.apply(manifest, flags...)
	require.NoError(n.t, err)
	return printed
}

// awaitPods waits until the controllers have made so many pods.
func (n team) awaitPods(count int) []core.Pod {
	n.t.Helper()
	var pods []core.Pod
	eventually(n.t, func(t *assert.CollectT) {
		pods = get[core.PodList](t, n.api, n.collection("Pod")).Items
		require.Len(t, pods, count)
	})
	return pods
}

func imagesOf(pods []core.Pod) (images []string) {
	for _, pod := range pods {
		images = append(images, pod.Spec.Containers[0].Image)
	}
	return images
}

// awaitEvent waits for an event with this reason and text, and returns it.
func (c *cluster) awaitEvent(namespace, reason, text string) (found core.Event) {
	c.t.Helper()
	eventually(c.t, func(t *assert.CollectT) {
		events := get[core.EventList](t, c.api, corePath(namespace, "events?fieldSelector=reason="+reason))
		var messages []string
		for _, event := range events.Items {
			messages = append(messages, event.Message)
			if strings.Contains(event.Message, text) {
				found = event
			}
		}
		require.Contains(t, strings.Join(messages, "\n"), text)
	})
	return found
}
