package admission_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

type object = map[string]any

type fixture struct {
	*gatetest.World
	*gatetest.Server
	t  testing.TB
	ca *pki.Entity
}

func newFixture(t testing.TB) *fixture {
	return &fixture{World: gatetest.NewWorld(t), t: t, ca: pki.Root("webhook CA")}
}

func (s *fixture) start(args ...string) *fixture {
	s.Server = s.Serve(admission.Run, s.ca, append(args, "--reload-interval", "10ms")...)
	return s
}

func podSpec(images ...string) object {
	var containers []object
	for i, image := range images {
		containers = append(containers, object{"name": fmt.Sprint("c", i), "image": image})
	}
	return object{"containers": containers}
}

func pod(images ...string) object { return object{"spec": podSpec(images...)} }

func controller(images ...string) object { return object{"spec": object{"template": pod(images...)}} }

// create takes a kind as "Pod" or "apps/Deployment".
func create(kind string, value any) object {
	group, name, found := strings.Cut(kind, "/")
	if !found {
		group = ""
		name = kind
	}
	return object{
		"uid":       "1",
		"kind":      object{"group": group, "kind": name},
		"namespace": "team",
		"operation": "CREATE",
		"object":    value,
	}
}

func update(kind string, before, after any) object {
	return with(with(create(kind, after), "operation", "UPDATE"), "oldObject", before)
}

func with(o object, key string, value any) object {
	o[key] = value
	return o
}

func reviewOf(request object) []byte {
	return gatetest.JSON(object{"apiVersion": "admission.k8s.io/v1", "kind": "AdmissionReview", "request": request})
}

type answer struct {
	UID     string
	Allowed bool
	Status  struct {
		Code    int
		Message string
	}
	Warnings []string
	Patch    []byte
}

func (s *fixture) review(path string, request object) answer {
	s.t.Helper()
	status, body := s.Ask(path, reviewOf(request))
	var reply struct{ Response answer }
	assert.Equal(s.t, http.StatusOK, status, body)
	assert.NoError(s.t, json.Unmarshal([]byte(body), &reply))
	assert.Equal(s.t, request["uid"], reply.Response.UID)
	return reply.Response
}

func (s *fixture) allows(path string, request object) answer {
	s.t.Helper()
	got := s.review(path, request)
	require.True(s.t, got.Allowed, got.Status.Message)
	return got
}

func (s *fixture) denies(path string, request object, code int, causes ...string) {
	s.t.Helper()
	got := s.review(path, request)
	require.False(s.t, got.Allowed)
	assert.Equal(s.t, code, got.Status.Code, got.Status.Message)
	for _, cause := range causes {
		assert.Contains(s.t, got.Status.Message, cause)
	}
}

func (s *fixture) refuses(request object, causes ...string) {
	s.t.Helper()
	s.denies("/validate", request, http.StatusForbidden, causes...)
}

// pins maps the paths that /mutate replaces to their values.
func (s *fixture) pins(request object) map[string]string {
	s.t.Helper()
	pins := map[string]string{}
	if patch := s.allows("/mutate", request).Patch; patch != nil {
		var operations []struct{ Op, Path, Value string }
		require.NoError(s.t, json.Unmarshal(patch, &operations))
		for _, operation := range operations {
			pins[operation.Path] = operation.Value
		}
	}
	return pins
}

func (s *fixture) awaitMetric(line string) {
	s.t.Helper()
	require.Eventually(s.t, func() bool {
		_, metrics := s.Ask("/metrics", nil)
		return strings.Contains(metrics, "\nsignet_admission_"+line+"\n")
	}, gatetest.Patience, 5*time.Millisecond, line)
}
