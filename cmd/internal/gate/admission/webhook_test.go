package admission_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

const (
	firstOfPod      = "/spec/containers/0/image"
	firstOfTemplate = "/spec/template" + firstOfPod
)

func TestValidate(t *testing.T) {
	s := newFixture(t).start()
	signed := s.Signed(s.Registry, "app:1")
	unsigned := s.Unsigned(s.Registry, "app:2")
	foreign := s.Unsigned(s.Registry, "app:3")
	s.Sign(foreign, s.Signer.Root().Leaf("intern"), signet.SignOptions{})

	assert.Empty(t, s.allows("/validate", create("Pod", pod(signed.Pinned, gatetest.Skipped+":latest"))).Warnings)
	s.refuses(create("Pod", pod(signed.Pinned, unsigned.Pinned)),
		`container "c1": the artifact is not signed`, unsigned.Pinned)
	s.refuses(create("Pod", pod(foreign.Pinned)), "not a trusted identity", "CN=intern")
	s.refuses(create("Pod", pod(signed.Tagged)), "the tag is not pinned")
	s.refuses(create("Pod", pod(signed.Name)), "app:latest was not found")
	s.refuses(create("Pod", pod(signed.Tagged+"@"+unsigned.Digest.String())), "not signed")
	s.refuses(create("Pod", pod("{{ .Values.image }}")), "malformed")
	s.refuses(create("Pod", pod("")), "malformed")
	s.refuses(with(create("Pod", pod(unsigned.Pinned)), "dryRun", true), "not signed")

	claims := object{"signet.verified": "true"}
	claiming := with(pod(unsigned.Pinned), "metadata", object{"annotations": claims, "labels": claims})
	s.refuses(create("Pod", claiming), "not signed")
	miscased := with(podSpec(unsigned.Pinned), "Containers", podSpec(signed.Pinned)["containers"])
	s.refuses(create("Pod", object{"spec": miscased}), "not signed")
}

func TestRepositoryOutsideThePolicyIsNotContacted(t *testing.T) {
	s := newFixture(t)
	s.Write("trustpolicy.json", gatetest.Policy("strict", s.Signer.Identity(), s.Registry.Host+"/app"))
	other := s.Signed(s.Registry, "other:1")
	s.start().Registry.ResetRequests()

	assert.Empty(t, s.pins(create("Pod", pod(other.Tagged))))
	s.refuses(create("Pod", pod(other.Tagged)), "no trust policy statement applies")
	s.refuses(create("Pod", pod(other.Pinned)), "no trust policy statement applies")
	assert.Empty(t, s.Registry.Requests())
}

func TestMutate(t *testing.T) {
	s := newFixture(t).start()
	app := s.Unsigned(s.Registry, "app:1")
	latest := s.Unsigned(s.Registry, "app:latest")

	assert.Equal(t, map[string]string{
		firstOfPod:                 app.Pinned,
		"/spec/containers/3/image": app.Name + "@" + latest.Digest.String(),
		"/spec/containers/4/image": app.Pinned,
	}, s.pins(create("Pod", pod(app.Tagged, app.Pinned, gatetest.Skipped+":1", app.Name, app.Tagged))))

	moved := s.Unsigned(s.Registry, "app:1")
	assert.Equal(t, moved.Pinned, s.pins(create("Pod", pod(app.Tagged)))[firstOfPod], "a tag is never cached")
}

func TestUpdates(t *testing.T) {
	s := newFixture(t).start()
	old := s.Unsigned(s.Registry, "old:1")
	signed := s.Signed(s.Registry, "app:1")
	s.Registry.ResetRequests()

	unchanged := update("Pod", pod(old.Tagged, old.Pinned), pod(old.Tagged, old.Pinned))
	assert.Empty(t, s.pins(unchanged))
	s.allows("/validate", unchanged)
	assert.Empty(t, s.Registry.Requests())

	assert.Equal(t, map[string]string{"/spec/containers/1/image": signed.Pinned},
		s.pins(update("Pod", pod(old.Tagged, old.Pinned), pod(old.Tagged, signed.Tagged))))
	s.allows("/validate", update("Pod", pod(old.Tagged, old.Pinned), pod(old.Tagged, signed.Pinned)))
	s.refuses(update("Pod", pod(old.Pinned, signed.Pinned), pod(old.Pinned, old.Pinned)),
		`container "c1"`, "not signed")
}

func TestApplyingAManifestAgain(t *testing.T) {
	s := newFixture(t).start()
	first := s.Signed(s.Registry, "app:1")
	moved := s.Signed(s.Registry, "app:1")

	assert.Equal(t, first.Pinned, s.pins(update("Pod", pod(first.Pinned), pod(first.Tagged)))[firstOfPod])
	reapplied := update("batch/Job", controller(first.Pinned), controller(first.Tagged))
	assert.Equal(t, first.Pinned, s.pins(reapplied)[firstOfTemplate])
	again := update("apps/Deployment", controller(first.Pinned), controller(first.Tagged))
	assert.Equal(t, moved.Pinned, s.pins(again)[firstOfTemplate])

	s.Registry.Close()
	kept := s.allows("/mutate", again)
	assert.Contains(t, string(kept.Patch), first.Pinned)
	assert.Contains(t, strings.Join(kept.Warnings, ""), "kept the earlier digest")
}

func TestReplicaSetOfADeploymentIsVerifiedButNotChanged(t *testing.T) {
	s := newFixture(t).start()
	signed := s.Signed(s.Registry, "app:1")
	unsigned := s.Unsigned(s.Registry, "app:2")
	owned := func(o object) object {
		return with(o, "metadata", object{"ownerReferences": []object{{"kind": "Deployment", "controller": true}}})
	}
	assert.Empty(t, s.pins(create("apps/ReplicaSet", owned(controller(signed.Tagged)))))
	s.allows("/validate", create("apps/ReplicaSet", owned(controller(signed.Tagged))))
	s.refuses(create("apps/ReplicaSet", owned(controller(unsigned.Tagged))), "not signed")
	s.refuses(create("apps/ReplicaSet", controller(signed.Tagged)), "not pinned")
	s.refuses(create("Pod", owned(pod(signed.Tagged))), "not pinned")
}

func TestWhatCannotBeReadIsRefused(t *testing.T) {
	s := newFixture(t).start()
	var many []string
	for i := range 257 {
		many = append(many, fmt.Sprint(gatetest.Skipped, ":", i))
	}
	for _, path := range []string{"/mutate", "/validate"} {
		s.denies(path, create("argoproj.io/Rollout", controller("x")), http.StatusForbidden, `kind "Rollout"`)
		s.denies(path, create("Pod", object{"spec": 7}), http.StatusForbidden, "cannot read the Pod")
		s.denies(path, create("Pod", pod(many...)), http.StatusForbidden, "limit of 256 images")
		s.allows(path, create("Pod", pod(many[1:]...)))
		long := pod(gatetest.Skipped, strings.Repeat("x", 128<<10))
		s.denies(path, create("Pod", long), http.StatusForbidden, "limit of 131072 bytes in all")
		s.allows(path, update("Pod", long, long))
	}
}

func TestAuditMode(t *testing.T) {
	s := newFixture(t).start("--mode", "audit")
	unsigned := s.Unsigned(s.Registry, "app:1")
	for cause, request := range map[string]object{
		"not signed": create("Pod", pod(unsigned.Pinned)),
		"not pinned": create("Pod", pod(unsigned.Tagged)),
		"Rollout":    create("argoproj.io/Rollout", nil),
	} {
		warnings := s.allows("/validate", request).Warnings
		require.Len(t, warnings, 1)
		assert.Contains(t, warnings[0], cause)
	}
	partly := s.allows("/mutate", create("Pod", pod(unsigned.Tagged, unsigned.Name+":missing")))
	assert.Contains(t, string(partly.Patch), unsigned.Pinned)
	s.awaitMetric(`requests_total{decision="audited",endpoint="validate"} 3`)
}

func TestFailuresThatThePolicyOnlyLogsAreWarnings(t *testing.T) {
	s := newFixture(t)
	s.Write("trustpolicy.json", gatetest.Policy("audit", "x509.subject: C=US, ST=WA, O=Other", "*"))
	warnings := s.start().allows("/validate", create("Pod", pod(s.Signed(s.Registry, "app:1").Pinned))).Warnings
	assert.Contains(t, strings.Join(warnings, ""), "not a trusted identity")
}

func TestAnswerAndLogAreBoundedAndEscaped(t *testing.T) {
	s := newFixture(t).start()
	odd := "a\n\x1b[2J\u202e" + strings.Repeat("é", 2000)
	var images []string
	for i := range 20 {
		images = append(images, fmt.Sprint(i, odd))
	}
	request := with(with(create("Pod", pod(images...)), "name", odd), "userInfo", object{"username": "ann"})
	message := s.review("/validate", request).Status.Message
	assert.Len(t, strings.Split(message, "\n"), 9)
	assert.Contains(t, message, "and 12 more")
	assert.Less(t, len(message), 16<<10)
	assert.False(t, strings.ContainsAny(message+s.Log(), "\x1b\u202e"))

	lines := strings.Split(strings.TrimSpace(s.Log()), "\n")
	var entry struct {
		Decision, Name, User string
		Images               []struct{ Status, Reason string }
	}
	require.NoError(t, json.Unmarshal([]byte(lines[len(lines)-1]), &entry))
	assert.Equal(t, []string{"denied", "ann"}, []string{entry.Decision, entry.User})
	assert.Less(t, len(entry.Name), 600)
	require.Len(t, entry.Images, 20)
	assert.Contains(t, entry.Images[0].Reason, `the reference "0a\n`)
	s.awaitMetric(`images_total{endpoint="validate",status="refused"} 20`)
}

func TestGatekeeper(t *testing.T) {
	s := newFixture(t).start()
	signed := s.Signed(s.Registry, "app:1")
	unsigned := s.Unsigned(s.Registry, "app:2")
	ask := func(kind string, keys any) string {
		status, reply := s.Ask("/gatekeeper", gatetest.JSON(object{
			"apiVersion": "externaldata.gatekeeper.sh/v1beta1",
			"kind":       kind,
			"request":    object{"keys": keys},
		}))
		require.Equal(t, http.StatusOK, status)
		return reply
	}
	assert.JSONEq(t, string(gatetest.JSON(object{
		"apiVersion": "externaldata.gatekeeper.sh/v1beta1", "kind": "ProviderResponse",
		"response": object{"idempotent": true, "items": []object{
			{"key": signed.Pinned, "value": signed.Pinned},
			{"key": signed.Tagged, "value": signed.Pinned},
			{"key": gatetest.Skipped, "value": gatetest.Skipped},
			{"key": unsigned.Tagged, "error": "the artifact is not signed; hint: sign it with: signet sign"},
		}},
	})), ask("ProviderRequest", []string{signed.Pinned, signed.Tagged, gatetest.Skipped, unsigned.Tagged}))
	assert.Contains(t, ask("Other", []string{}), `"systemError":"the request is not a ProviderRequest`)
	assert.Contains(t, ask("ProviderRequest", []int{1}), `"systemError":"cannot read the request`)
}
