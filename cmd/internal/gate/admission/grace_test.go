package admission_test

import (
	"context"
	"net/http"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/responder"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

const (
	uncached = "--cache-max-age=1ns"
	inGrace  = "admitted for the grace period"
)

func (s *fixture) cannotTell(request object) {
	s.t.Helper()
	s.denies("/validate", request, http.StatusServiceUnavailable)
}

func TestGracePeriod(t *testing.T) {
	s := newFixture(t).start(uncached, "--grace-period=1h")
	flaky, status := s.failingRegistry()
	image := s.Signed(flaky, "app:1")
	unseen := s.Signed(flaky, "app:2")
	request := create("Pod", pod(image.Pinned))
	assert.Empty(t, s.allows("/validate", request).Warnings)

	status.Store(http.StatusServiceUnavailable)
	assert.Regexp(t, inGrace+".*503 Service Unavailable", s.warning(request))
	s.awaitMetric(`images_total{endpoint="validate",status="grace"} 1`)
	s.cannotTell(create("Pod", pod(unseen.Pinned)))
	s.cannotTell(create("Pod", pod(flaky.Host+"/other@"+image.Digest.String())))

	status.Store(http.StatusForbidden)
	s.refuses(request, "access is denied")
	flaky.Close()
	assert.Contains(t, s.warning(request), inGrace)
}

func TestAStalePullSecretDoesNotHideAnOutage(t *testing.T) {
	s := newFixture(t)
	private := s.StartRegistry(testregistry.BasicAuth(gatetest.User, gatetest.Password))
	s.start(append(s.cluster(map[string]object{
		"team/secrets/stale": pullSecret(private.Host, "expired"),
		"team/secrets/good":  pullSecret(private.Host, gatetest.Password),
	}), uncached, "--grace-period=1h")...)
	request := podWith(s.Signed(private, "app:1").Pinned, "", "stale", "good")
	s.allows("/validate", request)
	private.Close()
	assert.Contains(t, s.warning(request), inGrace)
}

func TestGracePeriodIsOffByDefault(t *testing.T) {
	s := newFixture(t).start(uncached)
	request := create("Pod", pod(s.Signed(s.Registry, "app:1").Pinned))
	s.allows("/validate", request)
	s.Registry.Close()
	s.cannotTell(request)
}

func TestGraceCoversARegistryThatHangs(t *testing.T) {
	s := newFixture(t).start(uncached, "--grace-period=1h")
	var brake gatetest.Brake
	request := create("Pod", pod(s.Signed(s.StartRegistry(brake.Option()), "app:1").Pinned))
	s.allows("/validate", request)
	brake.Hold()
	defer brake.Release()
	assert.Contains(t, s.allows("/validate?timeout=200ms", request).Warnings[0], inGrace)
}

func TestGracePinsAPodToTheDigestThatItsTagLastHad(t *testing.T) {
	s := newFixture(t).start(uncached, "--grace-period=1h")
	flaky, status := s.failingRegistry()
	admit := func(image gatetest.Image) {
		s.pins(create("Pod", pod(image.Tagged)))
		s.review("/validate", create("Pod", pod(image.Pinned)))
	}
	admit(s.Signed(flaky, "app:1"))
	moved := s.Signed(flaky, "app:1")
	admit(moved)
	admit(s.Signed(flaky, "app:2"))
	movedToUnsigned := s.Unsigned(flaky, "app:2")
	admit(movedToUnsigned)
	deleted := s.Signed(flaky, "app:3")
	admit(deleted)
	status.Store(http.StatusNotFound)
	assert.Empty(t, s.pins(create("Pod", pod(deleted.Tagged))))

	status.Store(http.StatusServiceUnavailable)
	assert.Equal(t, moved.Pinned, s.pins(create("Pod", pod(moved.Tagged)))[firstOfPod])
	s.cannotTell(create("Pod", pod(moved.Tagged)))
	assert.Empty(t, s.pins(create("apps/Deployment", controller(moved.Tagged))))
	assert.Empty(t, s.pins(create("Pod", pod(movedToUnsigned.Tagged))))
	assert.Empty(t, s.pins(create("Pod", pod(deleted.Tagged))))
}

func TestWhatEndsGrace(t *testing.T) {
	for name, end := range map[string]func(*fixture, *atomic.Int32, object){
		"a change of policy, even if it is undone": func(s *fixture, _ *atomic.Int32, _ object) {
			s.Write("trustpolicy.json", gatetest.Policy("strict", "*", "*"))
			s.awaitMetric(`config_loads_total{source="policy"} 2`)
			s.Write("trustpolicy.json", gatetest.Policy("strict", s.Signer.Identity(), "*"))
			s.awaitMetric(`config_loads_total{source="policy"} 3`)
		},
		"a change of trust store": func(s *fixture, _ *atomic.Int32, _ object) {
			s.Write("truststore/x509/ca/signers/more.pem", pki.PEM(pki.Root("more").Cert))
			s.awaitMetric(`config_loads_total{source="policy"} 2`)
		},
		"a change of CRL": func(s *fixture, _ *atomic.Int32, _ object) {
			s.Write("given.crl", responder.List{Number: 2}.Sign(s.Signer.Root()))
			s.awaitMetric(`config_loads_total{source="crl"} 2`)
		},
		"a refusal": func(s *fixture, status *atomic.Int32, request object) {
			status.Store(http.StatusNotFound)
			s.refuses(request)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newFixture(t)
			crl := s.Write("given.crl", responder.List{Number: 1}.Sign(s.Signer.Root()))
			s.start(uncached, "--grace-period=1h", "--crl", crl)
			flaky, status := s.failingRegistry()
			request := create("Pod", pod(s.Signed(flaky, "app:1").Pinned))
			s.allows("/validate", request)
			end(s, status, request)
			status.Store(http.StatusServiceUnavailable)
			noCachedRefusal := func() bool { return s.review("/validate", request).Status.Code != http.StatusForbidden }
			require.Eventually(t, noCachedRefusal, gatetest.Patience, 100*time.Millisecond)
			s.cannotTell(request)
		})
	}
}

func TestGraceStaysWithThePolicyThatGaveIt(t *testing.T) {
	s := newFixture(t)
	file := s.Write("policy.strict.json", gatetest.Policy("strict", "x509.subject: C=US, ST=WA, O=Bank", "*"))
	s.start(append(s.namespaces(), uncached, "--grace-period=1h", "--named-policy", "strict="+file)...)
	flaky, status := s.failingRegistry()
	image := s.Signed(flaky, "app:1")
	s.allows("/validate", create("Pod", pod(image.Pinned)))

	status.Store(http.StatusServiceUnavailable)
	assert.Contains(t, s.warning(create("Pod", pod(image.Pinned))), inGrace)
	s.cannotTell(in("bank", create("Pod", pod(image.Pinned))))
}

func TestGatekeeperGetsNoGrace(t *testing.T) {
	s := newFixture(t).start(uncached, "--grace-period=1h")
	flaky, status := s.failingRegistry()
	image := s.Signed(flaky, "app:1")
	s.allows("/validate", create("Pod", pod(image.Pinned)))

	status.Store(http.StatusServiceUnavailable)
	_, reply := s.Ask("/gatekeeper", gatetest.JSON(object{
		"apiVersion": "externaldata.gatekeeper.sh/v1beta1",
		"kind":       "ProviderRequest",
		"request":    object{"keys": []string{image.Pinned}},
	}))
	assert.Regexp(t, `"error":".*503 Service Unavailable`, reply)
}

// newGate has the fixture's policy and a grace period.
func (s *fixture) newGate(cache *signet.Cache) *imagecheck.Gate {
	gate := imagecheck.New(imagecheck.Options{
		Registry: registry.NewClient(registry.Options{}),
		Cache:    cache,
		Grace:    imagecheck.GraceOptions{Period: time.Hour, Size: 8},
	})
	s.loadInto(gate)
	return gate
}

func (s *fixture) loadInto(gate *imagecheck.Gate) {
	loaded, err := policy.Load(s.Dir, policy.LoadOptions{})
	require.NoError(s.t, err)
	gate.SetPolicy("", loaded)
	gate.Revocation.Store(revocation.New(revocation.Options{}))
}

func (s *fixture) passes(gate *imagecheck.Gate, image gatetest.Image) bool {
	ctx, cancel := context.WithTimeout(s.t.Context(), gatetest.Patience)
	defer cancel()
	_, err := gate.NewBatch(ctx, imagecheck.Caller{Grace: true}).Verify(ctx, image.Pinned)
	return err == nil
}

func TestAScanEndsGraceButBeginsNone(t *testing.T) {
	s := newFixture(t)
	flaky, status := s.failingRegistry()
	kept := s.Signed(flaky, "app:1")
	withdrawn := s.Signed(flaky, "app:2")
	onlyScanned := s.Signed(flaky, "app:3")
	admitting := s.newGate(nil)
	scanning := admitting.Beside(imagecheck.Options{Registry: registry.NewClient(registry.Options{})})
	require.True(t, s.passes(admitting, kept))
	require.True(t, s.passes(admitting, withdrawn))
	require.True(t, s.passes(scanning, kept))
	require.True(t, s.passes(scanning, onlyScanned))
	status.Store(http.StatusNotFound)
	require.False(t, s.passes(scanning, withdrawn))

	status.Store(http.StatusServiceUnavailable)
	assert.True(t, s.passes(admitting, kept))
	assert.False(t, s.passes(admitting, withdrawn))
	assert.False(t, s.passes(admitting, onlyScanned))
}

func TestAPassKeepsNoReplacedCRLsInMemory(t *testing.T) {
	s := newFixture(t)
	gate := s.newGate(signet.NewCache(signet.CacheOptions{}))
	require.True(t, s.passes(gate, s.Signed(s.Registry, "app:1")))
	replaced := weak.Make(gate.Revocation.Load())
	s.loadInto(gate)
	freed := func() bool {
		runtime.GC()
		return replaced.Value() == nil
	}
	require.Eventually(t, freed, gatetest.Patience, 50*time.Millisecond)
	runtime.KeepAlive(gate)
}

func TestGraceRunsOut(t *testing.T) {
	s := newFixture(t).start(uncached, "--grace-period=300ms")
	flaky, status := s.failingRegistry()
	request := create("Pod", pod(s.Signed(flaky, "app:1").Pinned))
	s.allows("/validate", request)
	status.Store(http.StatusServiceUnavailable)
	refused := func() bool { return !s.review("/validate", request).Allowed }
	require.Eventually(t, refused, gatetest.Patience, 20*time.Millisecond)
}

func TestGraceEndsWithTheSignature(t *testing.T) {
	s := newFixture(t).start(uncached, "--grace-period=100h")
	flaky, status := s.failingRegistry()
	image := s.Unsigned(flaky, "app:1")
	s.Sign(image, s.Signer, signet.SignOptions{Expiry: 10 * time.Minute})
	request := create("Pod", pod(image.Pinned))
	s.allows("/validate", request)

	status.Store(http.StatusServiceUnavailable)
	_, rest, _ := strings.Cut(s.warning(request), "until ")
	until, _, _ := strings.Cut(rest, ",")
	end, err := time.Parse(time.RFC3339, until)
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now().Add(10*time.Minute), end, time.Minute)
}
