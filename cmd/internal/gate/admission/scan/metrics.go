package scan

import "github.com/prometheus/client_golang/prometheus"

const metricPrefix = "signet_admission_scan_"

// Collector gives the totals of the last scan by any replica. Until there is one, it gives only scan_failed.
func (s *Schedule) Collector() prometheus.Collector {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(metricPrefix+name, help, labels, nil)
	}
	failed := describe("failed", "1 if the last scan, its Events or reports, or the Lease failed.")
	finished := describe("last_success_timestamp_seconds", "When the last scan finished.")
	duration := describe("duration_seconds", "How long the last scan took.")
	images := describe("images", "Running images, by their verdict in the last scan.", "status")
	containers := describe("containers", "Containers, by their image's verdict in the last scan.", "status")
	pods := describe("pods", "Pods that the last scan listed.", "state")

	return prometheus.CollectorFunc(func(metrics chan<- prometheus.Metric) {
		gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
			metrics <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
		}
		byStatus := func(desc *prometheus.Desc, counts StatusCounts) {
			gauge(desc, float64(counts.Verified), "verified")
			gauge(desc, float64(counts.Skipped), "skipped")
			gauge(desc, float64(counts.Refused), "refused")
			gauge(desc, float64(counts.Unavailable), "unavailable")
		}
		var past history
		if known := s.history.Load(); known != nil {
			past = *known
		}
		if past.Failed || s.leaseFailed.Load() {
			gauge(failed, 1)
		} else {
			gauge(failed, 0)
		}
		if past.Finished.IsZero() {
			return
		}
		gauge(finished, float64(past.Finished.Unix()))
		gauge(duration, past.Seconds)
		byStatus(images, past.Summary.Images)
		byStatus(containers, past.Summary.Containers)
		gauge(containers, float64(past.Summary.NotStarted), "not_started")
		gauge(pods, float64(past.Summary.Pods.Scanned), "scanned")
		gauge(pods, float64(past.Summary.Pods.Finished), "finished")
		gauge(pods, float64(past.Summary.Pods.Excluded), "excluded")
	})
}
