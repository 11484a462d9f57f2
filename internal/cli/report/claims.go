package report

import (
	"crypto/x509"
	"encoding/json"
	"time"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

const statusUnverified = "unverified"

// Envelope is what an envelope claims, beyond the summary in Signature.
type Envelope struct {
	MediaType    string             `json:"mediaType"`
	Algorithm    envelope.Algorithm `json:"algorithm"`
	Scheme       envelope.Scheme    `json:"signingScheme"`
	Agent        string             `json:"signingAgent,omitempty"`
	Plugin       string             `json:"verificationPlugin,omitempty"`
	Attributes   []Attribute        `json:"attributes,omitempty"`
	Target       *descriptor.Target `json:"targetArtifact,omitempty"`
	Certificates []Certificate      `json:"certificates"`
	// TimestampCertificates are those in the timestamp token.
	TimestampCertificates []Certificate `json:"timestampCertificates,omitempty"`
}

// Attribute is an extended attribute.
type Attribute struct {
	Name     string          `json:"name"`
	Critical bool            `json:"critical"`
	Value    json.RawMessage `json:"value"`
}

// Certificate is a certificate in short.
type Certificate struct {
	Subject    string    `json:"subject"`
	Issuer     string    `json:"issuer"`
	Thumbprint string    `json:"thumbprint"`
	NotBefore  time.Time `json:"notBefore"`
	NotAfter   time.Time `json:"notAfter"`
}

// Unreadable describes a signature that could not be fetched or decoded.
func Unreadable(err error) Signature {
	return Signature{Outcome: OutcomeOf(err, statusUnverified, "unreadable")}
}

// Claims describes an envelope without verifying it.
func Claims(e stored.Envelope) Signature {
	unverified, err := envelope.Inspect(e.Format.Encoding, e.Data)
	if err != nil {
		return Unreadable(err)
	}
	claimed := unverified.Claimed
	signature := Signature{
		Outcome: Outcome{Status: statusUnverified}, Format: e.Format.Name, Signer: x509chain.Subject(claimed.Unsigned.Chain[0]),
		SigningTime: claimed.Signed.SigningTime, Expiry: claimed.Signed.Expiry,
		Envelope: &Envelope{
			MediaType: e.Format.Encoding.MediaType(), Algorithm: claimed.Algorithm, Scheme: claimed.Signed.Scheme,
			Agent: claimed.Unsigned.Agent, Plugin: claimed.Signed.Plugin, Certificates: certificates(claimed.Unsigned.Chain),
		},
	}
	for _, a := range claimed.Signed.Extended {
		signature.Envelope.Attributes = append(signature.Envelope.Attributes, Attribute(a))
	}
	if target, err := descriptor.Parse(claimed.Payload); err != nil {
		signature.Warnings = append(signature.Warnings, err.Error())
	} else {
		signature.Envelope.Target, signature.Metadata = &target, target.Annotations
	}
	if token := claimed.Unsigned.Timestamp; len(token) > 0 {
		if stamp, err := tsa.Inspect(token); err != nil {
			signature.Warnings = append(signature.Warnings, err.Error())
		} else {
			signature.Timestamp, signature.Envelope.TimestampCertificates = stamp.Time, certificates(stamp.Certificates)
		}
	}
	return signature
}

func certificates(certs []*x509.Certificate) []Certificate {
	var list []Certificate
	for _, cert := range certs {
		list = append(list, Certificate{x509chain.Subject(cert), x509chain.Issuer(cert), x509chain.Thumbprint(cert), cert.NotBefore, cert.NotAfter})
	}
	return list
}
