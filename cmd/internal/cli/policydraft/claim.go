package policydraft

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"slices"
	"time"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/plugin/ownplugin"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

// maxTimestamps is how many timestamps of one signature are looked at. Verification tries no more.
const maxTimestamps = 32

var errAttestation = errors.New("it is an attestation")

// claim is what a policy must say to accept one signature.
type claim struct {
	anchor anchor
	// identity is empty for a bare key, and otherwise one item of trustedIdentities or keyless.
	identity identity
	// timestamps is the store for its timestamp's authority, or zero.
	timestamps anchor
	// signatureRepository is empty if the signature is beside its image.
	signatureRepository string
}

func (s search) claimOf(ctx context.Context, e storage.Envelope) (claim, error) {
	if e.Format.Encoding == nil {
		return s.claimOfCosign(ctx, e)
	}
	intact, err := envelope.Verify(e.Format.Encoding, e.Data)
	if err != nil {
		return claim{}, err
	}
	signature := intact.Signature()
	signed := signature.Signed
	if e.Format.Payload == storage.Descriptor && signed.ContentType != descriptor.MediaType {
		return claim{}, fault.Refusedf("the payload's content type %q is not supported", signed.ContentType)
	}
	if err := s.checkPayload(ctx, e.Format, signature.Payload); err != nil {
		return claim{}, err
	}
	if err := s.checkExpiry(signed.Expiry); err != nil {
		return claim{}, err
	}
	chain := signature.Unsigned.Chain
	claimed := claim{identity: certificateIdentity(chain[0])}
	if signed.Plugin != "" && signed.Plugin != ownplugin.Name {
		claimed.identity.remark = "Needs the verification plugin " + quoted(signed.Plugin) +
			", which may want an identity of its own kind."
	}
	if signed.Scheme == envelope.SigningAuthority {
		claimed.anchor = storeFor(policy.SigningAuthority, chain)
		return claimed, checkValid(chain, signed.SigningTime)
	}
	claimed.anchor = storeFor(policy.CA, chain)
	claimed.timestamps, err = s.timestampStore(chain, [][]byte{signature.Unsigned.Timestamp}, signature.Bytes)
	return claimed, err
}

func (s search) claimOfCosign(ctx context.Context, e storage.Envelope) (claim, error) {
	signature, err := e.Cosign()
	if err != nil {
		return claim{}, err
	}
	if signature.SignsFile {
		return claim{}, fault.Refusedf("the bundle signs a file, not an image")
	}
	if err := s.checkPayload(ctx, e.Format, signature.Claimed()); err != nil {
		return claim{}, err
	}
	if len(signature.Certificates) == 0 {
		return s.claimOfKey(signature)
	}
	if _, err := signature.VerifyCertified(); err != nil {
		return claim{}, err
	}
	if signature.Keyless {
		return claimOfKeyless(signature)
	}
	leaf := signature.Certificates[0]
	chain := cosign.ChainFrom(leaf, signature.Certificates[1:])
	breaksRule := func(v x509chain.Violation) bool { return !v.Incomplete }
	if slices.ContainsFunc(x509chain.Violations(chain, x509chain.CodeSigning), breaksRule) {
		// No store can make this chain pass, but its key can be trusted by itself.
		return claimOfKnownKey(leaf.PublicKey)
	}
	claimed := claim{anchor: storeFor(policy.CA, chain), identity: certificateIdentity(leaf)}
	claimed.timestamps, err = s.timestampStore(chain, signature.Timestamps, signature.Timestamped)
	return claimed, err
}

// claimOfKey can check the signature only if a log entry holds its key.
func (s search) claimOfKey(signature cosign.Signature) (claim, error) {
	if key := signature.LoggedKey(); key != nil {
		if _, _, err := signature.Verify([]crypto.PublicKey{key}); err != nil {
			return claim{}, fault.Refusedf("the cosign signature does not match the key in its log entry")
		}
		return claimOfKnownKey(key)
	}
	claimed := claim{anchor: keyFileFor(s.image.Name())}
	if fingerprint := signature.HintedFingerprint(); fingerprint != nil {
		claimed.anchor = keyFileWith(fingerprint)
	}
	claimed.identity.remark = "Without the key, it could not be checked that these signatures are intact."
	return claimed, nil
}

// checkPayload requires a signature's payload that is about the image, and has not expired.
func (s search) checkPayload(ctx context.Context, format storage.Format, payload []byte) error {
	signed, err := format.ReadClaim(payload, s.subject.Digest)
	if err != nil {
		return err
	}
	if signed.PredicateType != "" {
		return errAttestation
	}
	actual, err := s.subject.DescriptorFor(ctx, signed.Target)
	if err != nil {
		return err
	}
	if err := signed.MatchSubject(actual); err != nil {
		return err
	}
	if err := signed.Target.MatchClaims(descriptor.Options{Repository: s.image.Name()}); err != nil {
		return err
	}
	return s.checkExpiry(signed.Times.Expiry)
}

func (s search) checkExpiry(expiry time.Time) error {
	if expiry.IsZero() || s.Now.Before(expiry) {
		return nil
	}
	return fault.Refusedf("the signature expired on %s", expiry.UTC().Format(time.RFC3339))
}

// timestampStore names the authority of the first token that dates the signature within the life of its chain.
// Without such a token, the chain must be valid now.
func (s search) timestampStore(chain []*x509.Certificate, tokens [][]byte, message []byte) (anchor, error) {
	for _, token := range tokens[:min(len(tokens), maxTimestamps)] {
		stamp, err := tsa.Inspect(token)
		if err != nil || checkValid(chain, stamp.Time) != nil {
			continue
		}
		leaf := slices.IndexFunc(stamp.Certificates, func(cert *x509.Certificate) bool { return !cert.IsCA })
		if leaf < 0 {
			return unnamedTimestampStore(), nil
		}
		if tsa.CheckIntact(token, message) == nil {
			return storeFor(policy.TSA, cosign.ChainFrom(stamp.Certificates[leaf], stamp.Certificates)), nil
		}
	}
	return anchor{}, checkValid(chain, s.Now)
}

// checkValid words its failure without the time, so that a draft reads the same tomorrow.
func checkValid(chain []*x509.Certificate, at time.Time) error {
	if x509chain.ValidDuring(chain, at, at) == nil {
		return nil
	}
	const reason = "the chain of %q has expired or is not yet valid, and nothing dates the signature within its life"
	return fault.Refusedf(reason, x509chain.Subject(chain[0]))
}
