package files

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/signet-oci/signet/internal/base/fault"
)

// ReadOptional is Read for a file that need not exist. A broken link is an error, as for CheckLink.
func ReadOptional(path string, limit int64) (data []byte, found bool, err error) {
	data, err = Read(path, limit)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, CheckLink(path)
	}
	return data, err == nil, err
}

// CheckLink fails if path, or a folder above it, is a symbolic link that leads nowhere. The system reports such a
// path as absent, but somebody meant it to be read, so no default may take its place.
func CheckLink(path string) error {
	nearest := path
	for !Exists(nearest) && nearest != filepath.Dir(nearest) {
		nearest = filepath.Dir(nearest)
	}
	target, err := os.Readlink(nearest)
	isLink := err == nil
	_, err = os.Stat(nearest)
	if isLink && errors.Is(err, fs.ErrNotExist) {
		return fault.Invalidf("%s is a symbolic link to %s, which does not exist", nearest, target).
			WithHint("restore what it points to, or remove the link")
	}
	return nil
}
