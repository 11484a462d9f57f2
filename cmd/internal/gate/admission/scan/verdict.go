package scan

import (
	"errors"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/registry"
)

const (
	maxNameLength   = 512
	maxReasonLength = 1024
	maxWarnings     = 4
)

// Verdict is what became of an image. Its text is escaped and bounded.
type Verdict struct {
	// Reference and Digest are what was judged: the node's digest, or that of an image which holds it.
	Reference string
	Digest    digest.Digest
	Status    signet.Status
	// Policy names the statement, and NamedPolicy the policy unless that is the default one.
	Policy, NamedPolicy string
	Explanation         signet.Explanation
	// Warnings are the failures that the policy only logs, and what admission would see otherwise.
	Warnings []string
}

// Passed reports whether the image was verified, or skipped by the policy.
func (v *Verdict) Passed() bool {
	return v.Status == signet.StatusVerified || v.Status == signet.StatusSkipped
}

// Reason is the explanation on one line.
func (v *Verdict) Reason() string { return text.Shorten(v.Explanation.String(), maxReasonLength) }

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
				verdict.Warnings = append(verdict.Warnings, text.Shorten(hint.AtAdmission(warning), maxReasonLength))
			}
		}
	}
	return verdict
}

// printable is for names that whoever makes a pod can choose.
func printable(name string) string { return text.Shorten(text.Printable(name), maxNameLength) }
