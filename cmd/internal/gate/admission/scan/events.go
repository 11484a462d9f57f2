package scan

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	component = "signet-admission"
	maxEvents = 100
)

type event struct {
	kubeapi.Header
	Pod     *Workload `json:"involvedObject"`
	Type    string    `json:"type"`
	Reason  string    `json:"reason"`
	Message string    `json:"message"`
	Source  struct {
		Component string `json:"component"`
	} `json:"source"`
	Reporter string `json:"reportingComponent"`
	First    string `json:"firstTimestamp"`
	Last     string `json:"lastTimestamp"`
	Count    int    `json:"count"`
}

// WriteEvents warns of each failure on one pod of its workload, and notes how many it left out for the limit.
// A later scan renews the same Events. Every image gets one before any gets a second.
func (r *Report) WriteEvents(ctx context.Context, api *kubeapi.Client) error {
	var failures []*Finding
	total := 0
	rounds := 0
	for _, finding := range r.Findings {
		if !finding.Passed() {
			failures = append(failures, finding)
			total += len(finding.Uses)
			rounds = max(rounds, len(finding.Uses))
		}
	}
	var refused refusals
	written := 0
	for round := 0; round < rounds && written < maxEvents && !refused.tooMany(); round++ {
		for _, finding := range failures {
			if round >= len(finding.Uses) || written == maxEvents || refused.tooMany() {
				continue
			}
			use := finding.Uses[round]
			if slices.Contains(refused.namespaces, use.Namespace) {
				continue
			}
			if err := r.writeEvent(ctx, api, finding, use); err != nil {
				refused.add(use.Namespace, fmt.Errorf("cannot write an Event: %w", err))
				continue
			}
			written++
		}
	}
	if written == maxEvents && total > written {
		const note = "%d failures got no Event: the limit is %d a scan"
		r.Notes = append(r.Notes, fmt.Sprintf(note, total-written, maxEvents))
	}
	return refused.first
}

func (r *Report) writeEvent(ctx context.Context, api *kubeapi.Client, finding *Finding, use *Use) error {
	identity := sha256.Sum256(fmt.Appendln(nil, use.Kind, use.Name, use.Container, finding.Reference))
	ref := kubeapi.Events.Named(use.Namespace, fmt.Sprintf("signet.%x", identity[:10]))
	now := r.Finished.UTC().Format(time.RFC3339)
	message := fmt.Sprintf("%s (image %s; in %s)", finding.Reason(), finding.Reference, use)
	warning := event{
		Header:   ref.Header(),
		Pod:      use.pod,
		Type:     "Warning",
		Reason:   "ImageUnverifiable",
		Message:  text.Shorten(message, maxReasonLength-len("…")),
		Reporter: component,
		First:    now,
		Last:     now,
		Count:    1,
	}
	warning.Source.Component = component
	if finding.Status == signet.StatusRefused {
		warning.Reason = "ImageRefused"
	}
	return apply(ctx, api, ref, warning)
}
