// Package verifier is the one verification path. It searches what is attached to
// an artifact, and takes each envelope, of any format, through the table of
// checks in checks.go until the policy's requirements are met.
package verifier

import (
	"errors"
	"time"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/attestation/condition"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// Verifier checks signatures against one statement of a policy. It is safe for concurrent use.
type Verifier struct {
	Statement *policy.Statement
	// Scope is the repository that a bound signature must name. It is empty for a blob.
	Scope        string
	Revocation   *revocation.Checker
	Roots        *keyless.Roots
	PluginDir    string
	PluginConfig map[string]string
	Now          func() time.Time
	// MaxSignatures bounds the entries tried in one place.
	MaxSignatures int
	// ReadsManifest fetches the subject's manifest where its headers would do, for a caller who needs it next.
	ReadsManifest bool
}

// Requirement is one of the policy's, with what the caller adds to it.
type Requirement struct {
	policy.Requirement
	// CallerMetadata must be among the signed metadata, as must the policy's.
	CallerMetadata map[string]string
	// KeepPredicate puts an attestation's predicate into its verdict.
	KeepPredicate bool
	// CallerProvenance, if set, must hold besides the policy's conditions.
	CallerProvenance *condition.Provenance
	// EitherProvenance takes SLSA provenance of any version for PredicateType.
	EitherProvenance bool

	// newestDecides is set for a search that serves another's conditions.
	newestDecides bool
	vex           clearance
}

// takes reports whether an attestation of the type can meet the requirement.
func (r Requirement) takes(predicateType string) bool {
	return predicateType == r.PredicateType || r.EitherProvenance && attestation.IsProvenance(predicateType)
}

// RefuseIfAbsent makes a verdict of content that does not exist.
func RefuseIfAbsent(err error) error {
	if errors.Is(err, registry.ErrNotFound) {
		return fault.Refusedf("%w", err)
	}
	return err
}
