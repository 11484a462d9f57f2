package workload

import (
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// settle decides about the doubtful images from an index on. Each becomes a warning,
// or with Options.Strict an image like any other, unless it only repeats a certain one.
func (r *reader) settle(from int) {
	r.tekton.FollowCalls(&r.found)
	images := r.found.Images[from:]
	r.doubtBuiltImages(images)
	if !slices.ContainsFunc(images, isDoubtful) {
		return
	}
	certain := r.certainAmong(images)
	kept := images[:0]
	for _, image := range images {
		switch {
		case !isDoubtful(image):
			kept = append(kept, image)
		case r.repeats(image, certain):
		case r.opts.Strict:
			image.Doubt = ""
			kept = append(kept, image)
		default:
			r.found.Warn(image.Warning())
			r.doubts++
		}
	}
	r.found.Images = r.found.Images[:from+len(kept)]
}

func isDoubtful(image source.Image) bool { return image.Doubt != "" }

// doubtBuiltImages marks the images that another file shows to be built here, and not pulled.
func (r *reader) doubtBuiltImages(images []source.Image) {
	type use struct {
		location
		reference string
	}
	inProjects := map[use]string{}
	for _, image := range images {
		if image.IsBuilt && r.files.isReferenced(image.Place.File) {
			r.resolved[r.files.locationOf(image.Place)] = true
			inProjects[use{location: r.files.locationOf(image.Place), reference: image.Reference}] = image.Doubt
		}
	}
	for i, image := range images {
		if image.Err != nil || isDoubtful(image) {
			continue
		}
		if tool := r.found.BuilderOf(image.Reference); tool != "" {
			images[i].Doubt = tool + " builds it, and gives it a tag"
		} else if len(inProjects) > 0 && !r.files.isReferenced(image.Place.File) {
			images[i].Doubt = inProjects[use{location: r.files.locationOf(image.Place), reference: image.Reference}]
		}
	}
}

// certainImages has the images that will be verified, by what they are and by where their text ends.
type certainImages struct {
	references map[string]bool
	// names has the last name in each repository.
	names map[string]bool
	ends  map[location]bool
}

func (r *reader) certainAmong(images []source.Image) certainImages {
	certain := certainImages{references: map[string]bool{}, names: map[string]bool{}, ends: map[location]bool{}}
	for _, image := range images {
		if image.Err != nil || isDoubtful(image) {
			continue
		}
		certain.references[image.Reference] = true
		name, _, _ := strings.Cut(image.Reference[strings.LastIndex(image.Reference, "/")+1:], ":")
		certain.names[name] = true
		if image.End().File != nil {
			certain.ends[r.files.locationOf(image.End())] = true
		}
	}
	return certain
}

// repeats reports whether a guess is at text that a reader reached through a variable, and made an image of,
// or at the name of an image that is built.
func (r *reader) repeats(guess source.Image, certain certainImages) bool {
	if guess.Err != nil || guess.IsBuilt {
		return false
	}
	if guess.Doubt == mention.Doubt && r.found.BuilderOf(guess.Reference) != "" {
		return true
	}
	path := guess.Place.File.Path
	if strings.HasSuffix(path, ".env") {
		return certain.references[guess.Reference] || certain.names[guess.Reference]
	}
	if guess.Doubt == unappliedPatch || isChartTemplate(path) && guess.RenderedBy == "" {
		return certain.references[guess.Reference]
	}
	return guess.End().File != nil && certain.ends[r.files.locationOf(guess.End())]
}

// distinctWarnings drops those that a file gave again, because it was read again.
func distinctWarnings(warnings []source.Warning) []source.Warning {
	seen := map[source.Warning]bool{}
	return slices.DeleteFunc(warnings, func(warning source.Warning) bool {
		isRepeated := seen[warning]
		seen[warning] = true
		return isRepeated
	})
}
