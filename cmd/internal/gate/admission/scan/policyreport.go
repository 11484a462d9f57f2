package scan

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
)

const (
	reportName      = "signet-scan"
	managerLabel    = "app.kubernetes.io/managed-by"
	checksumNote    = "signet-oci.github.io/checksum"
	resultsInReport = 200
	maxReports      = 10
)

// policyReport has the fields that PolicyReports and OpenReports share.
type policyReport struct {
	kubeapi.Header
	Summary map[string]int `json:"summary"`
	Results []policyResult `json:"results"`
}

type policyResult struct {
	Source     string           `json:"source"`
	Category   string           `json:"category"`
	Policy     string           `json:"policy"`
	Rule       string           `json:"rule,omitempty"`
	Result     string           `json:"result"`
	Message    string           `json:"message"`
	Resources  []*Workload      `json:"resources,omitempty"`
	Properties resultProperties `json:"properties,omitzero"`
	Timestamp  struct {
		Seconds int64 `json:"seconds"`
		Nanos   int32 `json:"nanos"`
	} `json:"timestamp"`
}

type resultProperties struct {
	Container string `json:"container"`
	Image     string `json:"image"`
	Digest    string `json:"digest,omitempty"`
	Pods      string `json:"pods"`
}

// WriteReports brings the reports in the scanned namespaces up to date, for each of the two resources that exists.
func (r *Report) WriteReports(ctx context.Context, api *kubeapi.Client) error {
	var failures []error
	for _, resource := range []kubeapi.Resource{kubeapi.PolicyReports, kubeapi.OpenReports} {
		if err := r.writeReports(ctx, api, resource); err != nil {
			failures = append(failures, fmt.Errorf("cannot write the %s of %s: %w",
				resource.Plural, resource.APIVersion, err))
		}
	}
	return errors.Join(failures...)
}

func (r *Report) writeReports(ctx context.Context, api *kubeapi.Client, resource kubeapi.Resource) error {
	stale, err := r.storedChecksums(ctx, api, resource)
	if errors.Is(err, kubeapi.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	var refused refusals
	uses := r.usesByNamespace()
	for _, namespace := range slices.Sorted(maps.Keys(uses)) {
		for i, results := range resultPages(uses[namespace]) {
			ref := resource.Named(namespace, pageName(i))
			if err := r.writeReport(ctx, api, ref, results, stale[ref]); err != nil {
				refused.add(namespace, err)
			}
			delete(stale, ref)
			if refused.tooMany() {
				return refused.first
			}
		}
	}
	for ref := range stale {
		if err := api.Delete(ctx, ref); err != nil {
			return err
		}
	}
	return refused.first
}

// storedChecksums finds the reports of earlier scans that this one replaces or removes.
func (r *Report) storedChecksums(
	ctx context.Context, api *kubeapi.Client, resource kubeapi.Resource,
) (map[kubeapi.Ref]string, error) {
	stored := map[kubeapi.Ref]string{}
	note := func(report kubeapi.Header) error {
		meta := report.Metadata
		leftOutOnce := !r.scope.Lasting && slices.Contains(r.scope.Excluded, meta.Namespace)
		if strings.HasPrefix(meta.Name, reportName) && !leftOutOnce {
			stored[resource.Named(meta.Namespace, meta.Name)] = meta.Annotations[checksumNote]
		}
		return nil
	}
	query := kubeapi.Query{Resource: resource, Labels: managerLabel + "=" + component, MetadataOnly: true}
	for _, namespace := range r.scope.listed() {
		query.Namespace = namespace
		if err := kubeapi.List(ctx, api, query, note); err != nil {
			return nil, err
		}
	}
	return stored, nil
}

// writeReport leaves a report that says the same, so that its results keep their time and etcd is spared.
func (r *Report) writeReport(
	ctx context.Context, api *kubeapi.Client, ref kubeapi.Ref, results []policyResult, storedChecksum string,
) error {
	content, err := json.Marshal(results)
	if err != nil {
		return err
	}
	checksum := fmt.Sprintf("%x", sha256.Sum256(content))
	if checksum == storedChecksum {
		return nil
	}
	report := policyReport{
		Header:  ref.Header(),
		Summary: map[string]int{"pass": 0, "fail": 0, "warn": 0, "error": 0, "skip": 0},
		Results: results,
	}
	report.Metadata.Labels = map[string]string{managerLabel: component}
	report.Metadata.Annotations = map[string]string{checksumNote: checksum}
	for i := range results {
		results[i].Timestamp.Seconds = r.Finished.Unix()
		report.Summary[results[i].Result]++
	}
	return apply(ctx, api, ref, report)
}

func pageName(index int) string {
	if index == 0 {
		return reportName
	}
	return fmt.Sprintf("%s-%d", reportName, index+1)
}

// usesByNamespace has the worst first, so that the limit drops passes.
func (r *Report) usesByNamespace() map[string][]*Use {
	uses := map[string][]*Use{}
	for _, finding := range r.Findings {
		for _, use := range finding.Uses {
			uses[use.Namespace] = append(uses[use.Namespace], use)
		}
	}
	for _, use := range r.NotStarted {
		uses[use.Namespace] = append(uses[use.Namespace], use)
	}
	return uses
}

func resultPages(uses []*Use) [][]policyResult {
	const limit = resultsInReport * maxReports
	var results []policyResult
	for _, use := range uses[:min(len(uses), limit)] {
		results = append(results, use.result())
	}
	if len(uses) > limit {
		message := fmt.Sprintf("%d more results are left out; signet-admission scan lists all", len(uses)-limit+1)
		results[limit-1] = newResult("warn", message)
	}
	return slices.Collect(slices.Chunk(results, resultsInReport))
}

func newResult(outcome, message string) policyResult {
	return policyResult{
		Source:   "signet",
		Category: "Image signatures",
		Policy:   "default",
		Result:   outcome,
		Message:  message,
	}
}

func (u *Use) result() policyResult {
	result := newResult(outcomeOf(u.verdict))
	result.Resources = []*Workload{u.Workload}
	result.Properties = resultProperties{
		Container: printable(u.Container),
		Image:     printable(u.Image),
		Pods:      strconv.Itoa(u.Pods),
	}
	if u.verdict != nil {
		result.Policy = cmp.Or(u.verdict.NamedPolicy, result.Policy)
		result.Rule = printable(u.verdict.Policy)
		result.Properties.Digest = u.verdict.Digest.String()
	}
	return result
}

func outcomeOf(v *Verdict) (outcome, message string) {
	switch {
	case v == nil:
		return "skip", "not checked: no node reports an image yet"
	case v.Status == signet.StatusSkipped:
		return "skip", "the trust policy skips this repository"
	case v.Status == signet.StatusRefused:
		return "fail", v.Reason()
	case !v.Passed():
		return "error", v.Reason()
	case len(v.Warnings) > 0:
		return "warn", v.Warnings[0]
	}
	return "pass", "the image is verified"
}
