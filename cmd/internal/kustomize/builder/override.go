package builder

import (
	"encoding/json"
	"slices"
	"strings"

	"sigs.k8s.io/kustomize/api/types"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
)

// override edits a kustomization as Flux and Argo CD do. An overlay on top of it would give other images.
func override(k *types.Kustomization, overrides kustomize.Overrides) error {
	data, err := json.Marshal(overrides.Patches) // their fields are those of the library's
	if err != nil {
		return err
	}
	var patches []types.Patch
	if err := json.Unmarshal(data, &patches); err != nil {
		return err
	}
	k.Patches = append(k.Patches, patches...)
	k.Resources = append(k.Resources, overrides.Resources...)
	k.Components = append(k.Components, overrides.Components...)
	for _, image := range overrides.Images {
		setImage(k, image)
	}
	if overrides.SortImages {
		slices.SortStableFunc(k.Images, func(a, b types.Image) int { return strings.Compare(a.Name, b.Name) })
	}
	return nil
}

func setImage(k *types.Kustomization, image kustomize.Image) {
	i := slices.IndexFunc(k.Images, func(own types.Image) bool { return own.Name == image.Name })
	if i < 0 {
		i = len(k.Images)
		k.Images = append(k.Images, types.Image{})
	}
	own := k.Images[i]
	k.Images[i] = types.Image{
		Name:    image.Name,
		NewName: unlessKept(image.NewName, own.NewName),
		NewTag:  unlessKept(image.NewTag, own.NewTag),
		Digest:  unlessKept(image.Digest, own.Digest),
	}
}

func unlessKept(value, own string) string {
	if value == kustomize.Keep {
		return own
	}
	return value
}
