package remote

import (
	"context"
	"net/http"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/wire"
)

// maxPushes bounds the pushes of a manifest whose content the registry says that it lacks.
const maxPushes = 5

// pushDraft puts the draft in the best shape that the registry takes.
func (r *Repository) pushDraft(ctx context.Context, draft oci.Draft, put func(*oci.Manifest) error) (*oci.Manifest, error) {
	best := oci.Shape{
		Older:    r.habits.rejectsArtifactType.Load() || r.habits.mislistsType.Load() && draft.ArtifactType == oci.NotarySignature,
		NoInline: r.habits.rejectsInline.Load(),
	}
	var refusal error
	tried := map[digest.Digest]bool{}
	for _, shape := range []oci.Shape{best, {Older: best.Older, NoInline: true}, {Older: true, NoInline: best.NoInline}, {Older: true, NoInline: true}} {
		m, err := draft.Manifest(shape)
		if err != nil {
			return nil, err
		} else if tried[m.Digest] {
			continue
		}
		tried[m.Digest] = true
		if refusal = r.pushWithBlobs(ctx, draft, m, put); refusal == nil {
			r.habits.rejectsArtifactType.CompareAndSwap(false, shape.Older != best.Older)
			r.habits.rejectsInline.CompareAndSwap(false, shape.NoInline)
			return m, nil
		} else if !rejectsShape(refusal) {
			break
		}
	}
	return nil, refusal
}

// pushWithBlobs uploads the blobs again if the registry has mislaid them: it
// may have collected the config, or be rewriting it for another signer.
func (r *Repository) pushWithBlobs(ctx context.Context, draft oci.Draft, m *oci.Manifest, put func(*oci.Manifest) error) error {
	for n := 1; ; n++ {
		err := put(m)
		if !lacksContent(err) || n == maxPushes || draft.Layer.Data == nil {
			return err
		}
		if err := r.session.Pause(ctx, n); err != nil {
			return err
		}
		err = oci.Each(ctx, 2, []ocispec.Descriptor{draft.Layer, oci.EmptyConfig()}, func(ctx context.Context, _ int, blob ocispec.Descriptor) error {
			if present, err := r.hasBlob(ctx, blob); present || err != nil {
				return err
			}
			return r.uploadBytes(ctx, blob)
		})
		if err != nil {
			return err
		}
	}
}

func rejectsShape(err error) bool {
	status := wire.StatusOf(err)
	return status.Declined() && status.Code != http.StatusNotFound && !lacksContent(err)
}
