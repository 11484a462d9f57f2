package cluster

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	admission "k8s.io/api/admission/v1"
	core "k8s.io/api/core/v1"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// Each of these tests has its steps in a method, which TestUpgradeFromTheReleasedManifests runs to see them go wrong.

func TestServerSideApplyFollowsClientSideApply(t *testing.T) {
	require.NoError(t, enforcing(t).newTeam().applyClientSideThenServerSide())
}

func (n team) applyClientSideThenServerSide() error {
	manifest := n.manifest("Deployment", n.Signed(n.Registry, "app:1").Tagged)
	n.mustApply(manifest)
	_, err := n.apply(manifest, "--server-side")
	return err
}

func TestAnUnchangedManifestIsUnchanged(t *testing.T) {
	assert.Equal(t, "deployment.apps/web unchanged\n", enforcing(t).newTeam().applyTwice())
}

func (n team) applyTwice() string {
	manifest := n.manifest("Deployment", n.Signed(n.Registry, "app:1").Tagged)
	n.mustApply(manifest)
	return n.mustApply(manifest)
}

func TestRolloutRestartTakesTheNewDigest(t *testing.T) {
	assert.True(t, enforcing(t).newTeam().restartTakesNewDigest())
}

func (n team) restartTakesNewDigest() bool {
	old := n.Signed(n.Registry, "app:1")
	n.store("Deployment", "web", specOf(old.Tagged))
	require.Equal(n.t, []string{old.Pinned}, imagesOf(n.awaitPods(1)))
	pushed := n.Signed(n.Registry, "app:1")
	n.kubectl("-n", n.name, "rollout", "restart", "deployment/web")
	// The new pod never gets ready, so the old one stays.
	images := imagesOf(n.awaitPods(2))
	return images[0] == pushed.Pinned || images[1] == pushed.Pinned
}

func TestFluxSeesNoDriftWhenATagMoves(t *testing.T) {
	assert.Contains(t, enforcing(t).newTeam().reconcileAfterPush(), "/web unchanged")
}

func (n team) reconcileAfterPush() string {
	manifest := n.manifest("Deployment", n.Signed(n.Registry, "app:1").Tagged)
	require.Contains(n.t, n.run(manifest, "flux"), "/web created")
	n.Signed(n.Registry, "app:1")
	return n.run(manifest, "flux")
}

func (c *cluster) privateRegistry() *testregistry.Registry {
	return c.StartRegistry(testregistry.BasicAuth(gatetest.User, gatetest.Password))
}

func TestFluxInstallsADeploymentTogetherWithItsPullSecret(t *testing.T) {
	c := enforcing(t)
	private := c.privateRegistry()
	signed := c.Signed(private, "app:1")
	n := c.newTeam()
	require.NoError(t, n.firstInstall(private, signed))
	assert.Equal(t, []string{signed.Pinned}, imagesOf(n.awaitPods(1)))

	// No unsigned pod gets in that way.
	n = c.newTeam()
	unsigned := c.Unsigned(private, "app:2")
	assert.Contains(t, n.mustApply(n.manifest("Deployment", unsigned.Tagged, "login")), "will check its pods")
	n.mustApply(string(gatetest.JSON(n.loginSecret("login", private.Host, gatetest.Password))))
	c.awaitEvent(n.name, "FailedCreate", notSigned)
	n.awaitPods(0)
}

func (n team) firstInstall(private *testregistry.Registry, image gatetest.Image) error {
	secret := string(gatetest.JSON(n.loginSecret("login", private.Host, gatetest.Password)))
	_, err := n.try(secret+"\n"+n.manifest("Deployment", image.Tagged, "login"), "flux")
	return err
}

func TestALaterWebhookCanRewriteTheRegistry(t *testing.T) {
	c := enforcing(t)
	n := c.newTeam()
	signed := c.Signed(c.Registry, "app:1")
	c.Unsigned(c.Registry, "app:2")
	origin := n.rewriteFromEmptyRegistry()
	n.pod(origin+"/app:1").admitted(t, signed.Pinned)
	n.pod(origin+"/app:2").refused(t, http.StatusForbidden, notSigned)

	absent := n.pod(c.Registry.Host + "/app:3")
	absent.refused(t, http.StatusForbidden, `"verify.signet-oci.github.io" denied the request`)
	assert.ErrorContains(t, absent.err, "not found")
	assert.NotContains(t, absent.err.Error(), "not pinned")
}

// rewriteFromEmptyRegistry adds a webhook, called after Signet's, that replaces the host returned with the test's.
func (n team) rewriteFromEmptyRegistry() (origin string) {
	origin = n.StartRegistry().Host
	rewriter := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var review admission.AdmissionReview
		var pod core.Pod
		must(0, json.NewDecoder(r.Body).Decode(&review))
		must(0, json.Unmarshal(review.Request.Object.Raw, &pod))
		image := strings.Replace(pod.Spec.Containers[0].Image, origin, n.Registry.Host, 1)
		review.Response = &admission.AdmissionResponse{
			UID:       review.Request.UID,
			Allowed:   true,
			Warnings:  []string{"rewritten"},
			PatchType: new(admission.PatchTypeJSONPatch),
			Patch:     gatetest.JSON([]object{{"op": "replace", "path": "/spec/containers/0/image", "value": image}}),
		}
		_, _ = w.Write(gatetest.JSON(review))
	}))
	n.t.Cleanup(rewriter.Close)
	webhook := n.podWebhook("rewrite.example.com", rewriter.URL, pki.PEM(rewriter.Certificate()))
	n.create(mutatingPath, "zz-rewriter", webhook)
	eventually(n.t, func(t *assert.CollectT) { require.Contains(t, n.pod(gatetest.Skipped).warnings, "rewritten") })
	return origin
}

// podWebhook is the configuration of another's webhook, for the team's new pods.
func (n team) podWebhook(name, url string, ca []byte) object {
	return object{"webhooks": []object{{
		"name":                    name,
		"clientConfig":            object{"url": url, "caBundle": ca},
		"admissionReviewVersions": []string{"v1"},
		"sideEffects":             "None",
		"namespaceSelector":       object{"matchLabels": object{core.LabelMetadataName: n.name}},
		"rules": []object{{
			"operations": []string{"CREATE", "UPDATE"}, "apiGroups": []string{""},
			"apiVersions": []string{"v1"}, "resources": []string{"pods"},
		}},
	}}}
}

func TestARegistrysRefusalOfALoginIsReportedAsThat(t *testing.T) {
	enforcing(t).newTeam().podWithoutLogin().refused(t, http.StatusForbidden, "401 Unauthorized")
}

func (n team) podWithoutLogin() verdict { return n.pod(n.Signed(n.privateRegistry(), "app:1").Tagged) }

func TestAServiceAccountsPullSecretsServeOnlyPodsThatHaveNone(t *testing.T) {
	n := enforcing(t).newTeam()
	signed := n.imageThatOnlyTheAccountCanPull()
	for _, kind := range []string{"Pod", "Deployment"} {
		n.dryRun(kind, specOf(signed.Tagged, "wrong")).refused(t, http.StatusForbidden, "401 Unauthorized")
	}
	n.pod(signed.Tagged).admitted(t, signed.Pinned)
	assert.Empty(t, n.dryRun("Deployment", specOf(signed.Tagged)).admitted(t, signed.Tagged).warnings)
	n.dryRun("Pod", specOf(signed.Tagged, "right")).admitted(t, signed.Pinned)
}

// imageThatOnlyTheAccountCanPull makes the pull secrets "wrong" and "right", and gives the service account the second.
func (n team) imageThatOnlyTheAccountCanPull() gatetest.Image {
	private := n.privateRegistry()
	for name, password := range map[string]string{"wrong": "wrong", "right": gatetest.Password} {
		secret := n.loginSecret(name, private.Host, password)
		require.NoError(n.t, n.send(http.MethodPost, corePath(n.name, "secrets"), secret))
	}
	n.patch(corePath(n.name, "serviceaccounts/default"), object{"imagePullSecrets": []object{{"name": "right"}}})
	return n.Signed(private, "app:1")
}
