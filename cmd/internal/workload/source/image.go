package source

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

const (
	// MaxImages bounds the images that one input names.
	MaxImages = 200_000
	// MaxReference bounds the length of a reference, above what any registry takes.
	MaxReference = 1024
	// maxShown bounds what a result repeats of a value that is no reference.
	maxShown = 200
)

// Image is one mention of an image, or a place that may hide one.
type Image struct {
	// Reference has its variables replaced. With an Err it is what the file says instead.
	Reference string
	Place     Place
	// Err is of kind fault.ErrInvalid, and says why the image cannot be worked out.
	Err error
	// RenderedBy is the kustomization's folder or the chart whose output has the image, if any.
	RenderedBy string
	// Doubt, if set, says why the image is only warned of unless the user wants every image verified.
	Doubt string
	// IsBuilt is set if the doubt is that the image's own project builds it.
	IsBuilt bool
	// KeepsTag, if set, says why pinning leaves the image as it is, where that is no error.
	KeepsTag string

	// last is where the final byte of the reference was written.
	last       Place
	variable   *Variable
	unpinnable string
}

// PinPlace is where "@digest" goes: straight after the tag, wherever that is written.
func (i Image) PinPlace() (Place, error) {
	switch {
	case i.unpinnable != "":
		return Place{}, fault.Invalidf("%s", i.unpinnable)
	case i.variable != nil && i.variable.Unpinnable != "":
		return Place{}, fault.Invalidf("its tag is the value of %s, which %s", i.variable.Name, i.variable.Unpinnable)
	case i.last.File == nil:
		return Place{}, fault.Invalidf("its tag is not spelled out in the file")
	}
	return i.last.File.At(i.last.Offset + 1), nil
}

// Findings collects what the readers find.
type Findings struct {
	Images []Image
	// Warnings name what was passed over although it may matter.
	Warnings []Warning
	// Overflow is set once there are more than MaxImages.
	Overflow bool

	// builders has the tool that builds an image, by the image's name.
	builders map[string]string
}

// Add records a reference that is mentioned at place.
func (f *Findings) Add(place Place, reference Text) { f.AddUnpinnable(place, reference, "") }

// AddUnpinnable is Add for a reference that cannot take a digest, for the reason given.
func (f *Findings) AddUnpinnable(place Place, reference Text, why string) {
	reference = reference.Trim()
	if err := checkRendered(reference.Value); err != nil {
		f.Fail(place, reference.Value, err)
		return
	}
	if place.File.Discovered && !isWellFormed(reference.Value) {
		err := fault.Invalidf("the image is not a well-formed reference")
		f.Fail(place, "", err.WithHint("it may hold a secret; to see it and what is wrong, name the file with -f"))
		return
	}
	final := len(reference.Value) - 1
	image := Image{
		Reference:  reference.Value,
		Place:      place,
		unpinnable: why,
		last:       reference.PlaceOf(final),
		variable:   reference.parts[reference.partAt(final)].variable,
	}
	partial := reference.partialTagVariable()
	if partial != nil && why == "" {
		const reason = "the variable %s makes only a part of its tag, and a digest would silence it"
		image.unpinnable = fmt.Sprintf(reason, partial.Name)
	}
	f.Append(image)
}

// partialTagVariable gives a variable that makes some of the tag but not all, or nil.
func (t Text) partialTagVariable() *Variable {
	if t.trailing != nil {
		return t.trailing
	}
	tagStart := min(strings.LastIndexAny(t.Value, ":/")+1, len(t.Value)-1)
	tag := t.parts[t.partAt(tagStart):]
	first := tag[0].variable
	for _, p := range tag[1:] {
		if p.variable != first {
			return cmp.Or(p.variable, first)
		}
	}
	return nil
}

// Fail records that what is written at place cannot be worked out.
// Of a Discovered file it keeps only the path.
func (f *Findings) Fail(place Place, written string, err error) {
	if len(written) > maxShown {
		written = strings.ToValidUTF8(written[:maxShown], "") + "…"
	}
	if written == "" || place.File.Discovered {
		written = place.File.Path
	}
	if !fault.Classified(err) {
		err = fault.Invalidf("%w", err)
	}
	f.Append(Image{Reference: written, Place: place, Err: err})
}

// Append records an image as it is.
func (f *Findings) Append(image Image) {
	if len(f.Images) == MaxImages {
		f.Overflow = true
	}
	if !f.Overflow {
		f.Images = append(f.Images, image)
	}
}

func isWellFormed(reference string) bool {
	_, err := registry.ParseReference(reference)
	return err == nil
}

func checkRendered(reference string) error {
	switch {
	case reference == "":
		return fault.Invalidf("the image is empty").WithHint("check for a variable or a template value that is not set")
	case len(reference) > MaxReference:
		return fault.Invalidf("the image is longer than the limit of %d characters", MaxReference)
	case TemplateIndex(reference) >= 0:
		return Unrendered("the image")
	case strings.Contains(reference, "$"):
		return fault.Invalidf("the image has a variable that was not replaced").
			WithHint("verify the file that is deployed, after substitution")
	}
	return nil
}

// TemplateIndex finds an expression of Go's, Jinja's or ERB's templates, or gives -1.
func TemplateIndex(s string) int {
	first := -1
	for _, opening := range []string{"{{", "{%", "<%"} {
		i := strings.Index(s, opening)
		if i >= 0 && (first < 0 || i < first) {
			first = i
		}
	}
	return first
}

// Unrendered is the error for something that is still a template.
func Unrendered(what string) *fault.Error {
	return fault.Invalidf("%s is an unrendered template", what).
		WithHint("render it first, as in: helm template CHART | signet verify -f -")
}
