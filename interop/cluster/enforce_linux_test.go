package cluster

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	core "k8s.io/api/core/v1"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

// enforcing is a cluster in enforce mode, where labels may choose audit mode and the partner's policy.
func enforcing(t *testing.T) *cluster {
	c := newCluster(t)
	policy, store := c.partnerFiles()
	c.share("enforce", "--set", "mode=enforce,namespaceModes={audit},extraArgs={--cache-max-age=1s}",
		"--set-file", "policies.partner="+policy, "--set-file", "trustStores.ca.partners="+store)
	return c
}

// places add an image to a pod's spec, behind another entry of the same list.
var places = map[string]func(first, added string) object{
	"container": func(first, added string) object {
		return object{"containers": []object{{"name": "app", "image": first}, {"name": "added", "image": added}}}
	},
	"init container": func(first, added string) object {
		spec := specOf(first)
		spec["initContainers"] = []object{{"name": "setup", "image": first}, {"name": "added", "image": added}}
		return spec
	},
	"volume": func(first, added string) object {
		spec := specOf(first)
		spec["volumes"] = []object{{"name": "scratch"}, {"name": "added", "image": object{"reference": added}}}
		return spec
	},
}

func TestUnsignedImagesAreRefusedInEveryPlaceOfEveryKind(t *testing.T) {
	c := enforcing(t)
	n := c.newTeam()
	first := c.Signed(c.Registry, "app:1")
	signed := c.Signed(c.Registry, "app:2")
	unsigned := c.Unsigned(c.Registry, "app:3")
	for kind := range kinds {
		stored := signed.Tagged
		if kind == "Pod" {
			stored = signed.Pinned
		}
		for place, spec := range places {
			n.dryRun(kind, spec(first.Tagged, signed.Tagged)).admitted(t, stored)
			reason := fmt.Sprintf(`denied the request: %s "added": %s`, place, notSigned)
			n.dryRun(kind, spec(first.Tagged, unsigned.Tagged)).refused(t, http.StatusForbidden, reason)
		}
	}
	_, err := c.try("", "kubectl", "-n", n.name, "run", "web", "--image", unsigned.Tagged)
	require.ErrorContains(t, err, notSigned+"; hint: sign it with: signet sign (image "+unsigned.Pinned)
}

func TestUpdatesAnswerOnlyForTheImagesThatTheyChange(t *testing.T) {
	c := enforcing(t)
	n := c.newTeam("signet/mode=audit")
	signed := c.Signed(c.Registry, "app:1")
	legacy := c.Unsigned(c.Registry, "app:2")
	unsigned := c.Unsigned(c.Registry, "app:3")
	n.store("Pod", "web", specOf(legacy.Tagged))
	n.store("Deployment", "web", specOf(legacy.Tagged))
	n.awaitPods(2)
	c.patch("/api/v1/namespaces/"+n.name, object{"metadata": object{"labels": nil}})
	eventually(t, func(t *assert.CollectT) {
		for range 10 { // each replica keeps the labels for a moment
			n.pod(legacy.Tagged).refused(t, http.StatusForbidden, notSigned)
		}
	})

	c.kubectl("-n", n.name, "annotate", "pod/web", "deployment/web", "owner=ann")
	for _, workload := range []string{"pod/web", "deployment/web"} {
		_, err := c.try("", "kubectl", "-n", n.name, "set", "image", workload, "app="+unsigned.Tagged)
		require.ErrorContains(t, err, notSigned)
	}
	debug := func(image string) error {
		_, err := c.try("", "kubectl", "-n", n.name, "debug", "web", "--container=debug", "--image", image)
		return err
	}
	require.ErrorContains(t, debug(legacy.Tagged), `ephemeral container "debug": `+notSigned)
	require.NoError(t, debug(signed.Tagged))
	pod := get[core.Pod](t, c.api, n.collection("Pod")+"/web")
	assert.Equal(t, signed.Pinned, pod.Spec.EphemeralContainers[0].Image)
	assert.Equal(t, legacy.Tagged, pod.Spec.Containers[0].Image)
}

func TestATagThatMovesAfterItsControllerWasAdmittedGetsNoPod(t *testing.T) {
	c := enforcing(t)
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	n.store("Deployment", "web", specOf(signed.Tagged))
	n.awaitPods(1)

	moved := c.Unsigned(c.Registry, "app:1")
	c.kubectl("-n", n.name, "scale", "deployment/web", "--replicas=2")
	c.awaitEvent(n.name, "FailedCreate", notSigned+"; hint: sign it with: signet sign (image "+moved.Pinned)
	assert.Equal(t, []string{signed.Pinned}, imagesOf(n.awaitPods(1)))
}

func TestLabelsChooseAmongTheModesAndPoliciesConfigured(t *testing.T) {
	c := enforcing(t)
	ours := c.Signed(c.Registry, "app:1")
	theirs := c.Unsigned(c.Registry, "app:2")
	c.Sign(theirs, c.partner, signet.SignOptions{})

	unlabelled := c.newTeam()
	unlabelled.pod(ours.Tagged).admitted(t, ours.Pinned)
	unlabelled.pod(theirs.Tagged).refused(t, http.StatusForbidden, "root")

	partner := c.newTeam("signet/policy=partner")
	partner.pod(theirs.Tagged).admitted(t, theirs.Pinned)
	partner.pod(ours.Tagged).refused(t, http.StatusForbidden, "root")

	audited := c.newTeam("signet/mode=audit")
	assert.Contains(t, audited.pod(theirs.Tagged).admitted(t, theirs.Tagged).warnings, wouldRefuse)

	c.newTeam("signet/mode=off").pod(theirs.Tagged).refused(t, http.StatusForbidden, "root")
	c.newTeam("signet/policy=lax").pod(ours.Tagged).refused(t, http.StatusForbidden, "lax")

	labelled := unlabelled.workload("Pod", "web", specOf(theirs.Tagged))
	labelled["metadata"].(object)["labels"] = object{
		"signet/mode": "audit", "signet/policy": "partner", core.LabelMetadataName: "kube-system",
	}
	require.ErrorContains(t, c.send(http.MethodPost, unlabelled.collection("Pod"), labelled), "denied the request")
}

func TestAHangingRegistryIsNamedBeforeTheAPIServerGivesUp(t *testing.T) {
	c := enforcing(t)
	n := c.newTeam()
	var brake gatetest.Brake
	slow := c.StartRegistry(brake.Option())
	stuck := c.Signed(slow, "app:1")
	elsewhere := c.Signed(c.Registry, "app:1")
	brake.Hold()

	waited := make(chan verdict, 2)
	for _, image := range []string{stuck.Tagged, stuck.Pinned} {
		go func() { waited <- n.pod(image) }()
	}
	n.pod(elsewhere.Tagged).admitted(t, elsewhere.Pinned)
	for range 2 {
		(<-waited).refused(t, http.StatusServiceUnavailable, `container "app": timed out: the registry `+slow.Host)
	}
	brake.Release()
	eventually(t, func(t *assert.CollectT) { n.pod(stuck.Tagged).admitted(t, stuck.Pinned) })
}

func TestThereIsNoGracePeriodByDefault(t *testing.T) {
	c := enforcing(t)
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	n.pod(signed.Pinned).admitted(t, signed.Pinned)
	c.Registry.Close()
	eventually(t, func(t *assert.CollectT) {
		verdict := n.pod(signed.Pinned)
		require.Empty(c.t, verdict.warnings)
		verdict.refused(t, http.StatusServiceUnavailable, c.Registry.Host)
	})
}
