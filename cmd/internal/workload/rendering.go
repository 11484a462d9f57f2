package workload

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/helm"
	"github.com/signet-oci/signet/cmd/internal/workload/kubernetes"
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
			kubernetes.Read(&r.found, document, r.opts.IgnoredKinds)
		}
	}
}

// renderFolder comes before a folder is read, since it decides which files are read as they are.
func (r *reader) renderFolder(folder string) {
	if r.opts.Render.Kustomize == "" && r.opts.Render.Helm == "" {
		return
	}
	listing := listing{reader: r, visited: map[string]bool{}}
	listing.add(folder)
	start := len(r.found.Warnings)
	r.renderer.Folder(folder, listing.paths)
	r.dropRepeatedWarnings(start)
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

// dropRepeatedWarnings leaves one of the warnings that each overlay of a base gives.
func (r *reader) dropRepeatedWarnings(start int) {
	seen := map[source.Warning]bool{}
	kept := slices.DeleteFunc(r.found.Warnings[start:], func(warning source.Warning) bool {
		isRepeated := seen[warning]
		seen[warning] = true
		return isRepeated
	})
	r.found.Warnings = r.found.Warnings[:start+len(kept)]
}

// listing has the regular files that reading a folder will meet. It leaves errors and limits to that reading.
type listing struct {
	reader  *reader
	visited map[string]bool
	entries int
	paths   []string
}

func (l *listing) add(folder string) {
	realPath := l.reader.files.realPath(folder)
	if l.visited[realPath] || l.entries > MaxFolderEntries {
		return
	}
	l.visited[realPath] = true
	entries, _ := os.ReadDir(folder)
	l.entries += len(entries)
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path)
		switch {
		case err != nil || slices.Contains([]string{".git", ".hg", ".svn", "node_modules", stdinPath}, entry.Name()):
		case info.IsDir():
			l.add(path)
		case info.Mode().IsRegular():
			l.paths = append(l.paths, path)
		}
	}
}
