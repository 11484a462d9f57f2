package signet

import (
	"bytes"
	"cmp"
	"context"
	"crypto"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/cosign"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
)

// Attestation is a claim about an artifact, such as its SBOM or its provenance.
// It never counts as the artifact's signature.
type Attestation struct {
	predicateType string
	predicate     []byte
}

// NewAttestation checks a predicate, which is one JSON object. Its type is a URI,
// or a name that cosign knows, such as "spdx", "cyclonedx" or "slsaprovenance".
func NewAttestation(predicateType string, predicate []byte) (*Attestation, error) {
	expanded, err := attestation.PredicateType(predicateType)
	if err != nil {
		return nil, err
	}
	if len(predicate) > stored.MaxPredicateSize {
		return nil, fault.Invalidf("the predicate is larger than the limit of %d MiB", stored.MaxPredicateSize>>20)
	}
	if err := attestation.CheckPredicate(predicate); err != nil {
		return nil, fault.Invalidf("the predicate: %w", err)
	}
	return &Attestation{expanded, predicate}, nil
}

// sealStatement signs an in-toto Statement about target: an attestation, or cosign's kind of signature if a is nil.
func (s sealer) sealStatement(ctx context.Context, name string, target descriptor.Target, a *Attestation) (sealed, error) {
	a = cmp.Or(a, &Attestation{attestation.CosignSignature, []byte("{}")})
	signed := s.metadata(attestation.PayloadType)
	annotations := attestation.Times{SigningTime: signed.SigningTime, Expiry: signed.Expiry}.Join(target.Annotations)
	payload, err := attestation.Write(name, target.Digest, annotations, a.predicateType, a.predicate)
	if err != nil {
		return sealed{}, fault.Invalidf("cannot write the Statement: %w", err)
	}
	var result sealed
	if s.format.Encoding == nil {
		result, err = s.sealBundle(ctx, payload)
		result.labels.Created = signed.SigningTime
	} else {
		result, err = s.seal(ctx, signed, payload, func(got []byte) error {
			if !bytes.Equal(got, payload) {
				return fault.Invalidf("the payload was altered")
			}
			return nil
		})
	}
	result.labels.PredicateType = a.predicateType
	return result, err
}

func (s sealer) sealBundle(ctx context.Context, statement []byte) (result sealed, err error) {
	local, ok := s.signer.(*keySigner)
	if !ok {
		return sealed{}, fault.Invalidf("a plugin cannot sign a Sigstore bundle").WithHint("use a key file or a PKCS #11 token, or another format")
	}
	if s.expiry > 0 {
		result.warnings = []string{"cosign does not read the expiry of a Sigstore bundle; only Signet enforces it"}
	}
	var stamp func([]byte) ([]byte, error)
	if s.tsa != nil {
		stamp = func(signature []byte) ([]byte, error) {
			token, _, err := s.tsa.Timestamp(ctx, signature, crypto.SHA256)
			return token, err
		}
	}
	result.envelope.Format = s.format
	result.envelope.Data, err = cosign.WriteBundle(statement, local.key, stamp)
	return result, err
}
