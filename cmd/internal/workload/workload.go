// Package workload finds the images in Kubernetes objects, Compose files,
// Dockerfiles and plain lists, and pins them to digests.
//
// An image that the deploying tool would pull is never passed over: where one
// cannot be worked out, the result has an entry with an error in its place.
package workload

import (
	"errors"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/compose"
	"github.com/signet-oci/signet/cmd/internal/workload/dockerfile"
	"github.com/signet-oci/signet/cmd/internal/workload/expand"
	"github.com/signet-oci/signet/cmd/internal/workload/kubernetes"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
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

	paths []string
	opts  Options
	files *fileSet
	// uses has an image as often as it is used, since each use may have its tag from another place.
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
	}
	r.renderer = r.newRenderer()
	defer r.renderer.Close()
	err := r.readPaths()
	uses := r.resolvedImages()
	return &Input{
		Images:   files.distinct(uses),
		Warnings: r.found.Warnings,
		Counts:   r.counts(),
		Renderer: r.renderer,
		paths:    paths,
		opts:     opts,
		files:    files,
		uses:     uses,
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
	excluded Counts
	// parsed has the real paths of the files that were read as YAML or JSON.
	parsed map[string]bool
	// resources are what kustomizations take in, and overrides are Compose's override files.
	// Both wait for the end of a folder, which shows whether anything else reads them.
	resources []string
	overrides []string
}

func (r *reader) path(path string) error {
	before := len(r.found.Images)
	var err error
	if isFolder(path) {
		r.renderFolder(path)
		err = r.namedFolder(path)
	} else {
		err = r.namedFile(path)
	}
	switch {
	case err != nil:
		return err
	case r.found.Overflow:
		return fault.Invalidf("%s names more than the limit of %d images", displayName(path), source.MaxImages)
	case len(r.found.Images) == before:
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

func isFolder(path string) bool {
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
	if format == unknownFormat && mentionsObject(file.Content) {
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
	default:
		r.readList(file)
	}
}

// documents reads the documents of a YAML or JSON file, except those of a Compose project, which it gives.
func (r *reader) documents(file *source.File) (project []*tree.Node) {
	r.parsed[r.files.realPath(file.Path)] = true
	documents, err := tree.Parse(file)
	if parseErr, ok := errors.AsType[*tree.Error](err); ok {
		r.recordParseError(parseErr)
	}
	for _, document := range documents {
		if document.DuplicateKey != nil && !kubernetes.IsObject(document) {
			r.recordParseError(document.DuplicateKey)
			return nil
		}
	}
	isManifest := slices.ContainsFunc(documents, kubernetes.IsObject)
	isProject := slices.ContainsFunc(documents, compose.Is)
	for _, document := range documents {
		inProject := isProject && !isManifest || compose.Is(document)
		switch {
		case kubernetes.IsKustomization(document):
			r.resources = append(r.resources, kubernetes.ReadKustomization(&r.found, document)...)
		case kubernetes.ReadGenerator(&r.found, document), r.renderer.Follows(document):
		case inProject && !kubernetes.IsObject(document):
			project = append(project, document)
		case document.Is(tree.String) && isManifest:
			err := document.Expect(tree.Mapping, "the document")
			r.found.Fail(document.Place, strings.TrimSpace(document.Value), err)
		default:
			kubernetes.Read(&r.found, document, r.opts.IgnoredKinds)
		}
	}
	return project
}

// readProject reads the documents of a Compose file, if there are any.
func (r *reader) readProject(documents []*tree.Node) {
	if len(documents) == 0 {
		return
	}
	file := documents[0].Place.File
	compose.Read(&r.found, documents, compose.Options{
		Open:     func(path string) (*source.File, error) { return r.files.openReferenced(path, file) },
		Env:      r.opts.lookup,
		EnvFiles: r.opts.EnvFiles,
		Build:    r.build,
	})
}

func (r *reader) recordParseError(err *tree.Error) {
	file := err.Place.File
	if !file.Discovered || mayBeWorkload(file) {
		err.Record(&r.found)
	} else {
		r.found.Warnf(err.Place, "passed over, since nothing in it suggests an image: %s", err.Problem)
	}
}

// resolvedImages drops the error for an image that cannot be worked out in its file
// alone, if a Compose file that uses that file supplied what was missing.
func (r *reader) resolvedImages() []source.Image {
	resolved := map[location]bool{}
	for _, image := range r.found.Images {
		if image.Err == nil && r.files.isReferenced(image.Place.File) {
			resolved[r.files.locationOf(image.Place)] = true
		}
	}
	return slices.DeleteFunc(r.found.Images, func(image source.Image) bool {
		failedAlone := image.Err != nil && !r.files.isReferenced(image.Place.File)
		return failedAlone && resolved[r.files.locationOf(image.Place)]
	})
}
