package pluginhost

import (
	"context"
	"errors"
	"slices"

	"github.com/notaryproject/notation-plugin-framework-go/plugin"
	"golang.org/x/mod/semver"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/pluginwire"
)

// Question is what the policy wants to know of a signature.
type Question struct {
	Identities []string
	Revocation bool
}

// Answers holds the checks that a plugin took over.
type Answers struct{ Identity, Revocation Answer }

// Answer is a plugin's verdict on one check. If none is given, the check is still the caller's.
type Answer struct {
	Given bool
	Err   error
}

// Verify has the plugin make the checks that it is capable of, and process the
// signature's critical attributes. A plugin that breaks the contract is a refusal.
func (p *Plugin) Verify(ctx context.Context, signature envelope.Signature, question Question) (Answers, error) {
	answers, err := p.verify(ctx, signature, question)
	if errors.Is(err, fault.ErrInvalid) {
		err = fault.Refusedf("%w", err)
	}
	return answers, err
}

func (p *Plugin) verify(ctx context.Context, signature envelope.Signature, question Question) (Answers, error) {
	metadata, err := p.metadata(ctx)
	if err != nil {
		return Answers{}, err
	}
	if err := CheckVersion(p.name, metadata.Version, signature.Signed.PluginMinVersion); err != nil {
		return Answers{}, err
	}
	identity := metadata.HasCapability(plugin.CapabilityTrustedIdentityVerifier)
	revocation := metadata.HasCapability(plugin.CapabilityRevocationCheckVerifier)
	if !identity && !revocation {
		return Answers{}, fault.Refusedf("the signature needs the plugin %q to verify, but its capabilities are %q", p.name, metadata.Capabilities)
	}
	var checks []plugin.Capability
	if identity {
		checks = append(checks, plugin.CapabilityTrustedIdentityVerifier)
	}
	if revocation && question.Revocation {
		checks = append(checks, plugin.CapabilityRevocationCheckVerifier)
	}
	if len(checks) == 0 {
		return Answers{}, CheckProcessed(signature.Signed, nil)
	}
	response, err := call[verifyResponse](ctx, p, plugin.VerifySignatureRequest{
		ContractVersion: plugin.ContractVersion, PluginConfig: p.config,
		Signature:   describe(signature),
		TrustPolicy: plugin.TrustPolicy{TrustedIdentities: question.Identities, SignatureVerification: checks},
	})
	if err != nil {
		return Answers{}, err
	}
	if err := CheckProcessed(signature.Signed, response.Processed); err != nil {
		return Answers{}, err
	}
	return p.answers(checks, response)
}

type verifyResponse struct {
	Results   map[plugin.Capability]*plugin.VerificationResult `json:"verificationResults"`
	Processed []string                                         `json:"processedAttributes"`
}

func (p *Plugin) answers(checks []plugin.Capability, response verifyResponse) (Answers, error) {
	var answers Answers
	for _, check := range checks {
		result := response.Results[check]
		if result == nil {
			return Answers{}, fault.Refusedf("the plugin %q gave no result for %s", p.name, check)
		}
		answer, name := &answers.Identity, "identity"
		if check == plugin.CapabilityRevocationCheckVerifier {
			answer, name = &answers.Revocation, "revocation"
		}
		if answer.Given = true; !result.Success {
			answer.Err = fault.Refusedf("the %s check of the plugin %q failed: %s", name, p.name, quoted(result.Reason))
		}
	}
	return answers, nil
}

func describe(signature envelope.Signature) plugin.Signature {
	signed := signature.Signed
	described := plugin.Signature{
		CertificateChain:      pluginwire.EncodeChain(signature.Unsigned.Chain),
		UnprocessedAttributes: []string{},
		CriticalAttributes: plugin.CriticalAttributes{
			ContentType: signed.ContentType, SigningScheme: string(signed.Scheme), ExtendedAttributes: map[string]any{},
		},
	}
	if !signed.Expiry.IsZero() {
		described.CriticalAttributes.Expiry = &signed.Expiry
	}
	if signed.Scheme == envelope.SigningAuthority {
		described.CriticalAttributes.AuthenticSigningTime = &signed.SigningTime
	}
	// Like notation, pass on the attributes that are not critical too: plugins rely on them.
	for _, a := range signed.Extended {
		described.CriticalAttributes.ExtendedAttributes[a.Name] = a.Value
		if a.Critical {
			described.UnprocessedAttributes = append(described.UnprocessedAttributes, a.Name)
		}
	}
	return described
}

// CheckProcessed refuses a critical extended attribute that is not among processed.
func CheckProcessed(signed envelope.Signed, processed []string) error {
	for _, a := range signed.Extended {
		if a.Critical && !slices.Contains(processed, a.Name) {
			return fault.Refusedf("the signature has the critical attribute %q, which the plugin %q did not process", a.Name, signed.Plugin)
		}
	}
	return nil
}

// CheckVersion refuses a plugin that is older than a signature's minimum, which may be empty.
func CheckVersion(name, installed, minimum string) error {
	switch {
	case minimum == "":
	case !semver.IsValid("v" + minimum):
		return fault.Refusedf("the signature's minimum plugin version %q is not a semantic version", minimum)
	case semver.Compare("v"+installed, "v"+minimum) < 0: // an invalid version is older than any
		return fault.Refusedf("the signature needs version %s of the plugin %q, but this is %q", minimum, name, installed).WithHint("upgrade the plugin")
	}
	return nil
}
