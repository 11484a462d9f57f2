package policy

import (
	"maps"
	"slices"
	"time"
)

// Requirement is one thing that an artifact must have: signatures, or attestations of one type.
type Requirement struct {
	// PredicateType is empty for signatures.
	PredicateType string
	// Threshold of the Signers must each have signed, with a key of their own.
	Signers   []*Signer
	Threshold int
	// MaxAge bounds the time since signing. Zero means no bound.
	MaxAge time.Duration
	// Metadata must be among the signed metadata.
	Metadata map[string]string

	conditionsHolder
}

func (r Requirement) clone() Requirement {
	r.Signers = slices.Clone(r.Signers)
	r.Metadata = maps.Clone(r.Metadata)
	return r
}

// Signatures is what the statement requires of an artifact's signatures.
func (s *Statement) Signatures() Requirement { return s.signatures.clone() }

// Attestations lists the attestations that the statement requires as well.
func (s *Statement) Attestations() []Requirement {
	list := make([]Requirement, len(s.attestations))
	for i, requirement := range s.attestations {
		list[i] = requirement.clone()
	}
	return list
}
