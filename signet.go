// Package signet signs OCI artifacts and verifies them against a trust policy.
// Its signatures are Notary Project signatures, which notation verifies too.
//
// [SignBlob] and [VerifyBlob] do the same for files. All are safe for concurrent use. Give many calls the same
// [registry.Client] and [revocation.Checker], so that they share connections,
// tokens and answers.
package signet

import (
	"errors"
	"strings"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/text"
)

// The kinds of error that this module's packages return. Test with errors.Is.
var (
	// ErrRefused means unsigned, untrusted, expired, revoked, altered, or not covered by the policy.
	ErrRefused = fault.ErrRefused
	// ErrInvalid means that an argument, a key, a policy or an input file is wrong.
	ErrInvalid = fault.ErrInvalid
	// ErrUnavailable means that a registry, TSA or responder gave no usable answer.
	ErrUnavailable = fault.ErrUnavailable
)

// Explanation is an error in three parts, escaped for terminals and logs.
type Explanation struct {
	// Reason says what failed.
	Reason string
	// Details say what was found.
	Details []string
	// Hint says what to do, if anything is known to help.
	Hint string
}

// Explain splits an error of this module into its parts. A nil error has none.
func Explain(err error) Explanation {
	if err == nil {
		return Explanation{}
	}
	details := fault.Details(err)
	for i := range details {
		details[i] = text.Printable(details[i])
	}
	return Explanation{text.Printable(err.Error()), details, text.Printable(fault.Hint(err))}
}

// String joins the parts on one line.
func (e Explanation) String() string {
	parts := append([]string{e.Reason}, e.Details...)
	if e.Hint != "" {
		parts = append(parts, "hint: "+e.Hint)
	}
	return strings.Join(parts, "; ")
}

// classified gives a kind to what has none, such as a context's error.
func classified(err error) error {
	if err == nil || fault.Classified(err) {
		return err
	}
	return fault.Unavailablef("%w", err)
}

func isUnavailable(err error) bool { return errors.Is(classified(err), ErrUnavailable) }
