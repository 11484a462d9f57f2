package admission_test

import (
	"bufio"
	"crypto/tls"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

func TestSlowRegistry(t *testing.T) {
	s := newFixture(t).start()
	var brake gatetest.Brake
	slow := s.StartRegistry(brake.Option())
	cached := s.Signed(slow, "app:1")
	stuck := s.Signed(slow, "app:2")
	elsewhere := s.Signed(s.Registry, "app:1")
	s.allows("/validate", create("Pod", pod(cached.Pinned)))
	brake.Hold()
	slow.ResetRequests()

	var waiting sync.WaitGroup
	for range 50 {
		waiting.Go(func() {
			got := s.review("/validate?timeout=200ms", create("Pod", pod(stuck.Pinned)))
			assert.Equal(t, http.StatusServiceUnavailable, got.Status.Code)
			assert.Contains(t, got.Status.Message, "timed out: the registry "+slow.Host)
		})
	}
	waiting.Wait()
	s.awaitMetric("checks_waiting 1")
	s.allows("/validate", create("Pod", pod(elsewhere.Pinned, cached.Pinned)))

	// Nobody waits any longer, yet the one verification goes on to its end.
	brake.Release()
	s.awaitMetric("checks_waiting 0")
	requests := slow.Requests()
	assert.Len(t, slices.Compact(slices.Sorted(slices.Values(requests))), len(requests), "no request is made twice")
	brake.Hold()
	s.allows("/validate", create("Pod", pod(stuck.Pinned)))
	s.denies("/validate?timeout=100ms", create("Pod", pod(stuck.Tagged)), http.StatusServiceUnavailable, "timed out")
	brake.Release()
}

func TestShutdownFinishesRequestsInFlight(t *testing.T) {
	s := newFixture(t).start("--shutdown-delay", "4s")
	var brake gatetest.Brake
	image := s.Signed(s.StartRegistry(brake.Option()), "app:1")
	status, _ := s.Ask("/readyz", nil)
	require.Equal(t, http.StatusOK, status)
	brake.Hold()

	var running sync.WaitGroup
	running.Go(func() {
		assert.True(t, s.review("/validate?timeout=30s", create("Pod", pod(image.Pinned))).Allowed)
	})
	s.awaitMetric("checks_waiting 1")
	running.Go(func() { assert.Zero(t, s.Stop()) })
	for _, want := range []int{http.StatusServiceUnavailable, 0} {
		require.Eventually(t, func() bool {
			status, _ := s.Ask("/readyz", nil)
			return status == want
		}, gatetest.Patience, 10*time.Millisecond)
	}
	brake.Release()
	running.Wait()
}

func TestAStoppingServerEndsAConnectionOnlyWithAnAnswer(t *testing.T) {
	s := newFixture(t).start("--shutdown-delay", "4s")
	connection, err := tls.Dial("tcp", s.Address, s.Client.Transport.(*http.Transport).TLSClientConfig)
	require.NoError(t, err)
	defer func() { _ = connection.Close() }()
	answerCloses := func() bool {
		_, err := connection.Write([]byte("GET /healthz HTTP/1.1\r\nHost: signet\r\n\r\n"))
		require.NoError(t, err)
		response, err := http.ReadResponse(bufio.NewReader(connection), nil)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		return response.Close
	}
	require.False(t, answerCloses())
	go s.Stop()
	stopping := func() bool { return strings.Contains(s.Log(), `"msg":"stopping"`) }
	require.Eventually(t, stopping, gatetest.Patience, 10*time.Millisecond)
	assert.True(t, answerCloses())
}

func TestRequestSize(t *testing.T) {
	s := newFixture(t).start()
	padded := func(size int) object {
		return create("Pod", with(pod(gatetest.Skipped), "padding", strings.Repeat("x", size)))
	}
	for range 10 {
		s.allows("/validate", padded(1<<20))
	}
	for _, length := range []int64{9 << 20, -1} {
		huge := strings.NewReader(strings.Repeat(" ", 9<<20))
		req, err := http.NewRequest(http.MethodPost, "https://"+s.Address+"/validate", huge)
		require.NoError(t, err)
		req.ContentLength = length
		// The server may hang up before the whole body is sent.
		if resp, err := s.Client.Do(req); err == nil {
			assert.Equal(t, http.StatusRequestEntityTooLarge, resp.StatusCode)
			require.NoError(t, resp.Body.Close())
		}
	}
	s.awaitMetric(`requests_total{decision="rejected",endpoint="validate"} 2`)
	assert.Equal(t, 2, strings.Count(s.Log(), "larger than the limit of 8388608 bytes"))
}
