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
	// Algorithm is that of the key. Only [SignBlob] asks, to choose the file's digest.
	Algorithm(ctx context.Context) (envelope.Algorithm, error)
}

type keySigner struct {
	key   crypto.Signer
	chain []*x509.Certificate
}

// NewSigner signs with key. The certificates may come in any order, and must
// hold the key's whole chain, root included. Only the format "sigstore" needs none.
func NewSigner(key crypto.Signer, certificates []*x509.Certificate) (Signer, error) {
	if key == nil {
		return nil, fault.Invalidf("no key was given")
	}
	if len(certificates) == 0 {
		return &keySigner{key: key}, nil
	}
	if _, err := envelope.AlgorithmOf(key.Public()); err != nil {
		return nil, err
	}
	chain, err := x509chain.Order(certificates, key.Public())
	if err != nil {
		return nil, err
	}
	if err := x509chain.Check(chain, x509chain.CodeSigning); err != nil {
		return nil, fault.Invalidf("%w", err)
	}
	return &keySigner{key, chain}, nil
}

func (s *keySigner) Algorithm(context.Context) (envelope.Algorithm, error) {
	if len(s.chain) == 0 {
		return "", fault.Invalidf("the key has no certificate chain, which every format but sigstore needs")
	}
	return envelope.AlgorithmOf(s.key.Public())
}

func (s *keySigner) SignEnvelope(ctx context.Context, request envelope.Request) ([]byte, map[string]string, error) {
	algorithm, err := s.Algorithm(ctx)
	if err != nil {
		return nil, nil, err
	}
	data, err := envelope.Seal(request, algorithm, func(message []byte) ([]byte, []*x509.Certificate, error) {
		signature, err := envelope.SignMessage(s.key, message)
		return signature, s.chain, err
	})
	return data, nil, err
}
