package scan

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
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
	// login is nil if they have no pull secrets.
	login *pullsecret.Pod
	// verdict is nil until it is judged, and for a container that has not started.
	verdict *Verdict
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
	report := &Report{Findings: gatherFindings(found.images), NotStarted: mergeUses(found.notStarted), scope: scope}
	report.Summary.Pods = found.pods
	report.Summary.NotStarted = countPods(report.NotStarted)
	counted := map[judgedImage]bool{}
	for _, finding := range report.Findings {
		report.Summary.Containers.add(finding.Status, countPods(finding.Uses))
		if !counted[finding.image()] {
			counted[finding.image()] = true
			report.Summary.Images.add(finding.Status, 1)
		}
	}
	return report
}

// judgedImage is what the summary counts. It has several findings if its workloads are told different things.
type judgedImage struct {
	policy, reference string
	status            signet.Status
}

func (v *Verdict) image() judgedImage {
	return judgedImage{policy: v.NamedPolicy, reference: v.Reference, status: v.Status}
}

// gatherFindings joins the uses whose verdicts say the same, and puts the worst first.
func gatherFindings(images []*image) []*Finding {
	type content struct {
		judgedImage
		text string
	}
	var findings []*Finding
	byContent := map[content]*Finding{}
	findingOf := func(v *Verdict) *Finding {
		key := content{judgedImage: v.image(), text: v.Explanation.String() + strings.Join(v.Warnings, "\n")}
		if byContent[key] == nil {
			byContent[key] = &Finding{Verdict: v}
			findings = append(findings, byContent[key])
		}
		return byContent[key]
	}
	for _, img := range images {
		for _, v := range img.variants {
			for _, use := range v.uses {
				finding := findingOf(use.verdict)
				finding.Uses = append(finding.Uses, use)
			}
			v.uses = nil // they can be most of the memory
		}
	}
	for _, finding := range findings {
		finding.Uses = mergeUses(finding.Uses)
	}
	slices.SortStableFunc(findings, func(a, b *Finding) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.Reference, b.Reference))
	})
	return findings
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
