package workload

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/text"
	"github.com/signet-oci/signet/internal/workload/compose"
	"github.com/signet-oci/signet/internal/workload/source"
)

// MaxFolderEntries bounds the files and folders that are looked at.
const MaxFolderEntries = 1_000_000

// folder reads all that is, or might be, a workload below path. It follows links, to each folder once.
func (r *reader) folder(path string) error {
	if r.visited[r.store.realPath(path)] {
		return nil
	}
	r.visited[r.store.realPath(path)] = true
	entries, err := os.ReadDir(path)
	if err != nil {
		r.found.Fail(startOf(path), "", err)
	}
	if r.entries += len(entries); r.entries > MaxFolderEntries {
		return fault.Invalidf("at %s, the folders have more than the limit of %d entries", path, MaxFolderEntries)
	}
	for _, entry := range entries {
		if err := r.entry(filepath.Join(path, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

// startOf is the place for an error about a file that cannot be read.
func startOf(path string) source.Place {
	file, _ := source.NewFile(path, nil) // there is nothing to decode
	return file.At(0)
}

func (r *reader) entry(path string) error {
	name := filepath.Base(path)
	if name == ".git" || name == ".hg" || name == ".svn" {
		return nil
	}
	if path == stdinPath {
		path = "./" + path
	}
	switch info, err := os.Stat(path); {
	case err != nil:
		r.unreadable(path, err)
	case info.IsDir() && name == "node_modules":
		r.found.Warnings = append(r.found.Warnings, path+": passed over, since it holds dependencies")
	case info.IsDir():
		return r.folder(path)
	case isProse(path):
	case !info.Mode().IsRegular():
		r.unreadable(path, source.ErrNotFile)
	case compose.IsOverride(path):
		r.store.given[r.store.realPath(path)] = true
	default:
		r.candidate(path)
	}
	return nil
}

func (r *reader) unreadable(path string, err error) {
	if formOfName(path) != unknown {
		r.found.Fail(startOf(path), "", err)
	} else {
		r.found.Warnings = append(r.found.Warnings, path+": passed over: "+err.Error())
	}
}

func (r *reader) candidate(path string) {
	if formOfName(path) == unknown && !r.worthReading(path) {
		return
	}
	file, err := r.store.open(path)
	if err != nil {
		r.found.Fail(startOf(path), "", err)
		return
	}
	r.store.given[r.store.realPath(path)] = true
	r.file(file, formOf(path, file.Content), false)
}

// worthReading judges a file whose name says nothing by its start.
func (r *reader) worthReading(path string) bool {
	head, err := readHead(path)
	if err != nil {
		r.unreadable(path, err)
		return false
	}
	switch form := formOf(path, head); {
	case form == buildFile, form == unknown && isList(path, head),
		form == structured && (mentionsObject(head) || strings.Contains(head, "apiVersion") || strings.Contains(head, "containers")):
		return true
	case mentionsObject(head) && strings.Contains(head, "image"):
		r.found.Warnings = append(r.found.Warnings, path+": passed over, since it is not YAML or JSON, but it seems to have a workload inside")
	}
	return false
}

// readHead gives the start of a file as text, or nothing if it is binary.
func readHead(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, headSize))
	if err != nil {
		return "", err
	}
	decoded, err := text.Decode(head)
	if err != nil { // damaged, or cut inside a character: its ASCII is enough to judge by
		decoded = bytes.TrimLeft(bytes.ReplaceAll(head, []byte{0}, nil), "\xff\xfe")
	}
	if bytes.IndexByte(decoded, 0) >= 0 {
		return "", nil
	}
	return string(decoded), nil
}
