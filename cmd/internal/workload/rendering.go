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
		IgnoredKinds: r.opts.IgnoredKinds,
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

// renderFolder comes before a folder is read, since it decides which files are read as they are.
func (r *reader) renderFolder(folder string, paths []string) {
	if r.opts.Render.Kustomize == "" && r.opts.Render.Helm == "" {
		return
	}
	r.renderer.Folder(folder, slices.DeleteFunc(slices.Clone(paths), isNoRegularFile))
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
