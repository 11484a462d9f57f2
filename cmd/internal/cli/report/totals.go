package report

import (
	"fmt"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/workload"
)

// Totals is what verify says besides its results. Its JSON form is part of the command's contract.
type Totals struct {
	Summary Summary `json:"summary"`
	// Files is nil unless workload files were read.
	Files    *Files    `json:"files,omitempty"`
	Warnings []Warning `json:"warnings,omitempty"`
	// Error is what ended the run before any verdict. Only a report in a file has it.
	Error string `json:"error,omitempty"`
}

// Summary counts each result once.
type Summary struct {
	Verified    int `json:"verified"`
	Skipped     int `json:"skipped"`
	Refused     int `json:"refused"`
	Unavailable int `json:"unavailable"`
	// Invalid are the unreadable files and the images that cannot be worked out, whose status is "refused" too.
	Invalid int `json:"invalid"`
}

// Count adds one verdict.
func (s *Summary) Count(entry Entry) {
	switch {
	case entry.Exit == console.Invalid:
		s.Invalid++
	case entry.Exit == console.Unavailable:
		s.Unavailable++
	case entry.Exit != console.Done:
		s.Refused++
	case entry.Status == string(signet.StatusSkipped):
		s.Skipped++
	default:
		s.Verified++
	}
}

func (s Summary) String() string {
	return fmt.Sprintf("results: %d verified, %d skipped, %d refused, %d unavailable, %d invalid",
		s.Verified, s.Skipped, s.Refused, s.Unavailable, s.Invalid)
}

// Files is workload.Counts with names for JSON.
type Files struct {
	Read            int `json:"read"`
	PassedOver      int `json:"passedOver"`
	Excluded        int `json:"excluded"`
	ExcludedFolders int `json:"excludedFolders"`
}

func (f Files) String() string { return workload.Counts(f).String() }

// Warning is one of those on standard error. Only Message is always set.
type Warning struct {
	Path    string `json:"file,omitempty"`
	Line    int    `json:"line,omitzero"`
	Column  int    `json:"column,omitzero"`
	Message string `json:"message"`
	// Reference is the text that looks like an image, if the warning is about that.
	Reference string `json:"reference,omitempty"`
}
