// Package workload finds the images in Kubernetes objects, Compose files,
// Dockerfiles, plain lists and the files of other platforms, and pins them to digests.
//
// An image that the deploying tool would pull is never passed over: where one
// cannot be worked out, the result has an entry with an error in its place.
// Text that only looks like an image gets a warning.
package workload

import (
	"io"
	"os"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/workload/dockerfile"
	"github.com/signet-oci/signet/cmd/internal/workload/expand"
	"github.com/signet-oci/signet/cmd/internal/workload/platform"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tekton"
	"github.com/signet-oci/signet/internal/base/fault"
)

// Options are what the deploying tool would be given besides the files.
type Options struct {
	// Stdin is read for the path "-".
	Stdin io.Reader
	// Env is the environment, and EnvFiles take the place of a Compose project's .env.
	Env      map[string]string
	EnvFiles []string
	// BuildArgs and BuildContexts are as for docker build.
	BuildArgs, BuildContexts map[string]string
	// IgnoredKinds are kinds of Kubernetes object that are not read.
	IgnoredKinds []string
	// Render says how kustomizations and charts are rendered.
	Render render.Options
	// Excludes are patterns, as in an ignore file, for what is not read in a folder.
	Excludes []string
	// Strict makes an image of each doubtful one, in place of a warning.
	Strict bool
}

// Input is what was found in some files and folders.
type Input struct {
	// Images are in the order of the files, one for each reference at each place.
	Images []source.Image
	// Warnings name what was passed over although it may matter.
	Warnings []source.Warning
	Counts   Counts
	// Renderer tells what was rendered.
	Renderer *render.Renderer
	// UsedExcludes has those of Options.Excludes that matched anything.
	UsedExcludes map[string]bool

	paths []string
	opts  Options
	files *fileSet
	// uses has an image as often as it is used, since each use may have its tag from another place.
	// It lacks those that keep their tags.
	uses []source.Image
}

// Read reads files, folders and "-". A path that has no image at all is an
// error; what was found comes with it, for the sake of the warnings.
func Read(paths []string, opts Options) (*Input, error) {
	return read(paths, opts, newFileSet(opts.Stdin))
}

func read(paths []string, opts Options, files *fileSet) (*Input, error) {
	r := reader{
		paths:   paths,
		opts:    opts,
		files:   files,
		build:   opts.build(),
		visited: map[string]bool{},
		parsed:  map[string]bool{},

		resolved:     map[location]bool{},
		usedExcludes: map[string]bool{},
	}
	r.renderer = r.newRenderer()
	defer r.renderer.Close()
	err := r.readPaths()
	uses := r.resolvedImages()
	images := files.distinct(uses)
	return &Input{
		Images:   images,
		Warnings: distinctWarnings(r.found.Warnings),
		Counts:   r.counts(),
		Renderer: r.renderer,
		paths:    paths,
		opts:     opts,
		files:    files,
		uses:     slices.DeleteFunc(uses, func(image source.Image) bool { return image.KeepsTag != "" }),

		UsedExcludes: r.usedExcludes,
	}, err
}

func (o Options) lookup(name string) (expand.Value, bool) {
	value, set := o.Env[name]
	return expand.External(name, value, "is set in the environment"), set
}

func (o Options) build() dockerfile.Options {
	build := dockerfile.Options{Args: map[string]expand.Value{}, Contexts: map[string]source.Text{}}
	for name, value := range o.BuildArgs {
		build.Args[name] = expand.External(name, value, "is set by --build-arg")
	}
	for name, value := range o.BuildContexts {
		build.Contexts[name] = expand.External(name, value, "is set by --build-context").Text
	}
	return build
}

type reader struct {
	paths []string
	opts  Options
	files *fileSet
	build dockerfile.Options
	found source.Findings
	// renderer knows the files that went into a kustomization or a chart.
	renderer *render.Renderer
	// visited has the folders of the present path, and entries counts what is in them.
	visited map[string]bool
	entries int
	// excluded counts what the user's patterns left out.
	excluded     Counts
	usedExcludes map[string]bool
	tekton       tekton.Reader
	// resolved has the places at which a Compose project has worked out an image.
	resolved map[location]bool
	// doubts counts the images that were only warned of.
	doubts int
	// parsed has the real paths of the files that were read as YAML or JSON.
	parsed map[string]bool
	// resources are what kustomizations take in, and overrides are Compose's override files.
	// Both wait for the end of a folder, which shows whether anything else reads them.
	resources []string
	overrides []string
}

func (r *reader) path(path string) error {
	before := len(r.found.Images)
	r.doubts = 0
	r.tekton.RunTimeImages = 0
	var err error
	if IsFolder(path) {
		err = r.namedFolder(path)
	} else {
		err = r.namedFile(path)
	}
	r.settle(before)
	hasImages := len(r.found.Images) > before || r.tekton.RunTimeImages > 0
	switch {
	case err != nil:
		return err
	case r.found.Overflow:
		return fault.Invalidf("%s names more than the limit of %d images", displayName(path), source.MaxImages)
	case !hasImages && r.doubts > 0:
		return fault.Invalidf("%s names no image for certain, so nothing is verified", displayName(path)).
			WithHint("add --strict to verify the images that the warnings name; " +
				"for a chart from elsewhere, verify its output: helm template CHART | signet verify -f -")
	case !hasImages:
		return fault.Invalidf("%s names no image", displayName(path)).
			WithHint("give Kubernetes workloads, a Compose file, a Dockerfile or a list with one reference a line")
	}
	return nil
}

func (r *reader) readPaths() error {
	for _, path := range r.paths {
		if err := r.path(path); err != nil {
			return err
		}
	}
	return nil
}

// IsFolder reports whether Read takes a path for a folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return path != stdinPath && err == nil && info.IsDir()
}

func displayName(path string) string {
	if path == stdinPath {
		return "standard input"
	}
	return path
}

// namedFile reads a file that the user chose, and that must therefore be of some kind.
func (r *reader) namedFile(path string) error {
	if rendered, err := r.renderFile(path); rendered {
		return err
	}
	file, err := r.files.openNamed(path)
	if err != nil {
		return err
	}
	format := detectFormat(path, file.Content)
	switch {
	case format != unknownFormat:
	case isConfigurationText(path) && !isPlainList(file):
		format = textFormat
	case mentionsObject(file.Content):
		format = yamlFormat
	}
	r.file(file, format)
	return nil
}

func (r *reader) file(file *source.File, format format) {
	switch format {
	case yamlFormat:
		r.readProject(r.documents(file))
	case dockerfileFormat:
		dockerfile.Read(&r.found, file.At(0), file.Text(), r.build)
	case textFormat:
		r.readText(file)
	case programFormat:
		platform.ReadProgram(&r.found, file, isUnitTest(file.Path))
	default:
		r.readList(file)
	}
}

// readText reads a script or a file of configuration, and warns if a tool may make more of it than Signet sees.
func (r *reader) readText(file *source.File) {
	before := len(r.found.Images)
	platform.ReadText(&r.found, file)
	count := len(r.found.Images) - before
	unexplained := file.Content
	if count > 0 && len(imageField().FindAllStringIndex(file.Content, count+1)) <= count {
		unexplained = ""
	}
	if !r.warnIfUnsupported(file.Path, unexplained) && count == 0 {
		r.warnIfQuotesWorkload(file.Path, file.Content)
	}
}

// resolvedImages drops the error for an image that cannot be worked out in its file
// alone, if a Compose file that uses that file supplied what was missing.
func (r *reader) resolvedImages() []source.Image {
	for _, image := range r.found.Images {
		if image.Err == nil && r.files.isReferenced(image.Place.File) {
			r.resolved[r.files.locationOf(image.Place)] = true
		}
	}
	return slices.DeleteFunc(r.found.Images, func(image source.Image) bool {
		failedAlone := image.Err != nil && !r.files.isReferenced(image.Place.File)
		return failedAlone && r.resolved[r.files.locationOf(image.Place)]
	})
}
