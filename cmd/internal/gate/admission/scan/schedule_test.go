package scan

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/testkit/kubetest"
)

const leasePath = "/apis/coordination.k8s.io/v1/namespaces/system/leases/scan"

// replica counts its scans, each of which runs during.
func replica(t *testing.T, api *kubetest.API, during func(context.Context) error) (*Schedule, *int) {
	client, err := kubeapi.New(kubeapi.Config{Server: api.URL, TokenFile: api.TokenFile, CAFile: api.CAFile})
	require.NoError(t, err)
	scans := new(int)
	scan := func(ctx context.Context) (*Report, error) {
		*scans++
		if err := during(ctx); err != nil {
			return nil, err
		}
		return &Report{Finished: time.Now()}, nil
	}
	return &Schedule{
		API:      client,
		Lease:    kubeapi.Leases.Named("system", "scan"),
		Identity: "replica",
		Interval: time.Hour,
		Scan:     scan,
		Logger:   slog.New(slog.DiscardHandler),
	}, scans
}

func succeed(context.Context) error { return nil }

func TestOneReplicaAtATime(t *testing.T) {
	api := kubetest.Start(t)
	eager, eagerScans := replica(t, api, succeed)
	eager.Interval = time.Nanosecond
	holder, holderScans := replica(t, api, eager.turn)
	loser, loserScans := replica(t, api, succeed)
	api.Put(leasePath, kubetest.Object{})
	var raced atomic.Bool
	api.Intercept(func(_ http.ResponseWriter, req *http.Request) bool {
		if req.Method == http.MethodPatch && raced.CompareAndSwap(false, true) {
			assert.NoError(t, holder.turn(t.Context()))
		}
		return false
	})
	for range 2 {
		require.NoError(t, loser.turn(t.Context()))
	}
	assert.Equal(t, []int{1, 0, 0}, []int{*holderScans, *eagerScans, *loserScans})
}

func TestDeadHolder(t *testing.T) {
	for died, want := range map[time.Duration]int{2 * leaseDuration: 0, 2 * retryPause: 1} {
		api := kubetest.Start(t)
		then := time.Now().Add(-died).Format(microTime)
		api.Put(leasePath, kubetest.Object{
			"metadata": kubetest.Object{"annotations": kubetest.Object{historyNote: `{"attempted":"` + then + `"}`}},
			"spec":     kubetest.Object{"holderIdentity": "dead", "renewTime": then},
		})
		s, scans := replica(t, api, succeed)
		require.NoError(t, s.turn(t.Context()))
		assert.Equal(t, want, *scans)
		assert.Equal(t, want == 0, s.history.Load().Failed)
	}
}

func TestFailedScanKeepsTheLastTotals(t *testing.T) {
	api := kubetest.Start(t)
	then := time.Now().Add(-2 * time.Hour).Format(microTime)
	note := `{"finished":"` + then + `","summary":{"images":{"refused":3}}}`
	api.Put(leasePath, kubetest.Object{"metadata": kubetest.Object{"annotations": kubetest.Object{historyNote: note}}})
	s, scans := replica(t, api, func(context.Context) error { return errors.New("down") })
	for range 2 {
		require.NoError(t, s.turn(t.Context()))
	}
	assert.Equal(t, 1, *scans)
	assert.True(t, s.history.Load().Failed)
	assert.Equal(t, 3, s.history.Load().Summary.Images.Refused)
}

func TestLostLeaseStopsTheScan(t *testing.T) {
	api := kubetest.Start(t)
	s, _ := replica(t, api, func(ctx context.Context) error {
		api.Put(leasePath, kubetest.Object{"spec": kubetest.Object{"holderIdentity": "other"}})
		<-ctx.Done()
		return context.Cause(ctx)
	})
	s.Interval = 20 * time.Millisecond
	assert.ErrorIs(t, s.turn(t.Context()), kubeapi.ErrConflict)
	assert.Equal(t, "other", kubetest.Field(api.Get(leasePath), "spec", "holderIdentity"))
}

func TestLeaseGoesByTheAPIServersClock(t *testing.T) {
	api := kubetest.Start(t)
	apiTime := time.Now().Add(-time.Hour).UTC()
	api.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		w.Header().Set("Date", apiTime.Format(http.TimeFormat))
		return false
	})
	spec := kubetest.Object{"holderIdentity": "alive", "renewTime": apiTime.Format(microTime)}
	api.Put(leasePath, kubetest.Object{"spec": spec})
	s, scans := replica(t, api, succeed)
	require.NoError(t, s.turn(t.Context()))
	assert.Zero(t, *scans)
	assert.False(t, s.history.Load().Failed)
}
