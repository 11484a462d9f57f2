package scan

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/text"
)

// maxListed bounds the workloads that the text names for one image.
const maxListed = 10

// WriteText prints what needs attention, and the totals.
func (r *Report) WriteText(w io.Writer) error {
	out := bufio.NewWriter(w)
	for _, finding := range r.Findings {
		if !finding.Passed() || len(finding.Warnings) > 0 {
			finding.writeText(out)
		}
	}
	if len(r.NotStarted) > 0 {
		fmt.Fprintln(out, "not started")
		fmt.Fprintln(out, "  no node reports an image for these yet, so they were not checked")
		writeUses(out, r.NotStarted)
	}
	totals := r.Summary
	fmt.Fprintf(out, "images:      %s\n", totals.Images)
	fmt.Fprintf(out, "containers:  %s, %d not started\n", totals.Containers, totals.NotStarted)
	fmt.Fprintf(out, "pods:        %d scanned; left out: %d finished, %d in excluded namespaces\n",
		totals.Pods.Scanned, totals.Pods.Finished, totals.Pods.Excluded)
	return out.Flush()
}

// String lists the counts.
func (c StatusCounts) String() string {
	const format = "%d verified, %d skipped, %d refused, %d unavailable"
	return fmt.Sprintf(format, c.Verified, c.Skipped, c.Refused, c.Unavailable)
}

func (f *Finding) writeText(out io.Writer) {
	fmt.Fprintf(out, "%s  %s\n", f.Status, f.Reference)
	if !f.Passed() {
		fmt.Fprintf(out, "  %s\n", f.Explanation.Reason)
	}
	for _, detail := range f.Explanation.Details {
		fmt.Fprintf(out, "  %s\n", detail)
	}
	for _, warning := range f.Warnings {
		fmt.Fprintf(out, "  warning: %s\n", warning)
	}
	if f.NamedPolicy != "" {
		fmt.Fprintf(out, "  named policy: %s\n", f.NamedPolicy)
	}
	if f.Explanation.Hint != "" {
		fmt.Fprintf(out, "  hint: %s\n", f.Explanation.Hint)
	}
	writeUses(out, f.Uses)
}

func writeUses(out io.Writer, uses []*Use) {
	for _, use := range uses[:min(len(uses), maxListed)] {
		fmt.Fprintf(out, "  in %s\n", use)
	}
	if len(uses) > maxListed {
		fmt.Fprintf(out, "  and in %d more, which --output json lists\n", len(uses)-maxListed)
	}
	fmt.Fprintln(out)
}

// String names the workload, the container and its image, for people.
func (u *Use) String() string {
	pods := fmt.Sprint(u.Pods, " pods")
	if u.Pods == 1 {
		pods = "1 pod"
	}
	image, _, _ := strings.Cut(u.Image, "@")
	return fmt.Sprintf("%s (%s), %s: %s", printable(u.Kind+" "+u.Namespace+"/"+u.Name), pods,
		printable(u.Container), printable(image))
}

type jsonResult struct {
	Reference   string        `json:"reference"`
	Digest      string        `json:"digest"`
	Status      signet.Status `json:"status"`
	Reason      string        `json:"reason"`
	Details     []string      `json:"details,omitempty"`
	Hint        string        `json:"hint,omitempty"`
	Warnings    []string      `json:"warnings,omitempty"`
	Policy      string        `json:"policy,omitempty"`
	NamedPolicy string        `json:"namedPolicy,omitempty"`
	Workloads   []*Use        `json:"workloads"`
}

// WriteJSON prints every image and workload.
func (r *Report) WriteJSON(w io.Writer) error {
	document := struct {
		Results    []jsonResult `json:"results"`
		NotStarted []*Use       `json:"notStarted"`
		Summary    Summary      `json:"summary"`
	}{NotStarted: r.NotStarted, Summary: r.Summary}
	for _, f := range r.Findings {
		document.Results = append(document.Results, jsonResult{
			Reference:   f.Reference,
			Digest:      f.Digest.String(),
			Status:      f.Status,
			Reason:      f.Explanation.Reason,
			Details:     f.Explanation.Details,
			Hint:        f.Explanation.Hint,
			Warnings:    f.Warnings,
			Policy:      f.Policy,
			NamedPolicy: f.NamedPolicy,
			Workloads:   f.Uses,
		})
	}
	out := bufio.NewWriter(w)
	if err := json.MarshalWrite(escaping{to: out}, document, jsontext.AllowInvalidUTF8(true)); err != nil {
		return err
	}
	fmt.Fprintln(out)
	return out.Flush()
}

// escaping keeps control characters from a terminal. The encoder writes whole tokens, so none is split.
type escaping struct{ to io.Writer }

func (e escaping) Write(compact []byte) (int, error) {
	_, err := io.WriteString(e.to, text.PrintableJSON(compact))
	return len(compact), err
}
