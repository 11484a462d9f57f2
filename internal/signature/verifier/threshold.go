package verifier

import (
	"maps"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/policy"
)

// isMetBy reports whether the verdicts are enough. Under a threshold of one, a
// signature whose untrusted signer was only logged is enough too.
func (r Requirement) isMetBy(verdicts []Verdict) bool {
	if r.Threshold == 1 {
		return slices.ContainsFunc(verdicts, Verdict.passed)
	}
	return len(countedSigners(verdicts)) >= r.Threshold
}

// shortfall is the refusal of verdicts that stay below the threshold.
func (r Requirement) shortfall(verdicts []Verdict) *fault.Error {
	counted := countedSigners(verdicts)
	var have, lack []string
	for _, signer := range r.Signers {
		if slices.Contains(counted, signer) {
			have = append(have, signer.Name())
		} else {
			lack = append(lack, signer.Name())
		}
	}
	distinctBy := "a key"
	if r.trustsKeyless() {
		distinctBy = "a key or identity"
	}
	const reason = "only %d of the %d required signers signed, each with %s of their own"
	err := fault.Refusedf(reason, len(have), r.Threshold, distinctBy)
	if len(have) > 0 {
		err = err.WithDetail("counted: %s", strings.Join(have, ", "))
	}
	return err.WithHint("have it signed by %d more of: %s", r.Threshold-len(have), strings.Join(lack, ", "))
}

// countedSigners gives as many signers as can each be paired with a party of their
// own among the signatures that passed. One party may fit several signers, and one
// signer may have several keys, so this is a bipartite matching.
func countedSigners(verdicts []Verdict) []*policy.Signer {
	pairs := pairing{}
	for _, p := range distinctParties(verdicts) {
		pairs.place(p, map[*policy.Signer]bool{})
	}
	return slices.Collect(maps.Keys(pairs))
}

// party is whoever made some good signatures, with the signers that they can stand for.
type party struct {
	signatures []*Verified
	signers    []*policy.Signer
}

// made reports whether the party has used the signature's key, or its keyless identity with any key.
func (p *party) made(signature *Verified) bool {
	return slices.ContainsFunc(p.signatures, func(own *Verified) bool {
		sameIdentity := own.Identity != "" && own.Identity == signature.Identity && own.Issuer == signature.Issuer
		return sameIdentity || keysig.SameKey(own.Key, signature.Key)
	})
}

func distinctParties(verdicts []Verdict) []*party {
	var parties []*party
	for _, verdict := range verdicts {
		if !verdict.passed() {
			continue
		}
		joined := &party{signatures: []*Verified{verdict.Verified}, signers: slices.Clone(verdict.signers)}
		var others []*party
		for _, known := range parties {
			if !known.made(verdict.Verified) {
				others = append(others, known)
				continue
			}
			joined.signatures = append(joined.signatures, known.signatures...)
			joined.signers = append(joined.signers, known.signers...)
		}
		parties = append(others, joined)
	}
	return parties
}

// pairing gives each counted signer its party.
type pairing map[*policy.Signer]*party

// place finds a signer for candidate, and moves other parties to other signers if that makes room.
func (p pairing) place(candidate *party, tried map[*policy.Signer]bool) bool {
	for _, signer := range candidate.signers {
		if tried[signer] {
			continue
		}
		tried[signer] = true
		holder := p[signer]
		if holder == nil || p.place(holder, tried) {
			p[signer] = candidate
			return true
		}
	}
	return false
}
