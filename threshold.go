package signet

import (
	"crypto"
	"maps"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/policy"
)

// vouching gives as many signers as can each be paired with a key of their own
// among the signatures that passed. One key may fit several signers, and one
// signer may have several keys, so this is a bipartite matching.
func vouching(verdicts []verdict) []*policy.Signer {
	var keys []crypto.PublicKey
	var fits [][]*policy.Signer
	for _, v := range verdicts {
		if v.Err != nil {
			continue
		}
		// Every key that the standard library parses has this method.
		i := slices.IndexFunc(keys, v.Verified.Key.(interface{ Equal(crypto.PublicKey) bool }).Equal)
		if i < 0 {
			i, keys, fits = len(keys), append(keys, v.Verified.Key), append(fits, nil)
		}
		fits[i] = append(fits[i], v.signers...)
	}
	keyOf := map[*policy.Signer]int{}
	var place func(key int, tried map[*policy.Signer]bool) bool
	place = func(key int, tried map[*policy.Signer]bool) bool {
		for _, signer := range fits[key] {
			if tried[signer] {
				continue
			}
			tried[signer] = true
			if holder, taken := keyOf[signer]; !taken || place(holder, tried) {
				keyOf[signer] = key
				return true
			}
		}
		return false
	}
	for key := range keys {
		place(key, map[*policy.Signer]bool{})
	}
	return slices.Collect(maps.Keys(keyOf))
}

func anyPassed(verdicts []verdict) bool {
	return slices.ContainsFunc(verdicts, func(v verdict) bool { return v.Err == nil })
}

// metBy reports whether the verdicts are enough. Under a threshold of one, a
// signature whose untrusted signer was only logged is enough too.
func (d demand) metBy(verdicts []verdict) bool {
	if d.Threshold == 1 {
		return anyPassed(verdicts)
	}
	return len(vouching(verdicts)) >= d.Threshold
}

func (d demand) shortfall(verdicts []verdict) *fault.Error {
	counted := vouching(verdicts)
	var have, lack []string
	for _, signer := range d.Signers {
		if slices.Contains(counted, signer) {
			have = append(have, signer.Name())
		} else {
			lack = append(lack, signer.Name())
		}
	}
	err := fault.Refusedf("only %d of the %d required signers signed, each with a key of their own", len(have), d.Threshold)
	if len(have) > 0 {
		err = err.WithDetail("counted: %s", strings.Join(have, ", "))
	}
	return err.WithHint("have it signed by %d more of: %s", d.Threshold-len(have), strings.Join(lack, ", "))
}
