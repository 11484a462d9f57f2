package workload

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/compose"
	"github.com/signet-oci/signet/cmd/internal/workload/dockerfile"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

// MaxFolderEntries bounds the files and folders that are looked at.
const MaxFolderEntries = 1_000_000

// namedFolder reads a folder that the user chose.
func (r *reader) namedFolder(path string) error {
	clear(r.visited)
	r.resources = nil
	if err := r.folder(path); err != nil {
		return err
	}
	for len(r.resources) > 0 {
		resource := r.resources[0]
		r.resources = r.resources[1:]
		if err := r.readResource(resource); err != nil {
			return err
		}
	}
	for _, override := range r.overrides {
		r.readOverride(override)
	}
	r.overrides = nil
	return nil
}

// readResource reads what a kustomization takes in, which kustomize does whatever its name.
func (r *reader) readResource(path string) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		r.found.Fail(startOf(path), "", err)
	case info.IsDir():
		return r.folder(path)
	case !info.Mode().IsRegular() || path == stdinPath:
		r.found.Fail(startOf(path), "", source.ErrNotFile)
	case !r.parsed[r.files.realPath(path)]:
		if file := r.openDiscovered(path); file != nil {
			r.file(file, yamlFormat)
		}
	}
	return nil
}

// readOverride reads what is in an override file besides the part that its Compose project has taken in.
func (r *reader) readOverride(path string) {
	file := r.openDiscovered(path)
	if file == nil {
		return
	}
	project := r.documents(file)
	if r.files.referenced[path] == nil {
		r.readProject(project)
	}
}

// folder reads all that is, or might be, a workload below path. It follows links, to each folder once.
func (r *reader) folder(path string) error {
	realPath := r.files.realPath(path)
	if r.visited[realPath] {
		return nil
	}
	r.visited[realPath] = true
	entries, err := os.ReadDir(path)
	if err != nil {
		r.found.Fail(startOf(path), "", err)
	}
	r.entries += len(entries)
	if r.entries > MaxFolderEntries {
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
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		r.files.notice(path)
	}
	switch {
	case err != nil:
		r.unreadable(path, err)
	case info.IsDir() && name == "node_modules":
		r.warnAbout(path, "passed over, since it holds dependencies")
	case info.IsDir():
		return r.folder(path)
	case r.renderer.Consumed(path):
	case isDocumentation(path) && !hasDockerfileName(path):
	case !info.Mode().IsRegular():
		r.unreadable(path, source.ErrNotFile)
	case compose.IsOverride(path):
		r.overrides = append(r.overrides, path)
	default:
		r.readCandidate(path)
	}
	return nil
}

func (r *reader) unreadable(path string, err error) {
	if formatByName(path) != unknownFormat {
		r.found.Fail(startOf(path), "", err)
	} else {
		r.warnAbout(path, "passed over: "+err.Error())
	}
}

func (r *reader) warnAbout(path, warning string) {
	r.found.WarnAbout(path, warning)
}

// openDiscovered opens a file from a folder, or records why it cannot and gives nil.
func (r *reader) openDiscovered(path string) *source.File {
	file, err := r.files.openDiscovered(path)
	if err != nil {
		r.found.Fail(startOf(path), "", err)
	}
	return file
}

// readCandidate reads a file from a folder if it is, or might be, a workload.
func (r *reader) readCandidate(path string) {
	if !r.worthReading(path) {
		return
	}
	file := r.openDiscovered(path)
	if file == nil {
		return
	}
	format := detectFormat(path, file.Content)
	switch {
	case format == unknownFormat && !r.isAlsoNamed(path):
		r.readDiscoveredList(file)
	case format == dockerfileFormat && !hasDockerfileName(path):
		r.readPossibleDockerfile(file)
	default:
		r.file(file, format)
	}
}

func (r *reader) isAlsoNamed(path string) bool {
	return slices.ContainsFunc(r.paths, func(named string) bool {
		return r.files.realPath(named) == r.files.realPath(path)
	})
}

// readPossibleDockerfile reads a file that only starts as a Dockerfile does, as a letter or a query
// may. If other text follows, just the errors are kept, so that none of its words is sent to a registry.
func (r *reader) readPossibleDockerfile(file *source.File) {
	start := len(r.found.Images)
	r.file(file, dockerfileFormat)
	added := r.found.Images[start:]
	hasOtherText := slices.ContainsFunc(added, func(image source.Image) bool {
		return errors.Is(image.Err, dockerfile.ErrUnknownInstruction)
	})
	if hasOtherText {
		failures := slices.DeleteFunc(added, func(image source.Image) bool { return image.Err == nil })
		r.found.Images = r.found.Images[:start+len(failures)]
	}
}

// worthReading decides by a file's name and start, and warns of what it leaves out although it may matter.
func (r *reader) worthReading(path string) bool {
	if formatByName(path) != unknownFormat {
		r.warnIfUnsupported(path, "")
		return true
	}
	head, err := readHead(path)
	if err != nil {
		r.unreadable(path, err)
		return false
	}
	if isDocumentation(path) { // Dockerfile.html may build a web site
		return dockerfile.Starts(head)
	}
	format := detectFormat(path, head)
	suggestsPod := mentionsObject(head) || strings.Contains(head, "apiVersion") || strings.Contains(head, "containers")
	isWorkload := format == dockerfileFormat ||
		format == yamlFormat && suggestsPod ||
		format == unknownFormat && mayBeList(path, head)
	warned := r.warnIfUnsupported(path, head)
	quotesWorkload := mentionsObject(head) && strings.Contains(head, "image")
	if quotesWorkload && !isWorkload && !warned {
		r.warnAbout(path, "passed over, since it is not YAML or JSON, but it seems to have a workload inside")
	}
	return isWorkload
}

// warnIfUnsupported warns of a file that is for a tool whose format is not read, and reports whether it did.
func (r *reader) warnIfUnsupported(path, head string) bool {
	tool := unsupportedTool(path, head)
	if tool != "" {
		r.warnAbout(path, "passed over, since Signet does not work out what "+tool+" would deploy from it")
	}
	return tool != ""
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
