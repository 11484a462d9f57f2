package admission_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/kubetest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// putWithSecret makes a pod named after its namespace, and its pull secret.
func (s scanFixture) putWithSecret(namespace string, running object, name string, secret object) {
	running["spec"].(object)["imagePullSecrets"] = []object{{"name": name}}
	s.api.Put("/api/v1/namespaces/"+namespace+"/secrets/"+name, secret)
	s.put(namespace+"/"+namespace, running)
}

// published is the Events and reports of a namespace.
func (s scanFixture) published(namespace string) string {
	events := s.api.List("/api/v1/namespaces/" + namespace + "/events")
	reports := s.api.List("/apis/wgpolicyk8s.io/v1alpha2/namespaces/" + namespace + "/policyreports")
	require.NotEmpty(s.t, reports)
	return fmt.Sprint(events, reports)
}

func TestScanLendsNoPullSecret(t *testing.T) {
	s := newScanFixture(t)
	private := s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	image := s.Signed(private, "app:1")
	s.putWithSecret("a", runs(image), "good", pullSecret(private.Host, gatetest.Password))
	s.putWithSecret("b", runs(image), "good", pullSecret(private.Host, "expired"))
	s.put("c/c", runs(image))
	s.expect(map[string]string{"a": "verified", "b": "unavailable: .*denied", "c": "unavailable: .*denied"})
}

func TestScanNamesNoSecretOfAnotherNamespace(t *testing.T) {
	s := newScanFixture(t)
	private := s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	image := s.Signed(private, "app:1")
	s.putWithSecret("a", runs(image), "of-a", pullSecret(private.Host, "expired"))
	s.putWithSecret("b", runs(image), "of-b", pullSecret(private.Host, "expired"))
	s.put("c/c", runs(image))
	_, stdout, _ := s.scan("--publish")
	assert.Contains(t, stdout, "images:      0 verified, 0 skipped, 0 refused, 1 unavailable")
	assert.Contains(t, s.published("a"), "of-a")
	assert.Contains(t, s.published("b"), "of-b")
	assert.NotContains(t, s.published("b")+s.published("c"), "of-a")
}

func TestScanVerifiesOnceForCopiesOfALogin(t *testing.T) {
	s := newScanFixture(t)
	private := s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	closed := s.Signed(private, "app:1")
	open := s.Signed(s.Registry, "app:1")
	requestsWith := func(namespaces int) []int {
		for i := range namespaces {
			name := fmt.Sprint("n", i)
			s.putWithSecret(name, runs(closed), name, pullSecret(private.Host, gatetest.Password))
			s.putWithSecret(name+"-stale", runs(closed), "copy", pullSecret(private.Host, "expired"))
			s.putWithSecret(name+"-open", runs(open), name, pullSecret(private.Host, name))
		}
		private.ResetRequests()
		s.Registry.ResetRequests()
		s.scan()
		return []int{len(private.Requests()), len(s.Registry.Requests())}
	}
	few := requestsWith(1)
	for i, many := range requestsWith(10) {
		assert.Less(t, many, 2*few[i]) // requests that race may be cancelled, so the counts vary a little
	}
}

func TestScanPublishesPastANamespaceThatTakesNoEvents(t *testing.T) {
	s := newScanFixture(t)
	bad := s.Unsigned(s.Registry, "app:1")
	for i := range 30 {
		s.put(fmt.Sprint("full/p", i), runs(bad))
	}
	s.put("shop/p", runs(bad))
	s.api.Intercept(func(w http.ResponseWriter, req *http.Request) bool {
		overQuota := strings.Contains(req.URL.Path, "/full/events/")
		if overQuota {
			kubetest.Fail(w, http.StatusForbidden, "exceeded quota")
		}
		return overQuota
	})
	_, _, stderr := s.scan("--publish")
	assert.Contains(t, stderr, "exceeded quota")
	assert.Len(t, s.api.List("/api/v1/namespaces/shop/events"), 1)
}

// Kubernetes takes any text, of any length, for an owner's name and for an image.
func TestScanEscapesAndBoundsWhatAPodSays(t *testing.T) {
	s := newScanFixture(t)
	bad := s.Unsigned(s.Registry, "app:1")
	long := strings.Repeat("x", 100_000)
	s.put("odd-owner", ownedBy(runs(bad), "Job\x1b[2J", "a\n"+long))
	s.put("odd-image", runningPod(long, idOf(bad)))
	code, stdout, _ := s.scan("--publish", "--output=json")
	assert.Equal(t, 1, code)
	assert.Less(t, len(stdout), 20_000)
	assert.Less(t, len(s.published("team")), 20_000)
	assert.False(t, strings.ContainsAny(s.published("team"), "\x1b\n"))
}

func TestScanKeepsTheReportsOfWhatItLeavesOut(t *testing.T) {
	s := newScanFixture(t)
	s.put("p", runs(s.Unsigned(s.Registry, "app:1")))
	s.scan("--publish")
	s.scan("--publish", "--scan-exclude-namespace=team")
	assert.Len(t, s.api.List(allReports), 1)

	schedule := []string{"--scan-interval=1h", "--kube-namespace=signet-system", "--scan-exclude-namespace=team"}
	s.start(append(s.api.Flags(), schedule...)...).awaitMetric(`scan_pods{state="excluded"} 1`)
	assert.Empty(t, s.api.List(allReports), "no later scan would bring it up to date")
}
