package servingcert

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/testkit/kubetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

type object = kubetest.Object

const (
	host         = "signet.system.svc"
	secretPath   = "/api/v1/namespaces/system/secrets/ca"
	webhooksPath = "/apis/admissionregistration.k8s.io/v1/mutatingwebhookconfigurations/signet"
	providerPath = "/apis/externaldata.gatekeeper.sh/v1beta1/providers/signet"
)

type cluster struct {
	*kubetest.API
	t *testing.T
}

func newCluster(t *testing.T) cluster {
	c := cluster{API: kubetest.Start(t), t: t}
	c.applyWebhooks(nil)
	c.Put(providerPath, object{"spec": object{"url": "https://" + host + ":443/gatekeeper", "timeout": 3}})
	return c
}

func (c cluster) applyWebhooks(bundle []byte) {
	client := object{"service": object{"name": "signet", "namespace": "system", "port": 443}, "caBundle": bundle}
	c.Put(webhooksPath, object{"webhooks": []object{
		{"name": "a", "clientConfig": client, "failurePolicy": "Fail"}, {"name": "b", "clientConfig": client},
	}})
}

// replica settles at once, so that each pass is one step.
func (c cluster) replica(names ...string) *Keeper {
	api, err := kubeapi.New(kubeapi.Config{Server: c.URL, TokenFile: c.TokenFile, CAFile: c.CAFile})
	require.NoError(c.t, err)
	k, err := New(Options{
		API:    api,
		Secret: kubeapi.Secrets.Named("system", "ca"),
		Targets: []kubeapi.Ref{
			kubeapi.MutatingWebhooks.Named("", "signet"),
			kubeapi.ValidatingWebhooks.Named("", "absent"),
			kubeapi.GatekeeperProviders.Named("", "signet"),
		},
		Names:    append(names, host),
		Lifetime: 24 * time.Hour,
		Logger:   slog.New(slog.DiscardHandler),
		Report:   func(time.Time, error) {},
	})
	require.NoError(c.t, err)
	k.settle = 0
	return k
}

func (c cluster) pass(replicas ...*Keeper) {
	c.t.Helper()
	for _, k := range replicas {
		require.NoError(c.t, k.pass(c.t.Context()))
	}
}

func (c cluster) bytesAt(path string, steps ...any) []byte {
	encoded, _ := kubetest.Field(c.Get(path), steps...).(string)
	data, err := base64.StdEncoding.DecodeString(encoded)
	assert.NoError(c.t, err)
	return data
}

func (c cluster) bundles() [][]byte {
	return [][]byte{
		c.bytesAt(webhooksPath, "webhooks", 0, "clientConfig", "caBundle"),
		c.bytesAt(webhooksPath, "webhooks", 1, "clientConfig", "caBundle"),
		c.bytesAt(providerPath, "spec", "caBundle"),
	}
}

// accepts reports whether every caller would accept what the replica serves.
func (c cluster) accepts(k *Keeper) bool {
	served, _ := k.Certificate(nil)
	for _, bundle := range c.bundles() {
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(bundle)
		if _, err := served.Leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: host}); err != nil {
			return false
		}
	}
	return true
}

func (c cluster) setKey(key string, value []byte) {
	stored := c.Get(secretPath)
	stored["data"].(object)[key] = value
	c.Put(secretPath, stored)
}

// endOverlap makes the time of the retiring CAs run out, and returns how much they had left.
func (c cluster) endOverlap() (left time.Duration) {
	var retiring []retiringCA
	require.NoError(c.t, json.Unmarshal(c.bytesAt(secretPath, "data", retiringKey), &retiring))
	for i := range retiring {
		left = time.Until(retiring[i].Until)
		retiring[i].Until = time.Now().Add(-time.Second)
	}
	data, err := json.Marshal(retiring)
	require.NoError(c.t, err)
	c.setKey(retiringKey, data)
	return left
}

func (c cluster) refuse(method, resource string) {
	c.Intercept(func(w http.ResponseWriter, req *http.Request) bool {
		refused := req.Method == method && strings.Contains(req.URL.Path, resource)
		if refused {
			kubetest.Fail(w, http.StatusForbidden, "no role allows that")
		}
		return refused
	})
}

// before runs step just ahead of the next such request.
func (c cluster) before(method, path string, step func()) {
	var done atomic.Bool
	c.Intercept(func(_ http.ResponseWriter, req *http.Request) bool {
		if req.Method == method && req.URL.Path == path && done.CompareAndSwap(false, true) {
			step()
		}
		return false
	})
}

// makeDue has the replica's next pass begin a renewal.
func makeDue(k *Keeper, name string) { k.opts.Names = append(k.opts.Names, name) }

func TestReadyOnlyOnceTrusted(t *testing.T) {
	c := newCluster(t)
	k := c.replica()
	for _, method := range []string{http.MethodGet, http.MethodPatch} {
		c.refuse(method, "providers")
		assert.ErrorContains(t, k.pass(t.Context()), "Provider signet: the Kubernetes API answered 403")
		assert.False(t, k.Ready())
	}
	c.Intercept(nil)
	k.settle = time.Hour
	c.pass(k)
	assert.False(t, k.Ready())
	k.settle = 0
	c.pass(k)
	assert.True(t, k.Ready() && c.accepts(k))
	assert.Equal(t, "Fail", kubetest.Field(c.Get(webhooksPath), "webhooks", 0, "failurePolicy"))
	assert.Equal(t, c.bundles()[0], c.bytesAt(secretPath, "data", trustKey))

	before := len(c.Requests())
	c.pass(k)
	assert.NotContains(t, strings.Join(c.Requests()[before:], "\n"), "PATCH")

	c.refuse(http.MethodGet, "")
	assert.Error(t, k.pass(t.Context()))
	assert.True(t, k.Ready(), "an API that is down changes nothing")

	c.refuse(http.MethodPatch, "")
	c.applyWebhooks(nil)
	assert.Error(t, k.pass(t.Context()))
	assert.True(t, k.Ready(), "one bundle is wiped and cannot be restored, but the other callers need a replica")

	c.Intercept(nil)
	c.Put(providerPath, object{"spec": object{"url": "https://other.svc"}})
	late := c.replica()
	for _, replica := range []*Keeper{k, late} {
		assert.ErrorContains(t, replica.pass(t.Context()), `calls "other.svc"`)
	}
	assert.True(t, k.Ready())
	assert.False(t, late.Ready())
}

func TestRenewalKeepsEveryReplicaTrusted(t *testing.T) {
	c := newCluster(t)
	first := c.replica()
	lagging := c.replica()
	c.pass(first, lagging)
	old := first.serving.Load().ca

	makeDue(first, "new.svc")
	c.refuse(http.MethodPatch, "providers")
	for range 3 {
		assert.Error(t, first.pass(t.Context()))
		assert.Equal(t, old, first.serving.Load().ca, "one bundle lacks the new CA")
	}
	c.Intercept(nil)
	first.settle = time.Hour
	c.pass(first, first)
	assert.Equal(t, old, first.serving.Load().ca, "the bundles have not settled")
	first.settle = 0
	c.pass(first)
	assert.NotEqual(t, old, first.serving.Load().ca)
	assert.True(t, c.accepts(first) && c.accepts(lagging))

	late := c.replica()
	c.pass(late, lagging, lagging)
	assert.Equal(t, first.serving.Load().ca, late.serving.Load().ca)
	assert.Equal(t, first.serving.Load().ca, lagging.serving.Load().ca)
	assert.InDelta(t, time.Until(old.NotAfter), c.endOverlap(), float64(time.Minute),
		"a replica that is cut off from the API serves the old certificate, and is ready, until that expires")
	c.pass(first, late, lagging)
	assert.Len(t, parseCertificates(c.bundles()[0]), 1)
	assert.Equal(t, "[]", string(c.bytesAt(secretPath, "data", retiringKey)))
}

func TestLosingARace(t *testing.T) {
	c := newCluster(t)
	winner := c.replica()
	loser := c.replica()
	c.before(http.MethodGet, webhooksPath, func() { c.pass(winner) })
	assert.ErrorIs(t, loser.pass(t.Context()), kubeapi.ErrConflict)
	c.pass(loser)
	assert.Equal(t, winner.serving.Load().ca, loser.serving.Load().ca)

	// The loser is about to restore a bundle that the winner's renewal makes out of date.
	c.applyWebhooks(nil)
	makeDue(winner, "new.svc")
	c.before(http.MethodPatch, webhooksPath, func() { c.pass(winner, winner) })
	assert.ErrorIs(t, loser.pass(t.Context()), kubeapi.ErrConflict)
	assert.True(t, c.accepts(winner) && c.accepts(loser) && loser.Ready())
}

func TestForeignCAOutlastsTheRollout(t *testing.T) {
	c := newCluster(t)
	foreign := string(pki.PEM(pki.Root("signet-admission CA").Cert))
	c.applyWebhooks([]byte(foreign))
	k := c.replica()
	c.pass(k)
	c.applyWebhooks(nil)
	makeDue(k, "new.svc")
	c.pass(k, k)
	assert.Contains(t, string(c.bundles()[0]), foreign)
	assert.NotContains(t, string(c.bundles()[2]), foreign)
	assert.True(t, c.accepts(k))
	c.endOverlap()
	c.pass(k, k, k)
	assert.NotContains(t, string(c.bundles()[0]), foreign)
}

func TestDeletedSecretGivesANewKey(t *testing.T) {
	c := newCluster(t)
	k := c.replica()
	other := c.replica()
	c.pass(k, other)
	c.Delete(secretPath)
	c.applyWebhooks(nil)
	c.Put(providerPath, object{"spec": object{"url": "https://" + host}})
	c.pass(k)
	assert.NotEqual(t, other.serving.Load().ca, k.serving.Load().ca)
	assert.True(t, c.accepts(k) && c.accepts(other))
	assert.InDelta(t, time.Hour, c.endOverlap(), float64(time.Minute))
}

func TestCertificateGoesByTheAPIServersClock(t *testing.T) {
	for _, skew := range []time.Duration{-48 * time.Hour, -2 * time.Hour, 48 * time.Hour} {
		c := newCluster(t)
		c.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
			w.Header().Set("Date", time.Now().Add(skew).UTC().Format(http.TimeFormat))
			return false
		})
		k := c.replica()
		c.pass(k, k)
		leaf := k.serving.Load().served.Leaf
		assert.WithinRange(t, time.Now().Add(skew), leaf.NotBefore, leaf.NotAfter)
		assert.True(t, k.Ready())
		assert.Empty(t, c.bytesAt(secretPath, "data", nextKey))
	}
}

func TestDeletedSecretStillBelongsToItsRelease(t *testing.T) {
	c := newCluster(t)
	labels := object{"app.kubernetes.io/managed-by": "Helm"}
	annotations := object{"meta.helm.sh/release-name": "signet", "note": "about the old key"}
	c.Put(secretPath, object{"metadata": object{"labels": labels, "annotations": annotations}})
	k := c.replica()
	c.pass(k)
	c.Delete(secretPath)
	c.pass(k)
	assert.EqualValues(t, labels, kubetest.Field(c.Get(secretPath), "metadata", "labels"))
	delete(annotations, "note")
	assert.EqualValues(t, annotations, kubetest.Field(c.Get(secretPath), "metadata", "annotations"))
}

func TestExpiredCertificateIsReplaced(t *testing.T) {
	c := newCluster(t)
	expired, err := issue([]string{host}, time.Now().Add(-48*time.Hour), time.Hour)
	require.NoError(t, err)
	c.Put(secretPath, object{"data": object{currentKey: expired.encoded, nextKey: expired.encoded}})
	k := c.replica()
	c.pass(k)
	assert.False(t, k.Ready())
	c.pass(k)
	assert.True(t, k.Ready() && c.accepts(k))
}

func TestOthersKeysAreLeftAlone(t *testing.T) {
	leaf := pki.Root("theirs").Leaf("server")
	theirs := append(pki.PEM(leaf.Chain()...), leaf.KeyPEM()...)
	for key, value := range map[string][]byte{
		"tls.key": leaf.KeyPEM(), trustKey: theirs, currentKey: theirs,
		nextKey: []byte("junk"), retiringKey: []byte("{"),
	} {
		c := newCluster(t)
		c.Put(secretPath, object{"data": object{key: value}})
		assert.ErrorContains(t, c.replica().pass(t.Context()), key)
		assert.NotContains(t, strings.Join(c.Requests(), "\n"), "PATCH")
	}
}

func TestRunningReplicas(t *testing.T) {
	c := newCluster(t)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	replicas := []*Keeper{c.replica(), c.replica(), c.replica()}
	for _, k := range replicas {
		k.poll = time.Hour // only the watch can be in time
		k.retry = 20 * time.Millisecond
		running.Go(func() { k.Run(ctx) })
	}
	agree := func() bool {
		for _, k := range replicas {
			if !k.Ready() || !c.accepts(k) || !k.serving.Load().ca.Equal(replicas[0].serving.Load().ca) {
				return false
			}
		}
		return true
	}
	require.Eventually(t, agree, 30*time.Second, 20*time.Millisecond)
	c.applyWebhooks(nil)
	require.Eventually(t, agree, 30*time.Second, 20*time.Millisecond)

	aged, err := issue([]string{host}, time.Now().Add(-9*time.Hour), 24*time.Hour)
	require.NoError(t, err)
	c.setKey(currentKey, aged.encoded)
	renewed := func() bool {
		stored, _ := parsePair(c.bytesAt(secretPath, "data", currentKey))
		return !stored.ca.Equal(aged.ca) && stored.ca.Equal(replicas[0].serving.Load().ca) && agree()
	}
	require.Eventually(t, renewed, 30*time.Second, 20*time.Millisecond)
}
