package cosign

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
)

// SimpleSigningMediaType is the type of the layers under cosign 2's .sig tag.
const SimpleSigningMediaType = "application/vnd.dev.cosign.simplesigning.v1+json"

// ReferrerArtifactType is that of the manifest in which cosign 2's referrers mode keeps the same layers.
const ReferrerArtifactType = "application/vnd.dev.cosign.artifact.sig.v1+json"

const (
	signatureAnnotation   = "dev.cosignproject.cosign/signature"
	certificateAnnotation = "dev.sigstore.cosign/certificate"
	chainAnnotation       = "dev.sigstore.cosign/chain"
	logEntryAnnotation    = "dev.sigstore.cosign/bundle"
	timestampAnnotation   = "dev.sigstore.cosign/rfc3161timestamp"
	simpleSigningType     = "cosign container image signature"
)

// ParseSimpleLayer reads a layer of a .sig tag: the payload, with the signature in its annotations.
func ParseSimpleLayer(payload []byte, annotations map[string]string) (Signature, error) {
	raw, err := base64.StdEncoding.DecodeString(annotations[signatureAnnotation])
	if err != nil || len(raw) == 0 {
		return Signature{}, fault.Refusedf("the cosign signature is missing or not base64")
	}
	signature := Signature{Bytes: raw, Timestamped: raw, payload: payload, message: newMessage(payload)}
	signature.readAnnotations(annotations)
	return signature, nil
}

// ParseAttestationLayer reads a layer of an .att tag.
func ParseAttestationLayer(data []byte, annotations map[string]string) (Signature, error) {
	signature, err := parseEnvelope(data)
	if err != nil {
		return Signature{}, err
	}
	signature.readAnnotations(annotations)
	signature.Timestamped = signature.Bytes
	// cosign 3 has the signature timestamped, and cosign 2 the whole envelope. A token holds the hash of its message.
	for _, token := range signature.Timestamps {
		envelopeHash := sha256.Sum256(data)
		if bytes.Contains(token, envelopeHash[:]) {
			signature.Timestamped = data
		}
	}
	return signature, nil
}

func (s *Signature) readAnnotations(annotations map[string]string) {
	s.setCertificates(annotatedCertificates(annotations))
	s.Timestamps = annotatedTimestamps(annotations)
	s.logEntry = annotations[logEntryAnnotation]
}

// IsLayer reports whether cosign 2 wrote a layer with these annotations. An attestation's has an empty signature.
func IsLayer(annotations map[string]string) bool {
	_, found := annotations[signatureAnnotation]
	return found
}

// annotatedTimestamps gives the timestamp of a layer, if it has a readable one.
func annotatedTimestamps(annotations map[string]string) [][]byte {
	type annotation struct{ SignedRFC3161Timestamp []byte }
	stamp, err := strictjson.Decode[annotation]([]byte(annotations[timestampAnnotation]))
	if err != nil || len(stamp.SignedRFC3161Timestamp) == 0 {
		return nil
	}
	return [][]byte{stamp.SignedRFC3161Timestamp}
}

// criticalClaims is all that a payload's critical object may hold: containers-signature(5) has any more refused.
type criticalClaims struct {
	Type  string `json:"type"`
	Image struct {
		Digest digest.Digest `json:"docker-manifest-digest"`
	} `json:"image"`
	// Identity decides nothing, as in cosign's specification.
	Identity struct {
		Reference string `json:"docker-reference"`
	} `json:"identity"`
}

// ParseSimplePayload gives the digest and the annotations that a .sig payload signs.
func ParseSimplePayload(payload []byte) (digest.Digest, map[string]string, error) {
	document, err := strictjson.Decode[struct {
		Critical jsontext.Value            `json:"critical"`
		Optional map[string]jsontext.Value `json:"optional"`
	}](payload)
	if err != nil {
		return "", nil, fault.Refusedf("the payload is malformed: %w", err)
	}
	if len(document.Critical) == 0 {
		return "", nil, fault.Refusedf("the payload is malformed: it has no critical object")
	}
	critical, err := strictjson.DecodeKnown[criticalClaims](document.Critical)
	if err != nil {
		return "", nil, fault.Refusedf("the payload is malformed: in its critical object, %w", err)
	}
	if critical.Type != simpleSigningType {
		return "", nil, fault.Refusedf("the payload's type is %q, not %q", critical.Type, simpleSigningType)
	}
	return critical.Image.Digest, attestation.AsText(document.Optional), nil
}
