package cluster

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

const (
	nodeName = "node"
	// ownImage is the repository of Signet's image. Nothing is pulled from it.
	ownImage = "registry.example/signet-admission"
)

// kubelet plays the scheduler, the kubelet and kube-proxy for the pods of Signet's image.
type kubelet struct {
	api api
	log *os.File

	// syncing is held for a pass over the pods.
	syncing  sync.Mutex
	down     bool
	pods     map[types.UID]*ownPod
	started  int
	services map[string]net.Listener

	mu    sync.Mutex
	ready []*ownPod
	turn  int
}

func startKubelet(t *testing.T, a api) *kubelet {
	node := object{"metadata": object{"name": nodeName, "labels": object{core.LabelOSStable: "linux"}}}
	require.NoError(t, a.send(http.MethodPost, "/api/v1/nodes", node))
	k := &kubelet{
		api:      a,
		log:      must(os.Create(logOf("kubelet"))),
		pods:     map[types.UID]*ownPod{},
		services: map[string]net.Listener{},
	}
	go func() {
		for range time.Tick(250 * time.Millisecond) {
			if err := k.sync(); err != nil {
				fmt.Fprintln(k.log, time.Now().Format(time.TimeOnly), err)
			}
		}
	}()
	return k
}

// isOwnImage also knows Signet's image by the name that the manual gives it, in any registry.
func isOwnImage(image string) bool {
	return strings.HasPrefix(image, ownImage) || strings.Contains(image, "/signet:")
}

// nodePath is where a hostPath volume is.
func nodePath(path string) string { return filepath.Join(scratch, nodeName, path) }

func (k *kubelet) sync() error {
	k.syncing.Lock()
	defer k.syncing.Unlock()
	listed, err := fetch[core.PodList](k.api, "/api/v1/pods?labelSelector=app.kubernetes.io/name")
	if err != nil {
		return err
	}
	problems := []error{k.syncServices()}
	gone := maps.Clone(k.pods)
	var ready []*ownPod
	for _, pod := range listed.Items {
		if !isOwnImage(pod.Spec.Containers[0].Image) {
			continue
		}
		delete(gone, pod.UID)
		if k.pods[pod.UID] == nil {
			k.started++
			k.pods[pod.UID] = newOwnPod(pod, fmt.Sprintf("127.78.%d.%d", k.started/250, k.started%250+1))
		}
		own := k.pods[pod.UID]
		if err := own.sync(k.api, pod, k.down); err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", pod.Name, err))
		}
		if own.ready {
			ready = append(ready, own)
		}
	}
	for uid, own := range gone {
		own.kill()
		delete(k.pods, uid)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.ready = ready
	// Only now, with the Service in step, may anybody learn that a pod is ready.
	for _, pod := range listed.Items {
		if own := k.pods[pod.UID]; own != nil {
			problems = append(problems, own.report(k.api, pod))
		}
	}
	return errors.Join(problems...)
}

// outage kills every replica, and starts none until the function that it returns is called.
func (k *kubelet) outage(t *testing.T) (end func()) {
	set := func(down bool) {
		k.syncing.Lock()
		k.down = down
		k.syncing.Unlock()
		_ = k.sync() // what fails is tried again
	}
	set(true)
	require.Empty(t, k.replicas())
	t.Cleanup(func() { set(false) })
	return func() { set(false) }
}

// replicas are the servers that are ready.
func (k *kubelet) replicas() []*ownPod {
	k.mu.Lock()
	defer k.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(k.ready), func(p *ownPod) bool { return len(p.container().Ports) == 0 })
}

// running counts the pods, with those that are stopping.
func (k *kubelet) running() int {
	k.syncing.Lock()
	defer k.syncing.Unlock()
	return len(k.pods)
}

func (k *kubelet) logs() string {
	k.syncing.Lock()
	defer k.syncing.Unlock()
	tails := []string{tail(k.log.Name())}
	for _, own := range k.pods {
		tails = append(tails, tail(logOf(own.Name)))
	}
	return strings.Join(tails, "\n\n")
}
