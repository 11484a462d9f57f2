package signet

import (
	"errors"
	"strings"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/text"
	"github.com/signet-oci/signet/registry"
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

// absentIsRefused makes a verdict of an artifact that does not exist.
func absentIsRefused(err error) error {
	if errors.Is(err, registry.ErrNotFound) {
		return fault.Refusedf("%w", err)
	}
	return err
}

// maxMessageSize bounds each part of the error about one signature.
const maxMessageSize = 2048

// shortened cuts an error that quotes too much of an envelope. Anyone who can
// push can write one, and verdicts are cached, logged and sent on.
func shortened(err error) error {
	if err == nil {
		return nil
	}
	details, hint := fault.Details(err), fault.Hint(err)
	if max(len(err.Error()), len(strings.Join(details, "")), len(hint)) <= maxMessageSize {
		return err
	}
	ofKind := fault.Refusedf
	if isUnavailable(err) {
		ofKind = fault.Unavailablef
	} else if errors.Is(err, ErrInvalid) {
		ofKind = fault.Invalidf
	}
	short, room := ofKind("%s", abridged(err.Error())), maxMessageSize
	for _, detail := range details {
		if room > 0 {
			short, room = short.WithDetail("%s", abridged(detail)), room-len(detail)
		}
	}
	return short.WithHint("%s", abridged(hint))
}

// abridged drops the middle, since a message names its cause on either side of a quotation.
func abridged(message string) string {
	if len(message) <= maxMessageSize {
		return message
	}
	const kept = maxMessageSize / 4
	return strings.ToValidUTF8(message[:kept]+"…"+message[len(message)-kept:], "")
}
