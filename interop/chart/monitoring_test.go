package chart

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"k8s.io/apimachinery/pkg/util/yaml"

	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/kubetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

func alertQueries(t *testing.T) (queries []string) {
	var file struct {
		Groups []struct{ Rules []struct{ Expr string } }
	}
	require.NoError(t, yaml.Unmarshal(must(os.ReadFile(inDeploy("chart/files/alerts.yaml"))), &file))
	for _, rule := range file.Groups[0].Rules {
		queries = append(queries, rule.Expr)
	}
	require.NotEmpty(t, queries)
	return queries
}

func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	require.NoError(t, json.Unmarshal(must(os.ReadFile(inDeploy("chart/files/dashboard.json"))), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.ReplaceAll(target.Expr, "$__rate_interval", "5m"))
		}
	}
	require.NotEmpty(t, queries)
	return queries
}

func TestTheAlertsFireWhenTheyShould(t *testing.T) {
	peer.Run(t, "testdata", peer.Path(t, "promtool"), "test", "rules", "alerts_test.yaml")
}

func TestAWeeklyScanIsNotStaleBetweenRuns(t *testing.T) {
	manifests, complaint := template(t, "--set=monitoring.prometheusRule.enabled=true,scan.interval=168h")
	require.Empty(t, complaint)
	assert.Contains(t, string(manifests), "scan_last_success_timestamp_seconds) > 2 * 86400 + 604800\n")
}

func TestTheDashboardsQueriesParse(t *testing.T) {
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, query := range dashboardQueries(t) {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, query)
	}
	peer.Run(t, t.TempDir(), peer.Path(t, "promtool"), "check", "rules", written(t, []byte(rules)))
}

// exposed gives the metrics of a server that has scanned a cluster, and reviewed a pod in a mislabelled namespace.
func exposed(t *testing.T) (metrics string) {
	world := gatetest.NewWorld(t)
	api := kubetest.Start(t)
	api.Put("/api/v1/namespaces/team", kubetest.Object{
		"metadata": kubetest.Object{"name": "team", "labels": kubetest.Object{"signet/mode": "typo"}},
	})
	flags := append(api.Flags(), "--kube-namespace=signet-system", "--scan-interval=1h", "--namespace-mode=audit")
	server := world.Serve(admission.Run, pki.Root("CA"), flags...)
	server.Ask("/validate", fmt.Appendf(nil, `{"apiVersion": "admission.k8s.io/v1", "kind": "AdmissionReview",
		"request": {"uid": "1", "operation": "CREATE", "namespace": "team", "kind": {"kind": "Pod"},
		"object": {"spec": {"containers": [{"name": "web", "image": %q}]}}}}`,
		world.Signed(world.Registry, "app:1").Pinned))
	require.Eventually(t, func() bool {
		_, metrics = server.Ask("/metrics", nil)
		return strings.Contains(metrics, "\nsignet_admission_scan_last_success")
	}, 3*gatetest.Patience, 50*time.Millisecond)
	return metrics
}

func TestQueriesNameWhatTheServerExposes(t *testing.T) {
	metrics := exposed(t)
	selector := regexp.MustCompile(`\b((?:signet|process)_\w+)(\{[^}]*\})?`)
	label := regexp.MustCompile(`(\w+)(?:=|!=|=~)"|by \((\w+)(?:, (\w+))?\)`)
	for _, query := range append(alertQueries(t), dashboardQueries(t)...) {
		selectors := selector.FindAllStringSubmatch(query, -1)
		if !strings.Contains(query, "up{") && !strings.Contains(query, "apiserver_") {
			assert.NotEmpty(t, selectors, query)
		}
		for _, selected := range selectors {
			series := regexp.MustCompile(`(?m)^` + selected[1] + `[ {].*`).FindString(metrics)
			assert.NotEmpty(t, series, "%s is not exposed", selected[1])
			for _, names := range label.FindAllStringSubmatch(query, -1) {
				for _, name := range names[1:] {
					if name != "" && name != "job" { // which Prometheus adds
						assert.Regexp(t, `[{,]`+name+`="`, series, query)
					}
				}
			}
		}
	}
}
