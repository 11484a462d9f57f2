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
	// turn is set for a large predicate, of which each signing holds several copies.
	turn chan struct{}
}

// largePredicate is the size from which artifacts are attested one at a time.
const largePredicate = 4 << 20

// NewAttestation checks a predicate, which is one JSON object. Its type is a URI,
// or a name that cosign knows, such as "spdx", "cyclonedx" or "slsaprovenance".
// The predicate is not copied, and must not be changed afterwards.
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
	a := &Attestation{predicateType: expanded, predicate: predicate}
	if len(predicate) >= largePredicate {
		a.turn = make(chan struct{}, 1)
	}
	return a, nil
}

// awaitTurn keeps memory from growing with the number of artifacts. a may be nil.
func (a *Attestation) awaitTurn(ctx context.Context) (done func(), err error) {
	if a == nil || a.turn == nil {
		return func() {}, nil
	}
	select {
	case a.turn <- struct{}{}:
		return func() { <-a.turn }, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// sealStatement signs an in-toto Statement about target: an attestation, or cosign's kind of signature if a is nil.
func (s sealer) sealStatement(ctx context.Context, name string, target descriptor.Target, a *Attestation) (sealed, error) {
	a = cmp.Or(a, &Attestation{predicateType: attestation.CosignSignature, predicate: []byte("{}")})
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
	if _, err := attestation.Parse(statement); err != nil {
		return sealed{}, fault.Invalidf("no verifier could read the Statement: %w", err)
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
