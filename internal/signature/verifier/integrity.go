package verifier

import (
	"crypto"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/signature/storage"
)

// checkIntegrity finds the key that signed the envelope, and so its content.
func (s *signatureCheck) checkIntegrity(e storage.Envelope) error {
	if e.Format.Encoding == nil {
		return s.checkCosignIntegrity(e)
	}
	intact, err := envelope.Verify(e.Format.Encoding, e.Data)
	if err != nil {
		return err
	}
	s.signature = intact.Signature()
	s.key = s.signature.Unsigned.Chain[0].PublicKey
	token := s.signature.Unsigned.Timestamp
	if len(token) > 0 {
		s.tokens = [][]byte{token}
	}
	s.timestamped = s.signature.Bytes
	return nil
}

// checkCosignIntegrity tries the trusted keys, since cosign's formats name none, and then the key of any certificate.
func (s *signatureCheck) checkCosignIntegrity(e storage.Envelope) error {
	signature, err := e.Cosign()
	if err != nil {
		return err
	}
	if signature.SignsFile {
		signature, err = s.file.bind(signature)
		if err != nil {
			return err
		}
	}
	var keys []crypto.PublicKey
	for _, signer := range s.requirement.Signers {
		keys = append(keys, signer.Keys()...)
	}
	s.signature = envelope.Signature{Bytes: signature.Bytes}
	s.tokens = signature.Timestamps
	s.timestamped = signature.Timestamped
	s.signature.Payload, s.key, err = signature.Verify(keys)
	switch {
	case err != nil && signature.Keyless:
		err = s.checkKeylessIntegrity(signature)
	case err != nil && len(signature.Certificates) > 0:
		err = s.checkCertifiedIntegrity(signature, err)
	}
	if err == nil {
		s.readMaterial(e, signature)
	}
	return err
}
