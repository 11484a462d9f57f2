package kubernetes

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	admission "k8s.io/api/admission/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// reviewOf makes a review of about 3 KiB, like that of a pod from a Deployment.
func reviewOf(image string) []byte {
	pod := &core.Pod{Spec: core.PodSpec{Containers: []core.Container{{Name: "app", Image: image}}}}
	pod.GenerateName = "web-5d9c7b8f6-"
	pod.Labels = map[string]string{"app.kubernetes.io/name": "web", "pod-template-hash": "5d9c7b8f6"}
	pod.OwnerReferences = []metav1.OwnerReference{
		{APIVersion: "apps/v1", Kind: "ReplicaSet", Name: "web-5d9c7b8f6", Controller: new(true)},
	}
	container := &pod.Spec.Containers[0]
	container.Resources.Requests = core.ResourceList{
		core.ResourceCPU:    resource.MustParse("100m"),
		core.ResourceMemory: resource.MustParse("128Mi"),
	}
	for i := range 15 {
		name := fmt.Sprint("setting-", i)
		container.Env = append(container.Env, core.EnvVar{Name: name, Value: "a value of ordinary length"})
		container.VolumeMounts = append(container.VolumeMounts, core.VolumeMount{Name: name, MountPath: "/etc/" + name})
		source := core.VolumeSource{Secret: &core.SecretVolumeSource{SecretName: name}}
		pod.Spec.Volumes = append(pod.Spec.Volumes, core.Volume{Name: name, VolumeSource: source})
	}
	return gatetest.JSON(admission.AdmissionReview{
		TypeMeta: metav1.TypeMeta{APIVersion: "admission.k8s.io/v1", Kind: "AdmissionReview"},
		Request: &admission.AdmissionRequest{
			UID: "705ab4f5-6393-11e8-b7cc-42010a800002", Kind: metav1.GroupVersionKind{Version: "v1", Kind: "Pod"},
			Namespace: "team", Operation: admission.Create, Object: runtime.RawExtension{Object: pod},
		},
	})
}

// inParallel does count things, width at a time, until the benchmark fails.
func inParallel(b *testing.B, count, width int, do func(i int)) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for range width {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < count && !b.Failed(); i = int(next.Add(1)) - 1 {
				do(i)
			}
		})
	}
	workers.Wait()
	require.False(b, b.Failed())
}

func admit(b *testing.B, server *gatetest.Server, review []byte) {
	if _, reply := server.Ask("/validate?timeout=30s", review); !strings.Contains(reply, `"allowed":true`) {
		b.Errorf("not admitted: %s", reply)
	}
}

// Target: at least 3,000 reviews a second, with p99 under 10 ms. The clients share the server's cores.
func BenchmarkAdmissionCached(b *testing.B) {
	const reviews, clients = 30_000, 8
	world := gatetest.NewWorld(b)
	server := world.Serve(newProcess(b).run, pki.Root("CA"))
	review := reviewOf(world.Signed(world.Registry, "app:1").Pinned)
	inParallel(b, 1000, clients, func(int) { admit(b, server, review) })
	var latencies []time.Duration
	for b.Loop() {
		round := make([]time.Duration, reviews)
		inParallel(b, reviews, clients, func(i int) {
			start := time.Now()
			admit(b, server, review)
			round[i] = time.Since(start)
		})
		latencies = append(latencies, round...)
	}
	slices.Sort(latencies)
	b.ReportMetric(float64(len(latencies))/b.Elapsed().Seconds(), "reviews/s")
	b.ReportMetric(latencies[len(latencies)*99/100].Seconds()*1000, "p99-ms")
}

// Target: 1,000 simultaneous pods of one image make the requests of one verification.
func BenchmarkAdmissionOneImage(b *testing.B) {
	const pods = 1000
	world := gatetest.NewWorld(b)
	built := newProcess(b)
	registry := world.StartRegistry(testregistry.Delay(50 * time.Millisecond))
	review := reviewOf(world.Signed(registry, "app:1").Pinned)
	requestsFor := func(pods int) int {
		server := world.Serve(built.run, pki.Root("CA"))
		defer server.Stop()
		defer server.Client.CloseIdleConnections()
		// With the connections made, the reviews arrive while the first is being verified.
		inParallel(b, pods, pods, func(int) { server.Ask("/healthz", nil) })
		registry.ResetRequests()
		inParallel(b, pods, pods, func(int) { admit(b, server, review) })
		return len(registry.Requests())
	}
	alone := requestsFor(1)
	together := 0
	for b.Loop() {
		together = max(together, requestsFor(pods))
	}
	b.ReportMetric(float64(alone), "requests/1-pod")
	b.ReportMetric(float64(together), "requests/1000-pods")
}

// Target: 10,000 distinct images stay under 150 MiB. Each has a chain of three certificates with RSA keys.
func BenchmarkAdmissionManyImages(b *testing.B) {
	const images, clients = 10_000, 16
	world := gatetest.NewWorld(b)
	built := newProcess(b)
	key := func() pki.Option { return pki.WithKey(pki.NewKey(pki.RSA2048)) }
	world.Signer = pki.Root("root", key()).Intermediate("issuer", key()).Leaf("ci", key())
	world.Write("truststore/x509/ca/signers/roots.pem", pki.PEM(world.Signer.Root().Cert))
	reviews := make([][]byte, images)
	inParallel(b, images, 4, func(i int) {
		reviews[i] = reviewOf(world.Signed(world.Registry, fmt.Sprintf("app%d:%d", i%1000, i)).Pinned)
	})
	var peak float64
	for b.Loop() {
		server := world.Serve(built.run, pki.Root("CA"), "--cache-max-age", "1h")
		inParallel(b, images, clients, func(i int) { admit(b, server, reviews[i]) })
		world.Registry.ResetRequests()
		inParallel(b, images, clients, func(i int) { admit(b, server, reviews[i]) })
		require.Empty(b, world.Registry.Requests(), "every verdict is still cached")
		peak = max(peak, built.peakMiB(b))
		server.Stop()
	}
	b.ReportMetric(peak, "peak-MiB")
}

// peakMiB asks Linux for the largest resident size that the process has had.
func (p *process) peakMiB(b *testing.B) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid.Load()))
	if err != nil {
		b.Skipf("cannot measure memory here: %v", err)
	}
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(line, &kibibytes)
	require.NoError(b, err)
	return kibibytes / 1024
}
