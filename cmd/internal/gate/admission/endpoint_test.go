package admission

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTimeAllowed(t *testing.T) {
	for written, want := range map[string]time.Duration{
		"10s": 8750 * time.Millisecond, "": 8750 * time.Millisecond, "-1s": 8750 * time.Millisecond,
		"1s": 750 * time.Millisecond, "24h": 28750 * time.Millisecond,
	} {
		assert.Equal(t, want, timeAllowed(written), written)
	}
}

func TestRequestsPastTheLimitsAreRejected(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	large := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(strings.Repeat(" ", smallBodySize+1)))
	for cause, room := range map[string]int{"too many requests": 0, "too many large requests": 1} {
		s := &server{opts: &options{}, requests: make(chan struct{}, room), largeBodies: make(chan struct{})}
		_, err := s.answer(ended, large, nil, nil)
		require.ErrorContains(t, err, cause)
	}
}

func TestPolicyChecksAreBounded(t *testing.T) {
	s := &server{policyChecks: make(chan struct{}, 1)}
	respond, err := s.checkPolicies([]byte(`{"apiVersion": "admission.k8s.io/v1", "kind": "AdmissionReview",
		"request": {"uid": "1", "operation": "CREATE", "kind": {"kind": "ConfigMap"}, "object": {}}}`))
	assert.NoError(t, err)
	_, err = respond(t.Context(), &record{})
	assert.NoError(t, err)
	assert.Empty(t, s.policyChecks)

	s.policyChecks <- struct{}{}
	_, err = respond(t.Context(), &record{})
	assert.ErrorContains(t, err, "too many policies")
}
