package admission

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/review"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/rules"
)

// maxMessages bounds the refusals, and the warnings, of one answer. The log has them all.
const maxMessages = 8

func (s *server) webhook(run phase) parser {
	return func(body []byte) (responder, error) {
		req, err := review.Read(body)
		if err != nil {
			return nil, err
		}
		workload, unreadable := req.Workload()
		// The objects may be large, and a registry slow.
		req.Object = nil
		req.OldObject = nil
		return func(ctx context.Context, rec *record) ([]byte, error) {
			rec.request = req
			rec.name = cmp.Or(req.Name, workload.GenerateName)
			if unreadable == nil && len(workload.Images) == 0 {
				// Not even the namespace is read, so that nothing can hold up an update that changes no image.
				rec.decision = decisionAllowed
				return req.Reply(review.Answer{})
			}
			c := s.newCandidate(ctx, req, workload)
			rec.rules = c.rules
			var found findings
			err := unreadable
			if err == nil {
				found, err = run(ctx, c)
			}
			rec.images = found.images
			if err != nil {
				rec.reason = explain(err)
				found.refusals = []string{rec.reason}
				found.answer.Temporary = errors.Is(err, signet.ErrUnavailable)
			}
			return req.Reply(applyMode(found, c.rules.Mode, rec))
		}, nil
	}
}

func (s *server) newCandidate(ctx context.Context, req *review.Request, workload review.Workload) *candidate {
	c := &candidate{Workload: workload}
	c.rules, c.rulesErr = s.rules.For(ctx, req.Namespace)
	s.metrics.observeRules(c.rules, c.rulesErr)
	c.batch = s.gate.NewBatch(ctx, imagecheck.Caller{
		Pod: pullsecret.Pod{
			Namespace:      req.Namespace,
			ServiceAccount: workload.ServiceAccount,
			Secrets:        workload.PullSecrets,
		},
		Authenticated: s.opts.clientCA != "",
		Policy:        c.rules.Policy,
		Template:      workload.Template,
		Grace:         true,
	})
	return c
}

// applyMode turns refusals into a denial, or in audit mode into warnings.
func applyMode(found findings, mode rules.Mode, rec *record) review.Answer {
	answer := found.answer
	switch {
	case len(found.refusals) == 0:
		rec.decision = decisionAllowed
	case mode == rules.Audit:
		rec.decision = decisionAudited
		var warnings []string
		for _, refusal := range found.refusals {
			warnings = append(warnings, "signet would refuse this: "+refusal)
		}
		answer.Warnings = append(warnings, answer.Warnings...)
	default:
		rec.decision = decisionDenied
		answer.Refusal = strings.Join(shortList(found.refusals), "\n")
	}
	answer.Warnings = shortList(answer.Warnings)
	return answer
}

func shortList(messages []string) []string {
	if len(messages) <= maxMessages {
		return messages
	}
	return append(messages[:maxMessages], fmt.Sprintf("and %d more", len(messages)-maxMessages))
}
