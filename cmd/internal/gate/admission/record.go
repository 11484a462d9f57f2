package admission

import (
	"context"
	"log/slog"
	"time"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/review"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/rules"
)

// What became of a request.
const (
	decisionAllowed = "allowed"
	decisionDenied  = "denied"
	// decisionAudited is a denial that audit mode turned into a warning.
	decisionAudited = "audited"
	// decisionRejected is a request that could not be taken up at all.
	decisionRejected = "rejected"
)

// record is the account of one request, for the log and the metrics.
type record struct {
	endpoint, decision string
	start              time.Time
	// request is nil unless an AdmissionReview was read.
	request *review.Request
	name    string
	rules   rules.Rules
	images  imageResults
	// reason is set for a failure that concerns no single image.
	reason string
}

type imageRecord struct {
	Image    string   `json:"image"`
	Status   string   `json:"status"`
	Digest   string   `json:"digest,omitempty"`
	Policy   string   `json:"policy,omitempty"`
	Reason   string   `json:"reason,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// reject records a request that could not be taken up.
func (r *record) reject(err error) {
	r.decision = decisionRejected
	r.reason = explain(err)
}

// report adds a finished request to the metrics and the log.
func (s *server) report(ctx context.Context, rec *record) {
	took := time.Since(rec.start)
	s.metrics.observe(rec, took)
	level := slog.LevelWarn
	if rec.decision == decisionAllowed {
		level = slog.LevelInfo
	}
	s.logger.LogAttrs(ctx, level, "decision", rec.attributes(took)...)
}

func (r *record) attributes(took time.Duration) []slog.Attr {
	attrs := make([]slog.Attr, 0, 18)
	add := func(key, value string) {
		if value != "" {
			attrs = append(attrs, slog.String(key, sanitize(value, maxNameLength)))
		}
	}
	add("endpoint", r.endpoint)
	add("decision", r.decision)
	if req := r.request; req != nil {
		add("uid", req.UID)
		add("operation", req.Operation)
		add("kind", req.Kind.Kind)
		add("subresource", req.SubResource)
		add("namespace", req.Namespace)
		add("name", r.name)
		add("user", req.UserInfo.Username)
		add("mode", string(r.rules.Mode))
		add("namedPolicy", r.rules.Policy)
		attrs = append(attrs, slog.Bool("dryRun", req.DryRun))
	}
	if r.reason != "" {
		attrs = append(attrs, slog.String("reason", r.reason))
	}
	images := make([]imageRecord, len(r.images))
	for i, result := range r.images {
		images[i] = imageRecord{
			Image:    sanitize(result.image, maxNameLength),
			Status:   string(result.status()),
			Digest:   result.Digest.String(),
			Policy:   sanitize(result.Policy, maxNameLength),
			Reason:   explain(result.err),
			Warnings: result.warnings(),
		}
	}
	return append(attrs, slog.Any("images", images), slog.Float64("seconds", took.Seconds()))
}
