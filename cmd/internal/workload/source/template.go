package source

import (
	"regexp"
	"sync"
)

// roomForImage finds a word about images, and whatever lets a template bring in whole fields.
var roomForImage = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?im)image|container|chart|template|include|import|extends|lookup|` +
		`to_?\w*(?:yaml|json)|^services|(?:^[\s-]*|\b(?:spec|items|kind)["']?:[\s"']*)(?:\{\{|<%=)`)
})

// IsImagelessTemplate reports whether the file was only found, and is a template with no sign that it names an image.
func (f *File) IsImagelessTemplate() bool {
	if !f.Discovered {
		return false
	}
	if f.imageless == nil {
		f.imageless = new(TemplateIndex(f.Content) >= 0 && !roomForImage().MatchString(f.Content))
	}
	return *f.imageless
}
