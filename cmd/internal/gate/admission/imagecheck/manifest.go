package imagecheck

import (
	"context"

	"github.com/go-json-experiment/json"
	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
)

// Manifest is what an image's manifest or index refers to.
type Manifest struct {
	// Config is empty for an index.
	Config digest.Digest
	// Children are the entries of an index that a node could run.
	Children []digest.Digest
}

// Statement gives the statement of the policy that applies to an image. It makes no request.
func (b *Batch) Statement(image string) (*policy.Statement, error) {
	t, err := b.lookUp(image)
	return t.statement, err
}

// Manifest fetches the manifest of an image that the policy covers. It verifies no signature.
func (b *Batch) Manifest(ctx context.Context, image string) (Manifest, error) {
	t, err := b.lookUp(image)
	if err != nil {
		return Manifest{}, err
	}
	var found Manifest
	access := b.gate.accessTo(t, b.keyring(), b.caller.Authenticated || t.registryIsNamed())
	_, err = access.each(ctx, func(ctx context.Context, client *registry.Client) (_ signet.Result, err error) {
		found, err = readManifest(ctx, client, t.ref)
		return signet.Result{}, err
	})
	return found, access.explain(err)
}

func readManifest(ctx context.Context, client *registry.Client, ref registry.Reference) (Manifest, error) {
	repo, err := client.Repository(ref)
	if err != nil {
		return Manifest{}, err
	}
	desc, content, err := repo.Manifest(ctx, ref)
	if err != nil {
		return Manifest{}, err
	}
	children, err := repo.Children(ctx, desc)
	if err != nil {
		return Manifest{}, err
	}
	var found Manifest
	for _, child := range children {
		isAttestation := child.Platform != nil && child.Platform.OS == "unknown" // as BuildKit marks them
		if !isAttestation {
			found.Children = append(found.Children, child.Digest)
		}
	}
	if len(children) > 0 {
		return found, nil
	}
	var image ocispec.Manifest
	if err := json.Unmarshal(content, &image); err != nil {
		return Manifest{}, fault.Refusedf("the manifest %s is malformed", desc.Digest)
	}
	return Manifest{Config: image.Config.Digest}, nil
}
