package source

import (
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
)

// Guess records text that looks like a reference, although nothing says for certain that it is pulled.
// The doubt is a clause such as "it only looks like an image".
func (f *Findings) Guess(place Place, reference Text, doubt string) {
	if IsReport(place.File.Content) { // it repeats what other files name
		return
	}
	before := len(f.Images)
	f.AddIfKnown(place, reference)
	if len(f.Images) > before && f.Images[before].Err == nil {
		f.Images[before].Doubt = doubt
	}
}

// AddIfKnown is Add for a place where a variable is usual, and is filled in by something that Signet
// cannot see. What is not a reference yet is recorded as Unknown.
func (f *Findings) AddIfKnown(place Place, reference Text) {
	reference = reference.Trim()
	switch {
	case strings.Contains(reference.Value, "$") || TemplateIndex(reference.Value) >= 0:
		f.Unknown(place, reference.Value, "it has a variable")
	case len(reference.Value) > MaxReference || !isWellFormed(reference.Value):
		f.Unknown(place, reference.Value, "it is not a well-formed reference")
	default:
		before := len(f.Images)
		f.Add(place, reference)
		if len(f.Images) == before {
			return
		}
		if _, err := f.Images[before].PinPlace(); err != nil {
			f.Images[before].KeepsTag = err.Error()
		}
	}
}

// Unknown records an image that the files do not give in full, for the reason given. It is
// a warning, and an error only for a user who wants every image verified.
func (f *Findings) Unknown(place Place, written, reason string) {
	before := len(f.Images)
	f.Fail(place, written, fault.Invalidf("the image cannot be worked out, since %s", reason))
	if len(f.Images) > before {
		f.Images[before].Doubt = reason
		if isPlainlyImage(written) {
			f.Images[before].Reference = written
		}
	}
}

// isPlainlyImage reports whether text may be shown even from a Discovered file: it is a repository, perhaps with
// the names of variables in it, and has no room for a login.
func isPlainlyImage(written string) bool {
	hasVariable := strings.Contains(written, "$") || TemplateIndex(written) >= 0
	isPath := len(written) <= maxShown && strings.Contains(written, "/") && !strings.Contains(written, "@")
	return isPath && (hasVariable || isWellFormed(written))
}

// Built notes that a tool such as Skaffold builds the image of this name, and gives it a tag when it deploys.
func (f *Findings) Built(name, tool string) {
	if f.builders == nil {
		f.builders = map[string]string{}
	}
	if !strings.ContainsAny(name[strings.LastIndex(name, "/")+1:], ":@") {
		f.builders[name] = tool
	}
}

// BuilderOf gives the tool that was noted by Built for this very reference, or "".
func (f *Findings) BuilderOf(reference string) string { return f.builders[reference] }

// End is where the last byte of the reference is written. Its File is nil if that is in no file.
func (i Image) End() Place { return i.last }

// Warning words an image that has a Doubt.
func (i Image) Warning() Warning {
	if i.Err == nil {
		warning := i.Place.warning(i.Reference + " is not verified: " + i.Doubt + "; --strict verifies it")
		warning.Reference = i.Reference
		return warning
	}
	subject := "an image"
	if i.Reference != i.Place.File.Path {
		subject = "the image " + i.Reference
	}
	return i.Place.warning(subject + " is not verified, and cannot be worked out: " + i.Doubt)
}
