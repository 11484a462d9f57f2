package signet

import (
	"slices"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/policy"
)

// demandsOf lists all that an artifact must have, its signatures first.
func demandsOf(statement *policy.Statement, opts VerifyOptions) ([]demand, error) {
	demands := []demand{{Requirement: statement.Signatures(), metadata: opts.Metadata}}
	for _, required := range statement.Attestations() {
		demands = append(demands, demand{Requirement: required})
	}
	var asked []string
	for _, written := range opts.Attestations {
		predicateType, err := attestation.PredicateType(written)
		if err != nil {
			return nil, err
		}
		asked = append(asked, predicateType)
		if !slices.ContainsFunc(demands, func(d demand) bool { return d.PredicateType == predicateType }) {
			demands = append(demands, demand{Requirement: policy.Requirement{PredicateType: predicateType, Signers: demands[0].Signers, Threshold: 1}})
		}
	}
	switch {
	case len(asked) > 0 && statement.Skips():
		return nil, fault.Refusedf("an attestation is required, but policy %q skips verification and so trusts no signer", statement.Name())
	case opts.AttestationsOnly && len(asked) == 0:
		return nil, fault.Invalidf("only attestations are to be checked, but no type is given")
	case opts.AttestationsOnly && opts.Recursive:
		return nil, fault.Invalidf("a recursive check is one of signatures, so it cannot be of attestations only")
	case opts.AttestationsOnly:
		demands = slices.DeleteFunc(demands, func(d demand) bool { return !slices.Contains(asked, d.PredicateType) })
	}
	for i, d := range demands {
		demands[i].keepPredicate = opts.KeepPredicates && slices.Contains(asked, d.PredicateType)
		if opts.AttestationsOnly {
			demands[i].metadata = opts.Metadata
		}
	}
	return demands, nil
}
