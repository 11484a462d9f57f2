package signet

import (
	"context"
	"fmt"
	"path"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/sync/errgroup"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/registry"
)

const (
	maxIndexDepth     = 8
	maxIndexManifests = 4096
	manifestsAtOnce   = 16
)

// listedManifests gives all that index lists, at any depth, each digest once.
func listedManifests(ctx context.Context, repo *registry.Repository, index ocispec.Descriptor) ([]ocispec.Descriptor, error) {
	// A digest that is listed again under another type is opened again, so that
	// calling an index an image cannot hide what it lists.
	type listing struct {
		digest    digest.Digest
		mediaType string
	}
	var found []ocispec.Descriptor
	seen := map[listing]bool{}
	for depth, level := 0, []ocispec.Descriptor{index}; len(level) > 0; depth++ {
		if depth > maxIndexDepth {
			return nil, fault.Refusedf("indexes are nested more than %d deep", maxIndexDepth)
		}
		start := len(found)
		for _, parent := range level {
			children, err := repo.Children(ctx, parent)
			if err != nil {
				return nil, err
			}
			for _, child := range children {
				if key := (listing{child.Digest, child.MediaType}); !seen[key] {
					seen[key], found = true, append(found, child)
				}
			}
			if len(found) > maxIndexManifests {
				return nil, fault.Refusedf("the index lists more than %d manifests", maxIndexManifests)
			}
		}
		level = found[start:]
	}
	return found, nil
}

// eachManifest runs do for all manifests, and names the first that failed.
// A definite failure is reported ahead of one that could not be told.
func eachManifest(manifests []ocispec.Descriptor, do func(i int) error) error {
	failures := make([]error, len(manifests))
	var group errgroup.Group
	group.SetLimit(manifestsAtOnce)
	for i := range manifests {
		group.Go(func() error {
			failures[i] = do(i)
			return nil
		})
	}
	_ = group.Wait() // the failures are kept above
	var first error
	for i, err := range failures {
		if err != nil && (first == nil || isUnavailable(first) && !isUnavailable(err)) {
			name := "manifest " + manifests[i].Digest.String()
			if platform := platformOf(manifests[i]); platform != "" {
				name = fmt.Sprintf("platform %s (%s)", platform, manifests[i].Digest)
			}
			first = fmt.Errorf("%s: %w", name, err)
		}
	}
	return first
}

func platformOf(manifest ocispec.Descriptor) string {
	if p := manifest.Platform; p != nil {
		return path.Join(p.OS, p.Architecture, p.Variant)
	}
	return ""
}
