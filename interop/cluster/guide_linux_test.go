package cluster

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	core "k8s.io/api/core/v1"

	"github.com/signet-oci/signet/cmd/internal/doctest/guide"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
)

// The control plane has GKE's quota rule, and no cert-manager.
func TestTheGuideProtectsACluster(t *testing.T) {
	c := newCluster(t)
	c.remove()
	first := c.Unsigned(c.Registry, "app:1.0") // the first guide signs it
	unsigned := c.Unsigned(c.Registry, "app:2.0")
	c.Unsigned(c.Registry, "built:1.0.0")
	shop := team{cluster: c, name: "shop"}
	t.Cleanup(func() { assert.NoError(t, c.send(http.MethodDelete, shop.collection("Pod"), nil)) })
	shop.runWhenCreated("old", unsigned)

	c.followGuides("first-image", "protect-a-cluster")

	c.awaitRollout()
	require.Len(t, c.kubelet.replicas(), 3)
	gate := c.kubelet.replicas()[0]
	assert.Equal(t, "system-cluster-critical", gate.Spec.PriorityClassName)
	assert.Equal(t, c.Registry.Host+"/signet:1.0.0", gate.container().Image)
	_, err := output(exec.Command(filepath.Join(scratch, "image", "signet"), "list", gate.container().Image))
	require.NoError(t, err, "the gate's image is where the guide copied it")
	for _, n := range []team{c.newTeam(), c.newTeam("signet/mode=audit")} {
		n.pod(first.Tagged).admitted(t, first.Pinned)
		n.pod(unsigned.Tagged).refused(t, http.StatusForbidden, notSigned)
	}
}

// followGuides runs the commands of the guides in one shell, as a new user whose registry is the test's.
func (c *cluster) followGuides(names ...string) {
	c.t.Helper()
	var setUp, pages []byte
	for _, name := range names {
		// Not every guide needs a set-up.
		own, _ := os.ReadFile(filepath.Join(peer.Checkout(), "cmd/internal/doctest/testdata/guides", name+".sh"))
		setUp = append(setUp, own...)
		pages = append(pages, must(os.ReadFile(filepath.Join(peer.Checkout(), "docs/guides", name+".md")))...)
	}
	script := guide.Script(string(setUp), strings.ReplaceAll(string(pages), "registry.example", "${R}"))
	path := []string{filepath.Join(scratch, "image"), filepath.Dir(command(c.t, "helm").Path), os.Getenv("PATH")}
	shell := exec.CommandContext(c.t.Context(), peer.Path(c.t, "bash"), "-c", script)
	shell.Dir = c.t.TempDir()
	shell.Env = []string{
		"PATH=" + strings.Join(path, ":"),
		"HOME=" + c.t.TempDir(),
		"KUBECONFIG=" + filepath.Join(scratch, "kubeconfig"),
		"CHECKOUT=" + peer.Checkout(),
		"R=" + c.Registry.Host,
	}
	_, err := output(shell)
	require.NoError(c.t, err)
}

// runWhenCreated plays the kubelet for one pod that kubectl run is going to make.
func (n team) runWhenCreated(pod string, image gatetest.Image) {
	status := runningStatus(pod, image)
	status["conditions"] = []object{{"type": core.PodReady, "status": core.ConditionTrue}}
	var kubelet sync.WaitGroup
	n.t.Cleanup(kubelet.Wait)
	ctx := n.t.Context()
	kubelet.Go(func() {
		for ctx.Err() == nil {
			err := n.send(http.MethodPatch, n.collection("Pod")+"/"+pod+"/status", object{"status": status})
			if err == nil {
				return
			}
			time.Sleep(250 * time.Millisecond)
		}
	})
}
