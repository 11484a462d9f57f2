package scan

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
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
	omitted := 0
	var failures []*Finding
	for _, finding := range r.Findings {
		if !finding.Passed() {
			failures = append(failures, finding)
			omitted += len(finding.Uses)
		}
	}
	written := 0
	for round := 0; omitted > 0 && written < maxEvents; round++ {
		for _, finding := range failures {
			if round >= len(finding.Uses) || written == maxEvents {
				continue
			}
			if err := r.writeEvent(ctx, api, finding, finding.Uses[round]); err != nil {
				return fmt.Errorf("cannot write an Event: %w", err)
			}
			written++
			omitted--
		}
	}
	if omitted > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%d failures got no Event: the limit is %d a scan", omitted, maxEvents))
	}
	return nil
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
		Message:  shorten(message, maxReasonLength-len("…")),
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

// apply does not mind a namespace that has gone, or is going, since its pods were listed.
func apply[T any](ctx context.Context, api *kubeapi.Client, ref kubeapi.Ref, object T) error {
	_, err := kubeapi.Patch(ctx, api, ref, kubeapi.Apply, object)
	terminating := errors.Is(err, kubeapi.ErrForbidden) && strings.Contains(err.Error(), "is being terminated")
	if terminating || errors.Is(err, kubeapi.ErrNotFound) {
		return nil
	}
	return err
}
