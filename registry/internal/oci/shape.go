package oci

import (
	"github.com/go-json-experiment/json"
	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/fault"
)

const (
	// NotarySignature is the artifact type that notation looks for.
	NotarySignature = "application/vnd.cncf.notary.signature"
	// maxInline has room for an envelope with a long RSA chain and a timestamp.
	maxInline = 32 << 10
)

// Draft is a one-layer referrer that has yet to be given a shape.
type Draft struct {
	Subject      ocispec.Descriptor
	ArtifactType string
	Layer        ocispec.Descriptor // with its content in Data, if that is at hand
	Annotations  map[string]string
}

// Shape is a way to write a draft. The zero value is the one preferred.
type Shape struct {
	Older    bool // the artifact type is the config's media type
	NoInline bool // the layer's descriptor does not repeat its content
}

// Describe makes the descriptor of data, with the data in it.
func Describe(mediaType string, data []byte) ocispec.Descriptor {
	return ocispec.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(data), Size: int64(len(data)), Data: data}
}

// EmptyConfig is the config blob of every attachment.
func EmptyConfig() ocispec.Descriptor { return Describe(ocispec.MediaTypeEmptyJSON, []byte("{}")) }

// Manifest writes the draft. Twins are found by their digests, so the bytes
// for a given draft and shape must never change.
func (d Draft) Manifest(shape Shape) (*Manifest, error) {
	subject := Plain(d.Subject)
	doc := ocispec.Manifest{
		Versioned:    specs.Versioned{SchemaVersion: 2},
		MediaType:    ocispec.MediaTypeImageManifest,
		ArtifactType: d.ArtifactType,
		Config:       Plain(ocispec.DescriptorEmptyJSON),
		Layers:       []ocispec.Descriptor{d.Layer},
		Subject:      &subject,
		Annotations:  d.Annotations,
	}
	if shape.Older {
		doc.ArtifactType, doc.Config.MediaType = "", d.ArtifactType
	}
	if shape.NoInline || d.Layer.Size > maxInline {
		doc.Layers[0].Data = nil
	}
	raw, err := json.Marshal(doc, json.Deterministic(true))
	if err != nil {
		return nil, fault.Invalidf("cannot write the manifest: %w", err)
	}
	if len(raw) > MaxManifestSize {
		return nil, fault.Invalidf("the manifest would be larger than the limit of %d bytes", MaxManifestSize)
	}
	return ParseManifest(raw, "", doc.MediaType)
}

// Draft recovers the draft of a manifest that could have been written from one.
func (m *Manifest) Draft() (Draft, bool) {
	if m.Subject == nil || len(m.Layers) != 1 || m.Config == nil || m.Config.Digest != ocispec.DescriptorEmptyJSON.Digest {
		return Draft{}, false
	}
	return Draft{Subject: *m.Subject, ArtifactType: m.ArtifactType, Layer: m.Layers[0], Annotations: m.Annotations}, true
}

// Twin returns a Notary signature in the older shape, for places where
// notation 1.3 sees no other. It is nil for any other manifest.
func (m *Manifest) Twin() *Manifest {
	draft, ok := m.Draft()
	if !ok || m.ArtifactType != NotarySignature || m.Config.MediaType == NotarySignature {
		return nil
	}
	twin, err := draft.Manifest(Shape{Older: true})
	if err != nil {
		return nil // only a manifest at the size limit has a twin past it
	}
	return twin
}
