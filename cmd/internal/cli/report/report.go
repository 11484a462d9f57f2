// Package report prints what happened to each reference, as text or as JSON.
package report

import (
	"encoding/json"
	"errors"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

// StatusListed is the status of what is shown and not judged. The text form leaves it out.
const StatusListed = "listed"

// Entry is the outcome for one reference. Its JSON form is part of the command's contract.
type Entry struct {
	// Reference is as the user wrote it.
	Reference string        `json:"reference"`
	Digest    digest.Digest `json:"digest"`
	Outcome
	// Invalid is set by verify if the fault lies in the input, such as a file that cannot be read.
	Invalid bool `json:"invalid,omitzero"`
	// Source is the file and line that named the reference.
	Source     string      `json:"source,omitempty"`
	Platform   string      `json:"platform,omitempty"`
	Policy     string      `json:"policy,omitempty"`
	Signatures []Signature `json:"signatures"`
	Manifests  []Entry     `json:"manifests,omitempty"`

	// Parsed is zero for a file, or a reference that is malformed.
	Parsed registry.Reference `json:"-"`
	// SignatureRepository is where the signatures are, if not beside the image.
	SignatureRepository string `json:"-"`
	// NothingToDo marks a failure whose only cause is that no signature suits the command.
	NothingToDo bool `json:"-"`
	// CutShort is set if an interrupt or --timeout left it without a verdict.
	CutShort bool `json:"-"`
	// Notes are lines for the text form only.
	Notes []string `json:"-"`
}

// Outcome is a status and, for a failure, its explanation.
type Outcome struct {
	Status   string   `json:"status"`
	Reason   string   `json:"reason"`
	Details  []string `json:"details,omitempty"`
	Hint     string   `json:"hint,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	// Exit is the exit code that this outcome alone would give.
	Exit console.Exit `json:"-"`
}

// Signature is what is known of one signature.
type Signature struct {
	Digest digest.Digest `json:"digest,omitempty"`
	// File is where a blob's signature was written.
	File string `json:"file,omitempty"`
	Outcome
	Format        string          `json:"format,omitempty"`
	PredicateType string          `json:"predicateType,omitempty"`
	Predicate     json.RawMessage `json:"predicate,omitempty"`
	// Signer is a certificate's subject, a keyless identity, or a bare key's fingerprint.
	Signer string `json:"signer,omitempty"`
	// Issuer is the OIDC provider of a keyless identity, and the source that of the CI run that signed.
	Issuer           string `json:"issuer,omitempty"`
	SourceRepository string `json:"sourceRepository,omitempty"`
	SourceCommit     string `json:"sourceCommit,omitempty"`
	// SignerNames are from the policy.
	SignerNames []string `json:"signerNames,omitempty"`
	// TransparencyLog is the entry, or "not consulted", for cosign's formats.
	TransparencyLog string            `json:"transparencyLog,omitempty"`
	SigningTime     time.Time         `json:"signingTime,omitzero"`
	Timestamp       time.Time         `json:"timestamp,omitzero"`
	Expiry          time.Time         `json:"expiry,omitzero"`
	Metadata        map[string]string `json:"metadata,omitempty"`
	// Envelope is set by inspect.
	Envelope *Envelope `json:"envelope,omitempty"`
}

// OutcomeOf gives the status done for a nil err, and otherwise failed or "unavailable".
func OutcomeOf(err error, done, failed string) Outcome {
	if err == nil {
		return Outcome{Status: done}
	}
	if !fault.Classified(err) {
		err = fault.Unavailablef("%w", err)
	}
	if errors.Is(err, signet.ErrUnavailable) {
		failed = string(signet.StatusUnavailable)
	}
	explanation := signet.Explain(err)
	return Outcome{
		Status:  failed,
		Reason:  explanation.Reason,
		Details: explanation.Details,
		Hint:    explanation.Hint,
		Exit:    console.ExitFor(err),
	}
}
