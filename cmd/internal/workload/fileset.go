package workload

import (
	"io"
	"os"
	"path/filepath"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

// MaxFileSize bounds every file that is read.
const MaxFileSize = 32 << 20

const stdinPath = "-"

// fileSet opens files, and knows them by their real paths, so that one file under two names is one.
type fileSet struct {
	stdin io.Reader
	// overlay has pinned texts that are being checked, and are read in place of their files.
	overlay map[string][]byte
	// pinnable has the files that were named or are in a named folder. Only they are pinned.
	pinnable map[string]bool
	named    []*source.File
	// referenced has the files that a Compose file led to, by the path that it gave.
	referenced map[string]*source.File
	realPaths  map[string]string
	// seen tells, for each file that was met, whether it was read.
	seen map[string]bool
}

func newFileSet(stdin io.Reader) *fileSet {
	return &fileSet{
		stdin:      stdin,
		overlay:    map[string][]byte{},
		pinnable:   map[string]bool{},
		referenced: map[string]*source.File{},
		realPaths:  map[string]string{},
		seen:       map[string]bool{},
	}
}

func (s *fileSet) realPath(path string) string {
	if _, known := s.realPaths[path]; !known {
		s.realPaths[path] = resolve(path)
	}
	return s.realPaths[path]
}

// resolve gives an absolute path without links, or path itself if no file is there.
func resolve(path string) string {
	if path == stdinPath {
		return path
	}
	absolute := path
	dir, err := os.Getwd()
	if err == nil && !filepath.IsAbs(path) {
		absolute = dir + string(filepath.Separator) + path // Join would apply ".." before the links
	}
	resolved, err := filepath.EvalSymlinks(absolute)
	if err != nil {
		return path
	}
	return resolved
}

// open reads a file, and counts it as read.
func (s *fileSet) open(path string) (*source.File, error) {
	file, err := s.decode(path)
	if err == nil {
		s.countAsRead(path)
	}
	return file, err
}

func (s *fileSet) decode(path string) (*source.File, error) {
	data, err := s.load(path)
	if err != nil {
		return nil, err
	}
	file, err := source.NewFile(path, data)
	if err != nil {
		return nil, fault.Invalidf("%s: %w", displayName(path), err)
	}
	return file, nil
}

func (s *fileSet) countAsRead(path string) { s.seen[s.realPath(path)] = true }

// notice counts a file as passed over, unless it is read before or after.
func (s *fileSet) notice(path string) {
	realPath := s.realPath(path)
	if _, known := s.seen[realPath]; !known {
		s.seen[realPath] = false
	}
}

func (s *fileSet) load(path string) ([]byte, error) {
	if data, overlaid := s.overlay[s.realPath(path)]; overlaid {
		return data, nil
	}
	if path != stdinPath {
		return files.Read(path, MaxFileSize)
	}
	data, err := files.ReadAll(s.stdin, MaxFileSize)
	if err != nil {
		return nil, fault.Invalidf("cannot read standard input: %w", err)
	}
	return data, nil
}

// openNamed opens what the user named, which may be a pipe.
func (s *fileSet) openNamed(path string) (*source.File, error) {
	file, err := s.open(path)
	if err != nil {
		return nil, err
	}
	s.pinnable[s.realPath(path)] = true
	s.named = append(s.named, file)
	return file, nil
}

// openDiscovered opens a file that is in a named folder.
func (s *fileSet) openDiscovered(path string) (*source.File, error) {
	file, err := s.open(path)
	if err != nil {
		return nil, err
	}
	file.Discovered = true
	s.pinnable[s.realPath(path)] = true
	return file, nil
}

// openReferenced opens a path that referrer names. A pipe or a device might never end, so it is refused.
func (s *fileSet) openReferenced(path string, referrer *source.File) (*source.File, error) {
	if file := s.referenced[path]; file != nil {
		return file, nil
	}
	if path == stdinPath || isIrregular(path) {
		return nil, fault.Invalidf("cannot read %s: %w", path, source.ErrNotFile)
	}
	file, err := s.open(path)
	if err != nil {
		return nil, err
	}
	file.Discovered = referrer.Discovered
	s.referenced[path] = file
	return file, nil
}

// isIrregular reports whether something other than a regular file is at path.
func isIrregular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

func (s *fileSet) isReferenced(file *source.File) bool { return s.referenced[file.Path] == file }

// location is a place that is the same by whichever name, and however often, its file was read.
type location struct {
	realPath string
	offset   int
}

func (s *fileSet) locationOf(place source.Place) location {
	return location{realPath: s.realPath(place.File.Path), offset: place.Offset}
}

func (s *fileSet) distinct(images []source.Image) (kept []source.Image) {
	type key struct {
		location
		reference, problem string
	}
	seen := map[key]bool{}
	for _, image := range images {
		k := key{location: s.locationOf(image.Place), reference: image.Reference}
		if image.Err != nil {
			k.problem = image.Err.Error()
		}
		if !seen[k] {
			seen[k] = true
			kept = append(kept, image)
		}
	}
	return kept
}
