package keyless

import (
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"time"

	protobundle "github.com/sigstore/protobuf-specs/gen/pb-go/bundle/v1"
	protocommon "github.com/sigstore/protobuf-specs/gen/pb-go/common/v1"
	protorekor "github.com/sigstore/protobuf-specs/gen/pb-go/rekor/v1"
	"github.com/sigstore/sigstore-go/pkg/bundle"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/strictjson"
)

// maxMaterialSize bounds a bundle's verification material. Real ones have some kilobytes.
const maxMaterialSize = 4 << 20

// A Bundle is the material that comes with a signature. It has been read, not
// verified, and holds neither the signature nor what it covers.
type Bundle struct {
	// Certificate is the signer's, or nil for a bare key.
	Certificate *x509.Certificate
	// Timestamps are RFC 3161 responses.
	Timestamps [][]byte

	// identity is empty unless Certificate has the form that Fulcio gives it.
	identity Identity
	entries  []loggedEntry
}

// Parse reads a bundle of version 0.1 to 0.3. Its errors are refusals, and data is not kept.
func Parse(data []byte) (b *Bundle, err error) {
	defer refuseOnPanic(&err)
	b, err = parse(data)
	if err != nil {
		return nil, fault.Refusedf("the Sigstore bundle is malformed: %w", err)
	}
	return b, nil
}

func parse(data []byte) (*Bundle, error) {
	document, err := readDocument(data)
	if err != nil {
		return nil, err
	}
	entity, err := bundle.NewBundle(document)
	if err != nil {
		return nil, err
	}
	b := &Bundle{}
	content, err := entity.VerificationContent()
	if err != nil {
		return nil, err
	}
	b.setCertificate(content.Certificate())
	for _, written := range document.GetVerificationMaterial().GetTlogEntries() {
		entry, err := readEntry(written)
		if err != nil {
			return nil, err
		}
		b.entries = append(b.entries, entry)
	}
	b.Timestamps, err = entity.Timestamps()
	return b, err
}

// readDocument puts an empty envelope in place of the bundle's content, which may be large, and which the caller reads.
func readDocument(data []byte) (*protobundle.Bundle, error) {
	members, err := strictjson.Decode[struct {
		MediaType string          `json:"mediaType"`
		Material  strictjson.Span `json:"verificationMaterial"`
	}](data)
	if err != nil {
		return nil, err
	}
	material := members.Material.In(data)
	switch {
	case len(material) > maxMaterialSize:
		return nil, fmt.Errorf("its verification material is larger than the limit of %d MiB", maxMaterialSize>>20)
	case len(material) == 0:
		return nil, errors.New("it has no verification material")
	}
	document := &protobundle.Bundle{
		MediaType:            members.MediaType,
		VerificationMaterial: &protobundle.VerificationMaterial{},
		Content:              &protobundle.Bundle_DsseEnvelope{},
	}
	return document, protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(material, document.VerificationMaterial)
}

// Parts are what cosign 2 keeps in the annotations of a layer. Each may be absent.
type Parts struct {
	Certificate *x509.Certificate
	Promise     *Promise
	Timestamps  [][]byte
}

// A Promise is an entry of Rekor v1 with the log's signed promise to include it.
type Promise struct {
	// Body is the entry's JSON, and LogID the hash of the log's key. Neither is in base64 or hexadecimal.
	Body, LogID              []byte
	IntegratedTime, LogIndex int64
	SignedEntryTimestamp     []byte
}

// Assemble is Parse for material that does not come as a bundle.
func Assemble(parts Parts) (b *Bundle, err error) {
	defer refuseOnPanic(&err)
	b = &Bundle{Timestamps: parts.Timestamps}
	b.setCertificate(parts.Certificate)
	if parts.Promise == nil {
		return b, nil
	}
	entry, err := readEntry(&protorekor.TransparencyLogEntry{
		LogIndex:          parts.Promise.LogIndex,
		LogId:             &protocommon.LogId{KeyId: parts.Promise.LogID},
		KindVersion:       &protorekor.KindVersion{}, // the body says, and is signed
		IntegratedTime:    parts.Promise.IntegratedTime,
		InclusionPromise:  &protorekor.InclusionPromise{SignedEntryTimestamp: parts.Promise.SignedEntryTimestamp},
		CanonicalizedBody: parts.Promise.Body,
	})
	if err != nil {
		return nil, fault.Refusedf("the transparency log entry is malformed: %w", err)
	}
	b.entries = []loggedEntry{entry}
	return b, nil
}

var subjectAltName = asn1.ObjectIdentifier{2, 5, 29, 17}

func (b *Bundle) setCertificate(cert *x509.Certificate) {
	if cert == nil {
		return
	}
	b.identity = IdentityOf(cert)
	// Go takes a SAN for unhandled if it has only an otherName, as Fulcio's for a user name has. IdentityOf reads it.
	handled := *cert
	unhandled := slices.Clone(cert.UnhandledCriticalExtensions)
	handled.UnhandledCriticalExtensions = slices.DeleteFunc(unhandled, subjectAltName.Equal)
	b.Certificate = &handled
}

// IsKeyless reports whether the certificate names an OIDC identity, as Fulcio's do and a private CA's do not.
func (b *Bundle) IsKeyless() bool { return b.identity.Issuer != "" }

// Claimed is what the bundle says, unverified: it is for showing, never for
// deciding. The identity is empty for a bare key, and the entry nil if there is none.
func (b *Bundle) Claimed() (Identity, *LogEntry) {
	if len(b.entries) == 0 {
		return b.identity, nil
	}
	first := b.entries[0]
	return b.identity, &LogEntry{Log: first.logID(), Index: first.GetLogIndex(), Time: first.time()}
}

// LogEntry is a place in a transparency log.
type LogEntry struct {
	// Log is the URL that the trusted root gives it, or else its ID in hexadecimal.
	Log string
	// Index is -1 in a verified entry whose log did not sign it.
	Index int64
	// Time is zero for Rekor v2, which keeps none.
	Time time.Time
}

func (e LogEntry) String() string {
	if e.Index < 0 {
		return "an entry of " + e.Log
	}
	return fmt.Sprintf("entry %d of %s", e.Index, e.Log)
}
