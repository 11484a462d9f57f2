package admission_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/kubetest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

const (
	allReports = "/apis/wgpolicyk8s.io/v1alpha2/policyreports"
	scanLease  = "/apis/coordination.k8s.io/v1/namespaces/signet-system/leases/signet-admission-scan"
)

type scanFixture struct {
	*fixture
	api *kubetest.API
}

func newScanFixture(t *testing.T) scanFixture {
	s := scanFixture{fixture: newFixture(t), api: kubetest.Start(t)}
	t.Setenv("KUBECONFIG", s.api.Kubeconfig(nil))
	return s
}

func runningPod(image, imageID string) object {
	status := object{"name": "c0", "imageID": imageID, "state": object{"running": object{}}}
	return with(pod(image), "status", object{"phase": "Running", "containerStatuses": []object{status}})
}

func ownedBy(pod object, kind, name string) object {
	owner := object{"apiVersion": "apps/v1", "kind": kind, "name": name, "uid": "owner", "controller": true}
	labels := object{"pod-template-hash": "5d"}
	return with(pod, "metadata", object{"ownerReferences": []object{owner}, "labels": labels})
}

func idOf(image gatetest.Image) string { return image.Name + "@" + image.Digest.String() }

func runs(image gatetest.Image) object { return runningPod(image.Tagged, idOf(image)) }

// put takes a name as NAMESPACE/POD, or as POD in the namespace "team".
func (s scanFixture) put(name string, pod object) {
	namespace, name := filepath.Split(name)
	s.api.Put("/api/v1/namespaces/"+cmp.Or(namespace, "team/")+"pods/"+name, pod)
}

func (s scanFixture) command(args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = admission.Run(s.t.Context(), append([]string{"scan"}, args...), &out, &errs)
	return code, out.String(), errs.String()
}

func (s scanFixture) scan(args ...string) (code int, stdout, stderr string) {
	return s.command(append(args, "--config-dir", s.Dir)...)
}

// verdicts maps each "WORKLOAD CONTAINER" to its status and reason.
func (s scanFixture) verdicts(args ...string) map[string]string {
	s.t.Helper()
	type workload struct{ Name, Container string }
	var report struct {
		Results []struct {
			Status, Reason string
			Workloads      []workload
		}
		NotStarted []workload
	}
	_, stdout, stderr := s.scan(append(args, "--output=json")...)
	require.NoError(s.t, json.Unmarshal([]byte(stdout), &report), stderr)
	verdicts := map[string]string{}
	add := func(workloads []workload, verdict string) {
		for _, w := range workloads {
			verdicts[strings.TrimSuffix(w.Name+" "+w.Container, " c0")] = verdict
		}
	}
	for _, result := range report.Results {
		add(result.Workloads, result.Status+": "+result.Reason)
	}
	add(report.NotStarted, "not started")
	return verdicts
}

// expect takes a regular expression for each verdict.
func (s scanFixture) expect(want map[string]string, args ...string) {
	s.t.Helper()
	got := s.verdicts(args...)
	assert.Len(s.t, got, len(want))
	for name, pattern := range want {
		assert.Regexp(s.t, "^"+pattern, got[name], name)
	}
}

func (s scanFixture) index(tagged string, children ...gatetest.Image) gatetest.Image {
	repository, tag, _ := strings.Cut(tagged, ":")
	var listed []ocispec.Descriptor
	for _, child := range children {
		listed = append(listed, child.Descriptor)
	}
	index := gatetest.Image{Descriptor: s.Registry.PushIndex(repository, tag, listed...)}
	index.Name = s.Registry.Host + "/" + repository
	index.Tagged = index.Name + ":" + tag
	index.Pinned = index.Tagged + "@" + index.Digest.String()
	return index
}

func (s scanFixture) configOf(image gatetest.Image) string {
	path := "/v2" + strings.TrimPrefix(image.Name, s.Registry.Host) + "/manifests/" + image.Digest.String()
	var manifest ocispec.Manifest
	require.NoError(s.t, json.Unmarshal(s.Registry.Direct(http.MethodGet, path, "", nil).Body.Bytes(), &manifest))
	return manifest.Config.Digest.String()
}

func countContaining(lines []string, part string) int {
	return len(slices.DeleteFunc(lines, func(line string) bool { return !strings.Contains(line, part) }))
}

func TestScanSummary(t *testing.T) {
	s := newScanFixture(t)
	good := s.Signed(s.Registry, "good:1")
	bad := s.Unsigned(s.Registry, "bad:1")
	s.put("good", runs(good))
	s.put("new", pod(bad.Tagged))
	s.put("done", with(pod(bad.Tagged), "status", object{"phase": "Succeeded"}))
	s.put("kube-system/dns", runs(bad))
	code, stdout, _ := s.scan("--scan-exclude-namespace=kube-system")
	assert.Zero(t, code)
	assert.Contains(t, stdout, "not started")

	s.put("web-5d-a", ownedBy(runs(bad), "ReplicaSet", "web-5d"))
	s.put("web-5d-b", ownedBy(runningPod(bad.Tagged, "docker-pullable://"+idOf(bad)), "ReplicaSet", "web-5d"))
	s.put("web-5d-ab", runs(good))
	s.put("shop/db-0", ownedBy(runs(bad), "StatefulSet", "db"))
	code, stdout, stderr := s.scan("--scan-exclude-namespace=kube-system")
	assert.Equal(t, 1, code)
	assert.Empty(t, stderr)
	assert.Equal(t, fmt.Sprintf(`refused  %s
  the artifact is not signed
  hint: sign it with: signet sign
  in StatefulSet shop/db (1 pod), c0: %[2]s
  in Deployment team/web (2 pods), c0: %[2]s

not started
  no node reports an image for these yet, so they were not checked
  in Pod team/new (1 pod), c0: %[2]s

images:      1 verified, 0 skipped, 1 refused, 0 unavailable
containers:  2 verified, 0 skipped, 3 refused, 0 unavailable, 1 not started
pods:        6 scanned; left out: 1 finished, 1 in excluded namespaces
`, idOf(bad), bad.Tagged), stdout)
	assert.Zero(t, countContaining(s.api.Requests(), "PATCH"))

	s.expect(map[string]string{"db": "refused"}, "-n", "shop", "-n", "shop")
}

func TestScanOfANamespaceThatDoesNotExist(t *testing.T) {
	s := newScanFixture(t)
	s.api.Put("/api/v1/namespaces/empty", object{})
	code, _, stderr := s.scan("-n", "empty")
	assert.Zero(t, code)
	assert.Contains(t, stderr, `"empty" has no pods`)
	code, stdout, stderr := s.scan("-n", "empty", "-n", "typo")
	assert.Equal(t, 2, code)
	assert.Empty(t, stdout)
	assert.Contains(t, stderr, `"typo" does not exist`)
}

func TestScanOfARunningPodWithoutStatuses(t *testing.T) {
	s := newScanFixture(t)
	bad := s.Unsigned(s.Registry, "app:1")
	for _, phase := range []string{"Pending", "Running", "Unknown"} {
		s.put(strings.ToLower(phase), with(pod(bad.Pinned), "status", object{"phase": phase}))
	}
	s.expect(map[string]string{"pending": "not started", "running": "unavailable", "unknown": "unavailable"})
}

func TestScanWarnsOfAShortNameThatAdmissionReadsOtherwise(t *testing.T) {
	s := newScanFixture(t)
	good := s.Signed(s.Registry, "app:1")
	short := runningPod("app:1", idOf(good))
	kubetest.Field(short, "status", "containerStatuses").([]object)[0]["containerID"] = "cri-o://1"
	s.put("full", runs(good))
	s.put("short", short)
	s.Write("trustpolicy.json", gatetest.Policy("strict", s.Signer.Identity(), good.Name))
	code, stdout, _ := s.scan()
	assert.Zero(t, code)
	assert.Regexp(t, "warning: .*docker.io/library/app.*\n  in Pod team/short", stdout)
	assert.Contains(t, stdout, "images:      1 verified")
}

func TestScanJudgesWhatTheNodeRuns(t *testing.T) {
	s := newScanFixture(t)
	old := s.Unsigned(s.Registry, "app:1")
	good := s.Signed(s.Registry, "app:1")
	platform := s.Unsigned(s.Registry, "app:amd")
	other := s.Unsigned(s.Registry, "app:arm")
	unsignedIndex := s.index("app:unsigned", platform)
	wider := s.index("app:wider", platform, old)
	index := s.index("app:multi", platform, other)
	s.Sign(index, s.Signer, signet.SignOptions{})
	staged := s.Signed(s.Registry, "staging:1")
	unsigned := "refused: the artifact is not signed"

	want := map[string]string{}
	for name, c := range map[string]struct{ image, imageID, want string }{
		"containerd":       {good.Tagged, idOf(good), "verified"},
		"docker":           {good.Tagged, "docker-pullable://" + idOf(good), "verified"},
		"tag-moved":        {good.Tagged, idOf(old), unsigned},
		"spec-changed":     {good.Pinned, idOf(old), unsigned},
		"index":            {index.Tagged, idOf(index), "verified"},
		"platform":         {index.Pinned, idOf(platform), "verified"},
		"platform-by-tag":  {index.Tagged, idOf(other), "verified"},
		"platform-alone":   {platform.Tagged, idOf(platform), unsigned},
		"unsigned-index":   {unsignedIndex.Tagged, idOf(platform), unsigned},
		"not-in-index":     {index.Pinned, idOf(old), unsigned},
		"same-content":     {index.Pinned, idOf(unsignedIndex), "verified"},
		"more-content":     {index.Pinned, idOf(wider), unsigned},
		"alias":            {good.Tagged, "localhost:1/other@" + good.Digest.String(), "verified"},
		"skipped-alias":    {old.Pinned, gatetest.Skipped + "@" + old.Digest.String(), unsigned},
		"signed-elsewhere": {good.Tagged, idOf(staged), "refused"},
		"skipped":          {gatetest.Skipped + ":1", s.configOf(old), "skipped"},
		"local-id":         {good.Tagged, s.configOf(good), "verified"},
		"local-docker":     {index.Tagged, "docker://" + s.configOf(other), "verified"},
		"local-hex":        {platform.Tagged, strings.TrimPrefix(s.configOf(platform), "sha256:"), unsigned},
		"local-index":      {index.Tagged, "docker://" + index.Digest.String(), "verified"},
		"local-other":      {good.Tagged, s.configOf(old), "unavailable: the node reports only a local image ID"},
		"no-id":            {good.Pinned, "", "unavailable: the node reports no digest"},
		"odd-id":           {good.Pinned, "what?", "unavailable: the node reports no digest"},
		"odd-name":         {"UPPER\x1b", idOf(good), "refused"},
	} {
		s.put(name, runningPod(c.image, c.imageID))
		want[name] = c.want
	}
	s.expect(want)
	for _, format := range []string{"text", "json"} {
		_, stdout, _ := s.scan("-o", format)
		assert.NotContains(t, stdout, "\x1b")
	}

	s.Write("trustpolicy.json", gatetest.JSON(object{
		"version": "signet/1",
		"revoked": object{"artifacts": []string{platform.Digest.String()}},
		"trustPolicies": []object{{
			"name": "all", "registryScopes": []string{s.Registry.Host + "/app"},
			"signatureVerification": object{"level": "strict"},
			"trustStores":           []string{"ca:signers"}, "trustedIdentities": []string{"*"},
		}},
	}))
	got := s.verdicts()
	assert.Contains(t, got["platform"], "revoked")
	assert.Contains(t, got["skipped"], "refused")
}

func TestScanReadsEveryKindOfContainer(t *testing.T) {
	s := newScanFixture(t)
	good := s.Signed(s.Registry, "app:1")
	bad := s.Unsigned(s.Registry, "app:2")
	named := func(name, key, value string) object { return object{"name": name, key: value} }
	volume := func(name, image string) object { return object{"name": name, "image": object{"reference": image}} }
	mount := object{"name": "reported", "volumeStatus": object{"image": object{"imageRef": idOf(bad)}}}
	s.put("p", object{
		"spec": object{
			"containers":          []object{named("c0", "image", good.Tagged), named("late", "image", good.Tagged)},
			"initContainers":      []object{named("init", "image", good.Tagged)},
			"ephemeralContainers": []object{named("debug", "image", "app:1")},
			"volumes": []object{
				volume("reported", good.Tagged), volume("pinned", good.Pinned), volume("tag", good.Tagged),
				{"name": "x"},
			},
		},
		"status": object{
			"containerStatuses": []object{
				named("late", "imageID", ""), with(named("c0", "imageID", idOf(good)), "volumeMounts", []object{mount}),
			},
			"initContainerStatuses": []object{named("init", "imageID", idOf(bad))},
			"ephemeralContainerStatuses": []object{
				with(named("debug", "imageID", idOf(good)), "containerID", "cri-o://1"),
			},
		},
	})
	// Docker Hub, which the short name would otherwise mean, is not covered and so never asked.
	s.Write("trustpolicy.json", gatetest.Policy("strict", s.Signer.Identity(), good.Name))
	s.expect(map[string]string{
		"p": "verified", "p late": "not started", "p init": "refused", "p debug": "verified",
		"p volume reported": "refused", "p volume pinned": "verified", "p volume tag": "unavailable",
	})
}

func TestScanUsesPoliciesAndSecretsOfNamespaces(t *testing.T) {
	s := newScanFixture(t)
	private := s.StartRegistry(testregistry.BearerAuth(gatetest.User, gatetest.Password))
	image := s.Signed(private, "app:1")
	withSecret := func(image gatetest.Image, name string) object {
		running := runs(image)
		running["spec"].(object)["imagePullSecrets"] = []object{{"name": name}}
		return running
	}
	for namespace, policy := range map[string]string{"team": "", "strict": "strict", "typo": "typo"} {
		labels := object{"signet/policy": policy}
		if policy == "" {
			labels = nil
		}
		s.api.Put("/api/v1/namespaces/"+namespace, object{"metadata": object{"labels": labels}})
		s.api.Put("/api/v1/namespaces/"+namespace+"/secrets/good", pullSecret(private.Host, gatetest.Password))
		s.put(namespace+"/in-"+namespace, withSecret(image, "good"))
	}
	s.api.Put("/api/v1/namespaces/team/secrets/stale", pullSecret(private.Host, "expired"))
	s.put("a-stale", withSecret(image, "stale"))
	s.put("no-secret", runs(s.Signed(private, "app:2")))
	s.put("unreadable/lost", runs(image))
	strict := s.Write("strict.json", gatetest.Policy("strict", "x509.subject: C=US, ST=WA, O=Other", "*"))
	s.expect(map[string]string{
		"in-team":   "verified",
		"a-stale":   "unavailable: .*denied",
		"in-strict": "refused: .*trusted identity",
		"in-typo":   "refused: .*names no policy",
		"no-secret": "unavailable: .*denied",
		"lost":      "unavailable: cannot read the labels",
	}, "--named-policy=strict="+strict)
}

func TestScanPagesAndVerifiesOnce(t *testing.T) {
	s := newScanFixture(t)
	image := s.Signed(s.Registry, "app:1")
	s.put("one", runs(image))
	s.Registry.ResetRequests()
	s.scan()
	forOne := len(s.Registry.Requests())

	for i := range 600 {
		s.put(fmt.Sprintf("n%d/p%d", i%7, i), runningPod(fmt.Sprint(image.Name, ":", i%5), idOf(image)))
	}
	var expiries atomic.Int32
	expiries.Store(1)
	s.api.Intercept(func(w http.ResponseWriter, req *http.Request) bool {
		expired := req.URL.Query().Has("continue") && expiries.Add(-1) >= 0
		if expired {
			kubetest.Fail(w, http.StatusGone, "too old")
		}
		return expired
	})
	s.Registry.ResetRequests()
	_, stdout, _ := s.scan()
	assert.Contains(t, stdout, "containers:  601 verified")
	assert.Len(t, s.Registry.Requests(), forOne)

	expiries.Store(100)
	code, stdout, stderr := s.scan()
	assert.Equal(t, 3, code)
	assert.Empty(t, stdout)
	assert.Contains(t, stderr, "cannot list the pods")
}

func TestScanGivesUpOnADeadRegistry(t *testing.T) {
	s := newScanFixture(t)
	for i := range 60 {
		s.put(fmt.Sprint("p", i), runningPod("localhost:1/app", fmt.Sprintf("localhost:1/app@sha256:%064x", i)))
	}
	s.put("z", runs(s.Signed(s.Registry, "app:1")))
	code, stdout, _ := s.scan("--scan-concurrency=20")
	assert.Equal(t, 3, code)
	assert.Contains(t, stdout, "was not asked")
	assert.NotContains(t, stdout, "last failure", "that may be another namespace's")
	assert.Contains(t, stdout, "images:      1 verified, 0 skipped, 0 refused, 60 unavailable")
}

func TestScanPublishes(t *testing.T) {
	s := newScanFixture(t)
	good := s.Signed(s.Registry, "app:1")
	bad := s.Unsigned(s.Registry, "app:2")
	s.put("shop/web-5d-a", ownedBy(runs(s.Unsigned(s.Registry, "rare:1")), "ReplicaSet", "web-5d"))
	s.put("shop/good", runs(good))
	for i := range 2010 {
		s.put(fmt.Sprint("p", i), runs(bad))
	}
	const theirs = "/apis/wgpolicyk8s.io/v1alpha2/namespaces/shop/policyreports/theirs"
	s.api.Put(theirs, object{})
	s.api.Intercept(func(w http.ResponseWriter, req *http.Request) bool {
		absent := strings.Contains(req.URL.Path, "openreports")
		if absent {
			http.NotFound(w, req)
		}
		return absent
	})
	for range 2 {
		code, _, stderr := s.scan("--publish")
		assert.Equal(t, 1, code)
		assert.Equal(t, "signet-admission: 1911 failures got no Event: the limit is 100 a scan\n", stderr)
	}
	events := s.api.List("/api/v1/events")
	require.Len(t, events, 100)
	assert.Equal(t, "uid-web-5d-a", kubetest.Field(events[0], "involvedObject", "uid"))
	assert.Equal(t, "ImageRefused", events[0]["reason"])
	assert.Contains(t, events[0]["message"], "Deployment shop/web")

	reports := s.api.List(allReports)
	require.Len(t, reports, 12)
	assert.Equal(t, object{"pass": 1.0, "fail": 1.0, "warn": 0.0, "error": 0.0, "skip": 0.0}, reports[0]["summary"])
	assert.Equal(t, "Deployment", kubetest.Field(reports[0], "results", 0, "resources", 0, "kind"))
	assert.Equal(t, "prod", kubetest.Field(reports[0], "results", 0, "rule"))
	assert.Contains(t, kubetest.Field(reports[3], "results", 199, "message"), "11 more results are left out")
	assert.Equal(t, 11, countContaining(s.api.Requests(), "PATCH /apis/wgpolicy"), "unchanged reports are not written")

	s.scan("--publish", "--scan-events=false", "-n", "shop")
	assert.Len(t, s.api.List(allReports), 12)
	for i := range 2010 {
		s.api.Delete(fmt.Sprint("/api/v1/namespaces/team/pods/p", i))
	}
	s.scan("--publish", "--scan-events=false")
	assert.Len(t, s.api.List(allReports), 2)
	assert.NotNil(t, s.api.Get(theirs))

	s.api.Delete("/api/v1/namespaces/shop/pods/web-5d-a")
	s.api.Intercept(func(w http.ResponseWriter, req *http.Request) bool {
		if req.Method == http.MethodPatch {
			kubetest.Fail(w, http.StatusForbidden, "no role allows that")
		}
		return req.Method == http.MethodPatch
	})
	code, stdout, stderr := s.scan("--publish", "-n", "shop")
	assert.Equal(t, 3, code)
	assert.Contains(t, stdout, "1 verified")
	assert.Contains(t, stderr, "cannot write the policyreports")
}

func TestScheduledScan(t *testing.T) {
	s := newScanFixture(t)
	var brake gatetest.Brake
	slow := s.StartRegistry(brake.On(func(req *http.Request) bool { return strings.Contains(req.URL.Path, "/held/") }))
	s.put("bad", runs(s.Unsigned(slow, "held:1")))
	live := s.Signed(slow, "live:1")
	flags := append(s.api.Flags(), "--scan-interval=1h", "--kube-namespace=signet-system", "--concurrency=1")
	holder := func() any { return kubetest.Field(s.api.Get(scanLease), "spec", "holderIdentity") }
	listings := func() int { return countContaining(s.api.Requests(), "GET /api/v1/pods") }

	brake.Hold()
	first := s.start(flags...).Server
	require.Eventually(t, func() bool { return listings() == 1 }, gatetest.Patience, 5*time.Millisecond)
	assert.NotEmpty(t, holder())
	s.allows("/validate", create("Pod", pod(live.Pinned)))
	s.awaitMetric("scan_failed 0")
	assert.Zero(t, first.Stop())
	assert.Empty(t, holder(), "a replica that stops hands the scan on")

	brake.Release()
	s.start(flags...).awaitMetric(`scan_images{status="refused"} 1`)
	assert.Contains(t, s.Log(), `"msg":"running image"`)
	assert.Len(t, s.api.List("/api/v1/events"), 1)
	require.Eventually(t, func() bool { return holder() == "" }, gatetest.Patience, 5*time.Millisecond)

	s.start(flags...).awaitMetric(`scan_containers{status="refused"} 1`)
	assert.Equal(t, 2, listings(), "a new replica repeats no scan")
}

func TestScanThroughTheServer(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the server runs on Linux")
	}
	s := newScanFixture(t)
	s.put("bad", runs(s.Unsigned(s.Registry, "app:1")))
	s.put("kube-system/dns", runs(s.Signed(s.Registry, "app:2")))
	socket := filepath.Join(t.TempDir(), "s")
	t.Setenv("SIGNET_SCAN_SOCKET", socket)
	left, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	require.NoError(t, err)
	left.SetUnlinkOnClose(false)
	require.NoError(t, left.Close())
	code, _, stderr := s.command()
	assert.Equal(t, 3, code)
	assert.Contains(t, stderr, "the server gave no report")

	s.start(append(s.api.Flags(), "--scan-exclude-namespace=kube-system")...)
	var stdout string
	require.Eventually(t, func() bool {
		code, stdout, _ = s.command()
		return code == 1
	}, gatetest.Patience, 5*time.Millisecond)
	_, direct, stderr := s.scan("--scan-socket=", "--scan-exclude-namespace=kube-system")
	assert.Equal(t, direct, stdout)
	assert.Empty(t, stderr)
	info, err := os.Stat(socket)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())

	s.api.Put("/api/v1/namespaces/empty", object{})
	code, stdout, stderr = s.command("-n", "kube-system", "-n", "empty", "-o", "json")
	assert.Zero(t, code)
	assert.True(t, json.Valid([]byte(stdout)))
	assert.Contains(t, stdout, `"status":"verified"`)
	assert.Contains(t, stderr, "empty")
	code, _, stderr = s.scan()
	assert.Equal(t, 2, code)
	assert.Contains(t, stderr, "--config-dir cannot change")
}

func TestScanCommandLine(t *testing.T) {
	s := newScanFixture(t)
	for cause, args := range map[string]string{
		"text or json":        "-o yaml",
		"unknown flag":        "--listen=:1",
		"unexpected argument": "shop",
		"once for each":       "-n a,b",
		"both to be scanned":  "-n a --scan-exclude-namespace=a",
		"at least 1":          "--scan-concurrency=0",
		"cannot read the":     "--kubeconfig=missing",
		"missing.crl":         "--crl=missing.crl",
	} {
		code, _, stderr := s.scan(strings.Fields(args)...)
		assert.Equal(t, 2, code, cause)
		assert.Contains(t, stderr, cause)
	}
	code, stdout, _ := s.command("--help")
	assert.Zero(t, code)
	assert.Contains(t, stdout, "--kubeconfig")

	s.start(append(s.api.Flags(), "--scan-lease=x", "--scan-events=false")...)
	for _, flag := range []string{"--scan-lease", "--scan-events"} {
		assert.Contains(t, s.Log(), flag+" has no effect")
	}

	s.api.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		kubetest.Fail(w, http.StatusForbidden, "no role allows that")
		return true
	})
	code, _, stderr := s.scan()
	assert.Equal(t, 2, code)
	assert.Contains(t, stderr, "no role allows that")
}

func TestScanShowsWhatThePolicyOnlyLogs(t *testing.T) {
	s := newScanFixture(t)
	s.put("p", runs(s.Signed(s.Registry, "app:1")))
	s.Write("trustpolicy.json", gatetest.Policy("audit", "x509.subject: C=US, ST=WA, O=Other", "*"))
	code, stdout, _ := s.scan("--publish")
	assert.Zero(t, code)
	assert.Regexp(t, "^verified .*\n  warning: .*trusted identity", stdout)
	for _, reports := range []string{allReports, "/apis/openreports.io/v1alpha1/reports"} {
		assert.Equal(t, "warn", kubetest.Field(s.api.List(reports)[0], "results", 0, "result"))
	}
}

func TestScanRefusesRevokedDigestsInSkippedRepositories(t *testing.T) {
	s := newScanFixture(t)
	revoked := fmt.Sprintf("%s@sha256:%064d", gatetest.Skipped, 1)
	other := fmt.Sprintf("%s@sha256:%064d", gatetest.Skipped, 2)
	s.put("on-node", runningPod(gatetest.Skipped, revoked))
	s.put("in-spec", runningPod(revoked, other))
	s.put("neither", runningPod(gatetest.Skipped, other))
	s.Write("trustpolicy.json", gatetest.JSON(object{
		"version": "signet/1",
		"revoked": object{"artifacts": []string{strings.TrimPrefix(revoked, gatetest.Skipped+"@")}},
		"trustPolicies": []object{{
			"name": "all", "registryScopes": []string{gatetest.Skipped},
			"signatureVerification": object{"level": "skip"},
		}},
	}))
	s.expect(map[string]string{"on-node": "refused: .*revoked", "in-spec": "refused: .*revoked", "neither": "skipped"})
}

func TestNoPullSecretsWithAnAPIThatNothingUses(t *testing.T) {
	s := newScanFixture(t)
	flags := append(s.api.Flags(), "--no-pull-secrets")
	var stderr strings.Builder
	code := admission.Run(t.Context(), append([]string{"--tls-cert=c", "--tls-key=k"}, flags...), &stderr, &stderr)
	assert.Equal(t, 2, code)
	assert.Contains(t, stderr.String(), "give either --no-pull-secrets or the --kube flags")
	s.start(append(flags, "--scan-interval=1h", "--kube-namespace=signet-system")...).awaitMetric("scan_failed 0")
}
