package report

import (
	"fmt"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/x509chain"
)

// Verdict describes what signet.Verify returned.
func Verdict(result signet.Result, err error) Entry {
	entry := Entry{
		Digest: result.Digest, Platform: result.Platform, Policy: result.Policy,
		Outcome: OutcomeOf(err, string(result.Status), string(signet.StatusRefused)),
	}
	if result.Status == signet.StatusSkipped {
		entry.Notes = []string{fmt.Sprintf("policy %q skips verification", result.Policy)}
	}
	for _, examined := range result.Signatures {
		entry.Signatures = append(entry.Signatures, signatureVerdict(examined))
	}
	for _, listed := range result.Manifests {
		entry.Manifests = append(entry.Manifests, Verdict(listed, listed.Err))
	}
	return entry
}

func signatureVerdict(examined signet.SignatureResult) Signature {
	signature := Signature{
		Digest: examined.Digest, Format: examined.Format,
		Outcome: OutcomeOf(examined.Err, string(signet.StatusVerified), string(signet.StatusRefused)),
	}
	if verified := examined.Verified; verified != nil {
		signature.Signer, signature.Metadata = x509chain.Subject(verified.Chain[0]), verified.Target.Annotations
		signature.SigningTime, signature.Timestamp, signature.Expiry = verified.SigningTime, verified.Timestamp, verified.Expiry
		for _, warning := range verified.Warnings {
			signature.Warnings = append(signature.Warnings, signet.Explain(warning).Reason)
		}
	}
	return signature
}
