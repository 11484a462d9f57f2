package cireport

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/internal/base/files"
)

const stdinPath = "-"

// Checkout is the repository that the files are in. CI systems want paths from its top.
type Checkout struct {
	// Top and WorkingDir are absolute.
	Top, WorkingDir string
}

// FindCheckout takes the nearest folder with a .git, or else the CI job's own, or else the working folder.
func FindCheckout() Checkout {
	dir, _ := os.Getwd() // without one, no relative path was read
	dir = files.Target(dir)
	for top := dir; top != filepath.Dir(top); top = filepath.Dir(top) {
		if files.Exists(filepath.Join(top, ".git")) {
			return Checkout{Top: top, WorkingDir: dir}
		}
	}
	for _, variable := range []string{"GITHUB_WORKSPACE", "CI_PROJECT_DIR"} {
		top := files.Target(os.Getenv(variable))
		if _, isInside := below(top, dir); isInside {
			return Checkout{Top: top, WorkingDir: dir}
		}
	}
	return Checkout{Top: dir, WorkingDir: dir}
}

func below(top, path string) (relative string, isInside bool) {
	relative, err := filepath.Rel(top, path)
	return relative, err == nil && filepath.IsLocal(relative)
}

func (p Place) isFile() bool { return p.Path != "" && p.Path != stdinPath }

// path gives a file's path with slashes: from the top if it is inside, and otherwise absolute.
func (c Checkout) path(place Place) (path string, isInside bool) {
	switch place.Path {
	case stdinPath:
		return "standard input", false
	case "":
		return "", false
	}
	absolute := filepath.Clean(place.Path)
	if !filepath.IsAbs(absolute) {
		absolute = filepath.Join(c.WorkingDir, absolute)
	}
	// A repository shows no file under the name of a symbolic link.
	for _, candidate := range []string{files.Target(absolute), absolute} {
		if relative, isInside := below(c.Top, candidate); isInside {
			return filepath.ToSlash(relative), true
		}
	}
	return filepath.ToSlash(absolute), false
}

// label is "path:line" made printable, or "" for an argument.
func (c Checkout) label(place Place) string {
	path, _ := c.path(place)
	if place.Line == 0 {
		return printable(path)
	}
	return fmt.Sprintf("%s:%d", printable(path), place.Line)
}

// uri names what has no file too, since code scanning takes no result without a location.
func (c Checkout) uri(place Place) string {
	switch place.Path {
	case stdinPath:
		return "standard-input"
	case "":
		return "command-line"
	}
	path, isInside := c.path(place)
	escaped := (&url.URL{Path: path}).EscapedPath()
	escaped = strings.NewReplacer("[", "%5B", "]", "%5D").Replace(escaped)
	if isInside {
		return strings.ReplaceAll(escaped, ":", "%3A") // it would end a scheme
	}
	return "file:///" + strings.TrimPrefix(escaped, "/")
}
