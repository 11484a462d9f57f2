package scan

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/registry"
)

const (
	maxNameLength   = 512
	maxReasonLength = 1024
	maxWarnings     = 4
)

// Report is the outcome of a scan.
type Report struct {
	// Findings have the worst first.
	Findings []*Finding
	// NotStarted are the containers for which no node reports an image yet.
	NotStarted []*Use
	Summary    Summary
	// Notes say what was not found, or left out.
	Notes    []string
	Finished time.Time
	Took     time.Duration

	scope Scope
}

// Verdict is what became of an image. Its text is escaped and bounded.
type Verdict struct {
	// Reference and Digest are what was judged: the node's digest, or that of an image which holds it.
	Reference string
	Digest    digest.Digest
	Status    signet.Status
	// Policy names the statement, and NamedPolicy the policy unless that is the default one.
	Policy, NamedPolicy string
	Explanation         signet.Explanation
	// Warnings are the failures that the policy only logs.
	Warnings []string
}

// Finding is a verdict with the workloads that it concerns.
type Finding struct {
	*Verdict
	Uses []*Use
}

// Workload is the object that pods belong to. UID is empty for a Deployment, which its pods do not name.
type Workload struct {
	APIVersion string `json:"apiVersion"`
	Kind       string `json:"kind"`
	Namespace  string `json:"namespace"`
	Name       string `json:"name"`
	UID        string `json:"uid,omitempty"`
}

// Place is a container or an image volume, with its image as the spec has it.
type Place struct {
	Container string `json:"container"`
	Image     string `json:"image"`
}

// Use is one place in some pods of a workload.
type Use struct {
	*Workload
	*Place
	Pods int `json:"pods"`

	// pod is one of them.
	pod *Workload
}

// Summary has the totals of a scan.
type Summary struct {
	Images     StatusCounts `json:"images"`
	Containers StatusCounts `json:"containers"`
	// NotStarted counts containers too.
	NotStarted int       `json:"notStarted"`
	Pods       PodCounts `json:"pods"`
}

// StatusCounts counts by verdict.
type StatusCounts struct {
	Verified    int `json:"verified"`
	Skipped     int `json:"skipped"`
	Refused     int `json:"refused"`
	Unavailable int `json:"unavailable"`
}

// PodCounts counts each pod once.
type PodCounts struct {
	Scanned  int `json:"scanned"`
	Finished int `json:"finished"`
	Excluded int `json:"excluded"`
}

func (c *StatusCounts) add(status signet.Status, n int) {
	switch status {
	case signet.StatusVerified:
		c.Verified += n
	case signet.StatusSkipped:
		c.Skipped += n
	case signet.StatusRefused:
		c.Refused += n
	default:
		c.Unavailable += n
	}
}

func newReport(found *inventory, scope Scope) *Report {
	report := &Report{NotStarted: mergeUses(found.notStarted), Notes: found.notes, scope: scope}
	report.Summary.Pods = found.pods
	report.Summary.NotStarted = countPods(report.NotStarted)
	type findingKey struct{ policy, reference, status, reason string }
	findings := map[findingKey]*Finding{}
	for _, img := range found.images {
		for _, v := range img.variants {
			key := findingKey{
				policy:    v.verdict.NamedPolicy,
				reference: v.verdict.Reference,
				status:    string(v.verdict.Status),
				reason:    v.verdict.Reason(),
			}
			if findings[key] == nil {
				findings[key] = &Finding{Verdict: v.verdict}
				report.Findings = append(report.Findings, findings[key])
				report.Summary.Images.add(v.verdict.Status, 1)
			}
			findings[key].Uses = append(findings[key].Uses, v.uses...)
			report.Summary.Containers.add(v.verdict.Status, countPods(v.uses))
			v.uses = nil // they can be most of the memory
		}
	}
	for _, finding := range report.Findings {
		finding.Uses = mergeUses(finding.Uses)
	}
	slices.SortStableFunc(report.Findings, func(a, b *Finding) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.Reference, b.Reference))
	})
	return report
}

// mergeUses sorts, and joins the uses of one place in one workload.
func mergeUses(uses []*Use) []*Use {
	compare := func(a, b *Use) int {
		return cmp.Or(
			cmp.Compare(a.Namespace, b.Namespace),
			cmp.Compare(a.Kind, b.Kind),
			cmp.Compare(a.Name, b.Name),
			cmp.Compare(a.Container, b.Container),
			cmp.Compare(a.Image, b.Image),
		)
	}
	slices.SortStableFunc(uses, compare)
	merged := uses[:0]
	for _, use := range uses {
		last := len(merged) - 1
		if last >= 0 && compare(merged[last], use) == 0 {
			merged[last].Pods += use.Pods
		} else {
			merged = append(merged, use)
		}
	}
	return merged
}

func countPods(uses []*Use) (pods int) {
	for _, use := range uses {
		pods += use.Pods
	}
	return pods
}

// Exit is the exit code. Containers that have not started do not change it.
func (r *Report) Exit() console.Exit {
	switch {
	case r.Summary.Images.Refused > 0:
		return console.Refused
	case r.Summary.Images.Unavailable > 0:
		return console.Unavailable
	}
	return console.Done
}

// Passed reports whether the image was verified, or skipped by the policy.
func (v *Verdict) Passed() bool {
	return v.Status == signet.StatusVerified || v.Status == signet.StatusSkipped
}

// Reason is the explanation on one line.
func (v *Verdict) Reason() string { return shorten(v.Explanation.String(), maxReasonLength) }

func (v *Verdict) rank() int {
	switch {
	case v.Status == signet.StatusRefused:
		return 0
	case !v.Passed():
		return 1
	case len(v.Warnings) > 0:
		return 2
	}
	return 3
}

func failed(reference string, d digest.Digest, err error) *Verdict {
	verdict := &Verdict{
		Reference:   printable(reference),
		Digest:      d,
		Status:      signet.StatusUnavailable,
		Explanation: hint.PartsAtAdmission(err),
	}
	if errors.Is(err, signet.ErrRefused) || errors.Is(err, signet.ErrInvalid) {
		verdict.Status = signet.StatusRefused
	}
	return verdict
}

// verdictOf keeps nothing of the signatures, which would take most of a scan's memory.
func verdictOf(ref registry.Reference, result signet.Result, err error) *Verdict {
	if err != nil {
		return failed(ref.String(), ref.Digest, err)
	}
	verdict := &Verdict{Reference: ref.String(), Digest: ref.Digest, Status: result.Status}
	for _, signature := range result.Signatures {
		if signature.Verified == nil {
			continue
		}
		for _, warning := range signature.Verified.Warnings {
			if len(verdict.Warnings) < maxWarnings {
				verdict.Warnings = append(verdict.Warnings, shorten(hint.AtAdmission(warning), maxReasonLength))
			}
		}
	}
	return verdict
}

// printable is for names that whoever makes a pod can choose.
func printable(name string) string { return shorten(text.Printable(name), maxNameLength) }

func shorten(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "…"
}
