package admission

import (
	"errors"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/rules"
)

const (
	metricPrefix = "signet_admission_"
	maxScrapes   = 4
)

// metrics take their labels from constants and flags only, never from a request.
type metrics struct {
	registry          *prometheus.Registry
	requests, images  *prometheus.CounterVec
	durations         *prometheus.HistogramVec
	namespaceProblems *prometheus.CounterVec
	reloads           *prometheus.CounterVec
	broken            *prometheus.GaugeVec
	certificateExpiry prometheus.Gauge
}

func newMetrics(waiting func() int) *metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: metricPrefix + name, Help: help}, labels)
	}
	gauge := func(name, help string) prometheus.GaugeOpts {
		return prometheus.GaugeOpts{Name: metricPrefix + name, Help: help}
	}
	durations := prometheus.HistogramOpts{
		Name:    metricPrefix + "request_duration_seconds",
		Help:    "Time taken to answer a request.",
		Buckets: []float64{.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30},
	}
	broken := gauge("config_broken", "1 while the files cannot be loaded and the last good ones stay in force.")
	certificateExpiry := gauge("certificate_expiry_timestamp_seconds", "When the server's TLS certificate expires.")
	checksWaiting := gauge("checks_waiting", "Checks that are waiting for a slow registry or revocation server.")
	m := &metrics{
		registry:          prometheus.NewRegistry(),
		requests:          counter("requests_total", "Requests, by what became of them.", "endpoint", "decision"),
		images:            counter("images_total", "Images of requests, by what became of them.", "endpoint", "status"),
		durations:         prometheus.NewHistogramVec(durations, []string{"endpoint"}),
		namespaceProblems: counter("namespace_problems_total", "Requests in a namespace with bad labels.", "problem"),
		reloads:           counter("config_loads_total", "Versions of the files that were put in force.", "source"),
		broken:            prometheus.NewGaugeVec(broken, []string{"source"}),
		certificateExpiry: prometheus.NewGauge(certificateExpiry),
	}
	m.registry.MustRegister(
		m.requests, m.images, m.durations, m.namespaceProblems, m.reloads, m.broken, m.certificateExpiry,
		prometheus.NewGaugeFunc(checksWaiting, func() float64 { return float64(waiting()) }),
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	return m
}

func (m *metrics) handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
}

func (m *metrics) observeRules(chosen rules.Rules, err error) {
	if chosen.Warning != "" {
		m.namespaceProblems.WithLabelValues("unknown-mode").Inc()
	}
	switch {
	case errors.Is(err, signet.ErrUnavailable):
		m.namespaceProblems.WithLabelValues("unreadable").Inc()
	case err != nil:
		m.namespaceProblems.WithLabelValues("unknown-policy").Inc()
	}
}

func (m *metrics) observe(rec *record, took time.Duration) {
	m.requests.WithLabelValues(rec.endpoint, rec.decision).Inc()
	m.durations.WithLabelValues(rec.endpoint).Observe(took.Seconds())
	for _, result := range rec.images {
		m.images.WithLabelValues(rec.endpoint, string(result.status())).Inc()
	}
}
