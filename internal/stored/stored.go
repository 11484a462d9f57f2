package stored

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/strictjson"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain"
)

const thumbprintAnnotation = "io.cncf.notary.x509chain.thumbprint#S256"

// Envelope is an envelope with the unsigned annotations of its manifest.
type Envelope struct {
	Format      Format
	Data        []byte
	Annotations map[string]string
}

// Discover resolves ref and lists its referrers, newest first. Where the
// digest is known, both requests are made side by side.
func Discover(ctx context.Context, repo *registry.Repository, ref registry.Reference) (ocispec.Descriptor, []ocispec.Descriptor, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var referrers []ocispec.Descriptor
	listed := make(chan error, 1)
	list := func(subject digest.Digest) {
		var err error
		referrers, err = repo.Referrers(ctx, subject)
		listed <- err
	}
	if ref.Digest != "" {
		go list(ref.Digest)
	}
	subject, err := repo.Resolve(ctx, ref)
	if err != nil {
		return ocispec.Descriptor{}, nil, err
	}
	if ref.Digest == "" {
		list(subject.Digest)
	}
	if err := <-listed; err != nil {
		return subject, nil, err
	}
	referrers = slices.Clone(referrers)
	slices.SortStableFunc(referrers, func(a, b ocispec.Descriptor) int {
		return cmp.Compare(b.Annotations[ocispec.AnnotationCreated], a.Annotations[ocispec.AnnotationCreated])
	})
	return subject, referrers, nil
}

// Signatures keeps the referrers that claim to be signatures.
func Signatures(referrers []ocispec.Descriptor) []ocispec.Descriptor {
	return slices.DeleteFunc(slices.Clone(referrers), func(d ocispec.Descriptor) bool {
		return !slices.ContainsFunc(formats, func(f Format) bool { return f.ArtifactType == d.ArtifactType })
	})
}

// Thumbprints lists the certificates that a manifest claims, or none.
func Thumbprints(manifest ocispec.Descriptor) []string {
	thumbprints, _ := strictjson.Decode[[]string]([]byte(manifest.Annotations[thumbprintAnnotation]))
	return thumbprints
}

// Fetch downloads the envelope of one signature manifest.
func Fetch(ctx context.Context, repo *registry.Repository, subject digest.Digest, manifest ocispec.Descriptor) (Envelope, error) {
	attachment, err := repo.Attachment(ctx, subject, manifest, MaxEnvelopeSize)
	if err != nil {
		return Envelope{}, err
	}
	format, err := formatOf(attachment.ArtifactType, attachment.MediaType)
	return Envelope{format, attachment.Content, attachment.Annotations}, err
}

// Push stores e, whose content is signature, beside subject.
func Push(ctx context.Context, repo *registry.Repository, subject ocispec.Descriptor, e Envelope, signature envelope.Signature) (ocispec.Descriptor, error) {
	var thumbprints []string
	for _, cert := range signature.Unsigned.Chain {
		thumbprints = append(thumbprints, x509chain.Thumbprint(cert))
	}
	list, err := json.Marshal(thumbprints)
	if err != nil {
		return ocispec.Descriptor{}, err
	}
	annotations := map[string]string{}
	maps.Copy(annotations, e.Annotations)
	annotations[thumbprintAnnotation] = string(list)
	annotations[ocispec.AnnotationCreated] = signature.Signed.SigningTime.Format(time.RFC3339)
	return repo.Attach(ctx, subject, registry.Attachment{
		ArtifactType: e.Format.ArtifactType,
		MediaType:    e.Format.Encoding.MediaType(),
		Content:      e.Data,
		Annotations:  annotations,
	})
}
