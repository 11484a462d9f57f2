package admission_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// failingRegistry answers every request with the status that is stored, unless that is zero.
func (s *fixture) failingRegistry(options ...testregistry.Option) (*testregistry.Registry, *atomic.Int32) {
	var status atomic.Int32
	failing := testregistry.Middleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if code := int(status.Load()); code != 0 {
				w.Header().Set("Retry-After", "3600") // spares the test the retries
				w.WriteHeader(code)
				return
			}
			next.ServeHTTP(w, req)
		})
	})
	return s.StartRegistry(append(options, failing)...), &status
}

// warning is the one warning with which /validate admits a request.
func (s *fixture) warning(request object) string {
	s.t.Helper()
	warnings := s.allows("/validate", request).Warnings
	require.Len(s.t, warnings, 1)
	return warnings[0]
}

func templatesOf(images ...string) map[string]object {
	return map[string]object{
		"PodTemplate":           {"template": pod(images...)},
		"ReplicationController": controller(images...),
		"apps/Deployment":       controller(images...),
		"apps/ReplicaSet":       controller(images...),
		"apps/StatefulSet":      controller(images...),
		"apps/DaemonSet":        controller(images...),
		"batch/Job":             controller(images...),
		"batch/CronJob":         {"spec": object{"jobTemplate": controller(images...)}},
	}
}

func TestPinPods(t *testing.T) {
	s := newFixture(t).start("--pin", "pods")
	signed := s.Signed(s.Registry, "app:1")
	unsigned := s.Unsigned(s.Registry, "app:2")

	for kind, template := range templatesOf(signed.Tagged) {
		assert.Empty(t, s.pins(create(kind, template)), kind)
		assert.Empty(t, s.allows("/validate", create(kind, template)).Warnings, kind)
	}
	for kind, template := range templatesOf(unsigned.Tagged) {
		s.refuses(create(kind, template), "not signed")
	}
	assert.Equal(t, signed.Pinned, s.pins(create("Pod", pod(signed.Tagged)))[firstOfPod])
	s.refuses(create("Pod", pod(signed.Tagged)), "not pinned")

	spec := with(podSpec(unsigned.Tagged), "ephemeralContainers", []object{{"name": "debug", "image": signed.Tagged}})
	debugged := with(update("Pod", pod(unsigned.Tagged), object{"spec": spec}), "subResource", "ephemeralcontainers")
	assert.Equal(t, map[string]string{"/spec/ephemeralContainers/0/image": signed.Pinned}, s.pins(debugged))
	s.refuses(debugged, `ephemeral container "debug": the tag is not pinned`)
}

func TestPinPodsNeverBlocksAnUpdateThatChangesNoImage(t *testing.T) {
	s := newFixture(t).start("--pin", "pods")
	old := s.Unsigned(s.Registry, "app:1")
	s.Registry.ResetRequests()
	for kind, template := range with(object{"Pod": pod(old.Tagged)}, "apps/Deployment", controller(old.Tagged)) {
		assert.Empty(t, s.pins(update(kind, template, template)))
		s.allows("/validate", update(kind, template, template))
	}
	// What cannot change keeps the digest that it has.
	assert.Equal(t, old.Pinned, s.pins(update("Pod", pod(old.Pinned), pod(old.Tagged)))[firstOfPod])
	job := update("batch/Job", controller(old.Pinned), controller(old.Tagged))
	assert.Equal(t, old.Pinned, s.pins(job)[firstOfTemplate])
	assert.Empty(t, s.pins(update("apps/Deployment", controller(old.Pinned), controller(old.Tagged))))
	assert.Empty(t, s.Registry.Requests())
}

func TestPinNone(t *testing.T) {
	s := newFixture(t).start("--mode", "audit", "--pin", "none")
	signed := s.Signed(s.Registry, "app:1")
	unsigned := s.Unsigned(s.Registry, "app:2")

	assert.Empty(t, s.pins(create("Pod", pod(signed.Tagged))))
	assert.Empty(t, s.pins(create("batch/Job", controller(signed.Tagged))))
	assert.Empty(t, s.pins(update("Pod", pod(signed.Pinned), pod(signed.Tagged))))
	pinnedEarlier := update("batch/Job", controller(signed.Pinned), controller(signed.Tagged))
	assert.Equal(t, signed.Pinned, s.pins(pinnedEarlier)[firstOfTemplate], "the stored Job cannot change")
	assert.Empty(t, s.allows("/validate", create("Pod", pod(signed.Tagged))).Warnings)
	assert.Contains(t, s.warning(create("Pod", pod(unsigned.Tagged))), "not signed")

	s.start("--mode", "audit")
	assert.NotContains(t, s.warning(create("Pod", pod(signed.Tagged))), "webhook")
}

func TestATagThatDoesNotResolveIsLeftForValidate(t *testing.T) {
	s := newFixture(t).start()
	flaky, status := s.failingRegistry()
	image := s.Signed(flaky, "app:1")
	public := s.Signed(s.Registry, "app:1")

	missing := create("Pod", pod(public.Tagged, public.Name+":missing"))
	assert.Equal(t, map[string]string{firstOfPod: public.Pinned}, s.pins(missing))
	s.refuses(create("Pod", pod(public.Pinned, public.Name+":missing")), `container "c1"`, "not found")

	request := create("Pod", pod(image.Tagged))
	status.Store(http.StatusBadGateway)
	assert.Empty(t, s.pins(request))
	s.denies("/validate", request, http.StatusServiceUnavailable, "502 Bad Gateway")
	// The registry is back between the two phases.
	status.Store(0)
	s.refuses(request, "not pinned")
}

func TestADenialIsNotAnOutage(t *testing.T) {
	s := newFixture(t).start()
	forbidding, status := s.failingRegistry()
	images := map[string]gatetest.Image{
		"403 Forbidden":    s.Signed(forbidding, "app:1"),
		"401 Unauthorized": s.Signed(s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password)), "a:1"),
		"none (401":        s.Signed(s.StartRegistry(testregistry.BasicAuth(gatetest.User, gatetest.Password)), "a:1"),
	}
	status.Store(http.StatusForbidden)
	for cause, image := range images {
		s.refuses(create("Pod", pod(image.Tagged)), "access is denied", cause)
		s.refuses(create("Pod", pod(image.Pinned)), "access is denied", cause)
	}
}

func TestADenialIsNotFinalWhileThePullSecretCannotBeRead(t *testing.T) {
	s := newFixture(t)
	private := s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	s.start(s.cluster(map[string]object{"team/secrets/garbled": {"data": "not an object"}})...)
	request := podWith(s.Signed(private, "app:1").Pinned, "", "garbled")
	s.denies("/validate", request, http.StatusServiceUnavailable, "401 Unauthorized", `pull secret "garbled"`)
}

func TestPinPodsChecksEveryImageOfAPod(t *testing.T) {
	s := newFixture(t).start("--pin", "pods")
	signed := s.Signed(s.Registry, "app:1")
	unsigned := s.Unsigned(s.Registry, "app:2")
	withVolume := func(image string) object {
		volumes := []object{{"name": "data", "image": object{"reference": image}}}
		return create("Pod", object{"spec": with(podSpec(signed.Pinned), "volumes", volumes)})
	}
	assert.Equal(t, signed.Pinned, s.pins(withVolume(signed.Tagged))["/spec/volumes/0/image/reference"])
	s.refuses(withVolume(signed.Tagged), `volume "data": the tag is not pinned`)
	s.refuses(withVolume(unsigned.Pinned), "not signed")
	s.refuses(update("Pod", pod(signed.Pinned), pod(signed.Tagged)), "not pinned")
	s.refuses(update("Pod", pod(signed.Pinned), pod(unsigned.Pinned)), "not signed")
}

func deploymentWith(image, account string, secrets ...string) object {
	return create("apps/Deployment", object{"spec": object{"template": podWith(image, account, secrets...)["object"]}})
}

func TestAControllerMayComeBeforeItsPullSecret(t *testing.T) {
	for _, pin := range []string{"all", "pods"} {
		s := newFixture(t)
		private, status := s.failingRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
		s.start(append(s.cluster(map[string]object{
			"team/secrets/good":            pullSecret(private.Host, gatetest.Password),
			"team/secrets/stale":           pullSecret(private.Host, "expired"),
			"team/serviceaccounts/default": {},
			"team/serviceaccounts/builder": {"imagePullSecrets": []object{{"name": "later"}}},
		}), "--pin", pin)...)
		image := s.Signed(private, "app:1")
		unsigned := s.Unsigned(private, "app:2")

		for missing, request := range map[string]object{
			`pull secret "soon"`:     deploymentWith(image.Tagged, "", "soon"),
			`pull secret "later"`:    deploymentWith(image.Pinned, "builder"),
			`service account "soon"`: deploymentWith(image.Tagged, "soon"),
		} {
			assert.Empty(t, s.pins(request))
			warning := s.warning(request)
			assert.True(t, strings.HasPrefix(warning, "signet could not check this yet"), warning)
			assert.Contains(t, warning, missing)
		}
		s.awaitMetric(`images_total{endpoint="validate",status="deferred"} 3`)

		s.refuses(podWith(image.Tagged, "", "soon"), "access is denied")
		s.refuses(podWith(image.Pinned, "", "soon"), "access is denied")
		s.refuses(deploymentWith(image.Tagged, ""), "access is denied")
		s.refuses(deploymentWith(image.Tagged, "soon", "stale"), "access is denied")
		s.refuses(deploymentWith(unsigned.Pinned, "", "soon", "good"), "not signed")
		s.refuses(deploymentWith(s.Unsigned(s.Registry, "app:1").Pinned, "", "soon"), "not signed")
		// A registry may hide a repository from those who have no login.
		status.Store(http.StatusNotFound)
		assert.Contains(t, s.warning(deploymentWith(image.Tagged, "", "soon")), "could not check this yet")
		s.refuses(deploymentWith(image.Tagged, "", "good"), "not found")
		s.refuses(podWith(image.Tagged, "", "soon"), "not found")
		status.Store(http.StatusBadGateway)
		s.denies("/validate", deploymentWith(image.Pinned, "", "soon"), http.StatusServiceUnavailable, "502")
	}
}
