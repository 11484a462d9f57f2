package policy

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

// folder reads the files at the top of a configuration folder, and those that a policy names.
type folder struct {
	dir            string
	followSymlinks bool
	// given, unless nil, takes the place of the folder on disk.
	given fs.FS
}

func (f folder) has(name string) bool {
	var err error
	if f.given == nil {
		_, err = os.Lstat(filepath.Join(f.dir, name))
	} else {
		_, err = fs.Stat(f.given, name)
	}
	return !errors.Is(err, fs.ErrNotExist)
}

// checkRegular refuses a folder, a pipe or a forbidden link on disk.
func (f folder) checkRegular(path string) error {
	if f.given != nil {
		return nil
	}
	return checkPath(path, 0, f.followSymlinks)
}

func (f folder) read(path string, limit int64) ([]byte, error) {
	if f.given == nil {
		return files.Read(path, limit)
	}
	name, err := filepath.Rel(f.dir, path)
	if err != nil || !filepath.IsLocal(name) {
		return nil, fault.Invalidf("cannot read %s from outside %s: %w", path, f.dir, errors.ErrUnsupported)
	}
	data, err := f.readGiven(filepath.ToSlash(name), limit)
	if err != nil {
		return nil, fault.Invalidf("cannot read %s: %w", path, err)
	}
	return data, nil
}

func (f folder) readGiven(name string, limit int64) ([]byte, error) {
	file, err := f.given.Open(name)
	if opening, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, opening.Err // without the name, which the caller gives in full
	}
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return files.ReadAll(file, limit)
}
