package signet

import (
	"context"
	"crypto"
	"crypto/x509"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/x509chain"
)

// Signer makes envelopes. [Sign] checks all that it returns before pushing it.
type Signer interface {
	// SignEnvelope returns the envelope, and any annotations for its manifest.
	SignEnvelope(ctx context.Context, request envelope.Request) (data []byte, annotations map[string]string, err error)
}

type keySigner struct {
	key       crypto.Signer
	algorithm envelope.Algorithm
	chain     []*x509.Certificate
}

// NewSigner signs with key. The certificates may come in any order, and must
// hold the key's whole chain, root included.
func NewSigner(key crypto.Signer, certificates []*x509.Certificate) (Signer, error) {
	algorithm, err := envelope.AlgorithmOf(key.Public())
	if err != nil {
		return nil, err
	}
	chain, err := x509chain.Order(certificates, key.Public())
	if err != nil {
		return nil, err
	}
	if err := x509chain.Check(chain, x509chain.CodeSigning); err != nil {
		return nil, fault.Invalidf("%w", err)
	}
	return &keySigner{key, algorithm, chain}, nil
}

func (s *keySigner) SignEnvelope(_ context.Context, request envelope.Request) ([]byte, map[string]string, error) {
	data, err := envelope.Seal(request, s.algorithm, func(message []byte) ([]byte, []*x509.Certificate, error) {
		signature, err := envelope.SignMessage(s.key, message)
		return signature, s.chain, err
	})
	return data, nil, err
}
