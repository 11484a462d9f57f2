package render

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/files"
)

// scope is a file or folder that the user named, and what has become of the files in it.
// Every path here, and in the rest of the package, is a real path unless it is called shown.
type scope struct {
	host      Host
	shownRoot string
	root      string
	// discovered is set for a folder, whose files may hold secrets that no message may quote.
	discovered bool
	repository repository

	// paths are the files of the folder in order, and shownPaths has the name by which each was found.
	paths      []string
	shownPaths map[string]string
	// folders are those with one of the paths below them.
	folders map[string]bool

	opened         map[string]*source.File
	kustomizations map[string]*kustomization
	consumed       map[string]bool
	// deployedAsIs has the files that Flux or Argo CD applies by themselves, whatever else takes them in.
	deployedAsIs map[string]bool
	// changedBases and values may have images that no rendering gives.
	changedBases []*kustomization
	values       []chartValues
	// built has the keys of the targets and charts that were tried.
	built    map[string]bool
	followed map[spot]bool
}

// spot is a place that is the same however often its file is opened.
type spot struct {
	shownPath string
	offset    int
}

func spotOf(place source.Place) spot { return spot{shownPath: place.File.Path, offset: place.Offset} }

func newScope(host Host, shownRoot string, shownPaths []string) *scope {
	s := &scope{
		host:           host,
		shownRoot:      shownRoot,
		shownPaths:     map[string]string{},
		folders:        map[string]bool{},
		opened:         map[string]*source.File{},
		kustomizations: map[string]*kustomization{},
		consumed:       map[string]bool{},
		deployedAsIs:   map[string]bool{},
		built:          map[string]bool{},
		followed:       map[spot]bool{},
	}
	if shownRoot == "" {
		return s
	}
	s.root = host.RealPath(shownRoot)
	s.repository = findRepository(s.root)
	for _, shown := range shownPaths {
		path := host.RealPath(shown)
		if _, known := s.shownPaths[path]; known {
			continue
		}
		s.shownPaths[path] = shown
		s.paths = append(s.paths, path)
		for folder := filepath.Dir(path); !s.folders[folder]; folder = filepath.Dir(folder) {
			s.folders[folder] = true
		}
	}
	return s
}

// has reports whether folder is within the one that was named, and has a file that is not excluded.
func (s *scope) has(folder string) bool { return s.folders[folder] && files.IsWithin(s.root, folder) }

// lists reports whether a file is among the paths.
func (s *scope) lists(path string) bool { return s.shownPaths[path] != "" }

func (s *scope) pathsBelow(folder string) []string {
	prefix := folder + string(filepath.Separator)
	return slices.DeleteFunc(slices.Clone(s.paths), func(path string) bool {
		return len(path) < len(prefix) || path[:len(prefix)] != prefix
	})
}

// shown gives a path as the user would write it.
func (s *scope) shown(path string) string {
	if shown, listed := s.shownPaths[path]; listed {
		return shown
	}
	relative, err := filepath.Rel(s.root, path)
	shown := filepath.Join(s.shownRoot, relative)
	if err != nil || s.host.RealPath(shown) != path {
		return path
	}
	return shown
}

// open gives a regular file, or nil. Whoever needs the file says why it cannot be read.
func (s *scope) open(path string) *source.File {
	if file, known := s.opened[path]; known {
		return file
	}
	var file *source.File
	if isRegular(path) {
		file, _ = s.host.Open(s.shown(path), s.lists(path))
	}
	if file != nil {
		file.Discovered = s.discovered
	}
	s.opened[path] = file
	return file
}

// documents gives those of a file, or none if it cannot be parsed.
func (s *scope) documents(path string) []*tree.Node {
	file := s.open(path)
	if file == nil {
		return nil
	}
	documents, _ := tree.Parse(file)
	return documents
}

// startOf is the place for what concerns a whole file or folder.
func (s *scope) startOf(path string) source.Place {
	file, _ := source.NewFile(s.shown(path), nil) // there is nothing to decode
	file.Discovered = s.discovered
	return file.At(0)
}

// resolve gives the real path of an entry that is relative to folder.
func (s *scope) resolve(folder, entry string) string {
	if filepath.IsAbs(entry) {
		return s.host.RealPath(entry)
	}
	return s.host.RealPath(filepath.Join(folder, entry))
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
