package workload

import (
	"os"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/helm"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

func (r *reader) newRenderer() *render.Renderer {
	return render.New(r.opts.Render, render.Host{
		Found:        &r.found,
		Open:         r.openForRendering,
		RealPath:     r.files.realPath,
		Read:         r.readRendered,
		ReadFile:     func(file *source.File) { r.file(file, yamlFormat) },
		IgnoredKinds: r.opts.IgnoredKinds,
		Strict:       r.opts.Strict,
		Overlay:      r.files.overlay,
	})
}

// openForRendering lets only a file that is in a named folder be pinned.
func (r *reader) openForRendering(path string, listed bool) (*source.File, error) {
	if listed {
		return r.files.openDiscovered(path)
	}
	return r.files.open(path)
}

func (r *reader) readRendered(documents []*tree.Node) {
	for _, document := range documents {
		if !r.renderer.Follows(document) {
			r.document(document)
		}
	}
}

// readEntries renders a folder, since that decides which files are read as they are, and then reads those.
// The images come in the order of the files, and last those from files elsewhere.
func (r *reader) readEntries(folder string, paths []string) {
	start := len(r.found.Images)
	if r.opts.Render.Kustomize != "" || r.opts.Render.Helm != "" {
		r.renderer.Folder(folder, slices.DeleteFunc(slices.Clone(paths), isNoRegularFile))
	}
	rendered := slices.Clone(r.found.Images[start:])
	byFile := map[string][]source.Image{}
	for _, image := range rendered {
		realPath := r.files.realPath(image.Place.File.Path)
		byFile[realPath] = append(byFile[realPath], image)
	}
	r.found.Images = r.found.Images[:start]
	putBack := func(path string) {
		realPath := r.files.realPath(path)
		slices.SortStableFunc(byFile[realPath], func(a, b source.Image) int { return a.Place.Offset - b.Place.Offset })
		for _, image := range byFile[realPath] {
			r.found.Append(image)
		}
		delete(byFile, realPath)
	}
	for _, path := range paths {
		putBack(path)
		r.entry(path)
	}
	for _, image := range rendered {
		putBack(image.Place.File.Path)
	}
}

// renderFile renders a named kustomization or chart, and reports whether it is one.
func (r *reader) renderFile(path string) (bool, error) {
	if isIrregular(path) || !r.renderer.Renders(path) {
		return false, nil
	}
	if !helm.IsPackagedChart(path) {
		if _, err := r.files.openNamed(path); err != nil {
			return true, err
		}
	}
	r.renderer.File(path)
	return true, nil
}

func isNoRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err != nil || !info.Mode().IsRegular()
}
