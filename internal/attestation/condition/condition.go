// Package condition judges what a verified attestation says: provenance, vulnerabilities,
// packages and CEL expressions. Whatever cannot be read or evaluated is a refusal.
package condition

import (
	"context"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/base/fault"
)

// Set is all that one requirement asks of a predicate. It is not changed once it is built.
type Set struct {
	Provenance      *Provenance
	Vulnerabilities *Vulnerabilities
	Packages        *Packages
	Expressions     []Expression
}

// A Holder lets policy.Requirement, which is R, carry its conditions by embedding, without showing them in its API.
type Holder[R any] struct {
	held *Set
	vex  *R
}

// Hold is the counterpart of Of and VEXOf.
func Hold[R any](set *Set, vex *R) Holder[R] { return Holder[R]{held: set, vex: vex} }

func (h Holder[R]) heldSet() *Set { return h.held }

func (h Holder[R]) heldVEX() *R { return h.vex }

// VEXOf gives the OpenVEX attestation that may clear a scan's findings, or nil if the policy names no signers for one.
// The caller must not change it.
func VEXOf[R interface{ heldVEX() *R }](scan R) *R { return scan.heldVEX() }

// Of gives the conditions of a policy.Requirement, or nil if it has none.
func Of(requirement interface{ heldSet() *Set }) *Set { return requirement.heldSet() }

// Input is an attestation whose signature and signer have been verified.
type Input struct {
	Predicate []byte
	// Repository and Digest name the artifact. A layout may have no Repository.
	Repository string
	Digest     digest.Digest
	Signer     Signer
	Now        time.Time
	// VEX are verified OpenVEX documents about the artifact. A finding is cleared if they all clear it.
	VEX [][]byte
}

// Signer is who signed an attestation.
type Signer struct {
	// Names are the policy's names for the signer.
	Names []string
	// Identity is a keyless identity or a certificate's subject, and Issuer the former's OIDC issuer.
	Identity, Issuer string
}

// Judge refuses a predicate that breaks a condition. A pass holds until the time returned, where zero is for ever.
func (s *Set) Judge(ctx context.Context, in Input) (time.Time, error) {
	var end lapse
	if s.Provenance != nil {
		err := s.Provenance.Judge(in.Predicate)
		if err != nil {
			return time.Time{}, err
		}
	}
	if s.Vulnerabilities != nil {
		err := s.Vulnerabilities.judge(in, &end)
		if err != nil {
			return time.Time{}, err
		}
	}
	if s.Packages != nil {
		err := s.Packages.judge(in.Predicate)
		if err != nil {
			return time.Time{}, err
		}
	}
	err := evaluateAll(ctx, s.Expressions, in, &end)
	return end.first, err
}

// Kinds names the kinds of condition in the set.
func (s *Set) Kinds() []string {
	var kinds []string
	if s.Provenance != nil {
		kinds = append(kinds, "provenance")
	}
	if s.Vulnerabilities != nil {
		kinds = append(kinds, "vulnerabilities")
	}
	if s.Packages != nil {
		kinds = append(kinds, "packages")
	}
	if len(s.Expressions) > 0 {
		kinds = append(kinds, "CEL")
	}
	return kinds
}

// lapse keeps the first time at which a pass may turn into a refusal.
type lapse struct{ first time.Time }

func (l *lapse) at(when time.Time) {
	if !when.IsZero() && (l.first.IsZero() || when.Before(l.first)) {
		l.first = when
	}
}

const findingsShown = 5

// findings keeps the first few reasons to refuse, and counts them all.
type findings struct {
	first []string
	count int
}

func (f *findings) add(finding string) {
	f.count++
	if len(f.first) < findingsShown {
		f.first = append(f.first, finding)
	}
}

// refusal is nil if there are no findings.
func (f *findings) refusal(reason, hint string) error {
	if f.count == 0 {
		return nil
	}
	err := fault.Refusedf("%s", reason)
	for _, finding := range f.first {
		err = err.WithDetail("found: %.300s", finding)
	}
	rest := f.count - len(f.first)
	if rest > 0 {
		err = err.WithDetail("and %d more", rest)
	}
	return err.WithHint("%s", hint)
}
