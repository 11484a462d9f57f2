package workload

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/compose"
	"github.com/signet-oci/signet/cmd/internal/workload/dockerfile"
	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/text"
)

// namedFolder reads a folder that the user chose.
func (r *reader) namedFolder(path string) error {
	clear(r.visited)
	r.resources = nil
	paths, err := r.list(path)
	if err != nil {
		return err
	}
	r.readEntries(path, paths)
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

// folder reads all that is, or might be, a workload below path.
func (r *reader) folder(path string) error {
	paths, err := r.list(path)
	for _, path := range paths {
		r.entry(path)
	}
	return err
}

// startOf is the place for an error about a file that cannot be read.
func startOf(path string) source.Place {
	file, _ := source.NewFile(path, nil) // there is nothing to decode
	return file.At(0)
}

// entry reads a file from a folder.
func (r *reader) entry(path string) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		r.unreadable(path, err)
	case r.renderer.Consumed(path):
		r.files.countAsRead(path)
		r.searchRendered(path)
	case isDocumentation(path) && !hasDockerfileName(path), isData(path):
	case !info.Mode().IsRegular():
		r.unreadable(path, source.ErrNotFile)
	case compose.IsOverride(path):
		r.overrides = append(r.overrides, path)
	default:
		r.readCandidate(path, info.Size())
	}
}

// unappliedPatch is the doubt about an image that a JSON patch sets, and that no build shows.
const unappliedPatch = "a patch sets it, but nothing that was built has it"

// searchRendered guesses at the images that rendering may not show: those that a chart's template spells
// out for other values, and those that a JSON patch sets in an object from elsewhere.
func (r *reader) searchRendered(path string) {
	if !hasName(path, ".yaml .yml .json .tpl kustomization") || isLink(path) || isNoRegularFile(path) {
		return
	}
	file, err := r.files.openDiscovered(path)
	if err != nil {
		return // rendering has reported it
	}
	isTemplate := isChartTemplate(path)
	if !isTemplate && !strings.Contains(file.Content, "/image") {
		return
	}
	for m := range mention.Scan(file.Content) {
		reference := file.Text().Slice(m.Start, m.End)
		isSpelledOut := m.Key == "image" && source.TemplateIndex(reference.Value) < 0
		switch {
		case isTemplate && (isTagged(reference.Value) || isSpelledOut):
			r.found.Guess(file.At(m.Start), reference, mention.Doubt)
		case !isTemplate && strings.HasPrefix(m.Key, "/") && strings.HasSuffix(m.Key, "/image"):
			r.found.Guess(file.At(m.Start), reference, unappliedPatch)
		}
	}
}

func isChartTemplate(path string) bool {
	return strings.Contains("/"+filepath.ToSlash(path), "/templates/") && hasName(path, ".yaml .yml .tpl")
}

func (r *reader) unreadable(path string, err error) {
	if formatByName(path) != unknownFormat {
		r.found.Fail(startOf(path), "", err)
	} else {
		r.found.WarnAbout(path, "passed over: "+err.Error())
	}
}

// openDiscovered opens a file from a folder, or records why it cannot and gives nil.
func (r *reader) openDiscovered(path string) *source.File {
	file, err := r.files.openDiscovered(path)
	if err != nil {
		r.found.Fail(startOf(path), "", err)
	}
	return file
}

// readCandidate reads a file from a folder if it is, or might be, a workload, or might name an image.
func (r *reader) readCandidate(path string, size int64) {
	format, isWorthReading := r.formatInFolder(path, size)
	isOnlySearched := format == textFormat || format == programFormat
	if !isWorthReading || isOnlySearched && isLink(path) {
		return
	}
	file, err := r.files.openDiscovered(path)
	switch {
	case err != nil && isOnlySearched:
		r.found.WarnAbout(path, "passed over: "+err.Error())
	case err != nil:
		r.found.Fail(startOf(path), "", err)
	case format == unknownFormat && !r.isAlsoNamed(path):
		r.readDiscoveredList(file)
	case format == dockerfileFormat && !hasDockerfileName(path):
		r.readPossibleDockerfile(file)
	default:
		r.file(file, format)
	}
}

// isLink finds the files that are not searched as text: a link may lead out of the repository, to a file with secrets.
func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&os.ModeSymlink != 0
}

func (r *reader) isAlsoNamed(path string) bool {
	return slices.ContainsFunc(r.paths, func(named string) bool {
		return r.files.realPath(named) == r.files.realPath(path)
	})
}

// readPossibleDockerfile reads a file that only starts as a Dockerfile does, as a letter or
// a query may. Unless all of it is a Dockerfile, it is text, and none of its words is sent to a registry.
func (r *reader) readPossibleDockerfile(file *source.File) {
	if dockerfile.IsPlausible(file) {
		r.file(file, dockerfileFormat)
	} else {
		r.readText(file)
	}
}

// formatInFolder decides by a file's name and start, and warns of what it leaves out although it may matter.
// It gives unknownFormat for what may be a list.
func (r *reader) formatInFolder(path string, size int64) (_ format, isWorthReading bool) {
	byName := formatByName(path)
	if byName != unknownFormat && size <= MaxFileSize {
		r.warnIfUnsupported(path, "")
		return byName, true
	}
	head, err := readHead(path)
	if err != nil {
		r.unreadable(path, err)
		return unknownFormat, false
	}
	detected := detectFormat(path, head)
	suggestsPod := mentionsObject(head) || strings.Contains(head, "apiVersion") || strings.Contains(head, "containers")
	switch {
	case isDocumentation(path): // Dockerfile.html may build a web site
		return dockerfileFormat, dockerfile.Starts(head)
	case detected == dockerfileFormat, detected == yamlFormat && suggestsPod:
		return detected, true
	case head == "":
		r.warnIfUnsupported(path, "")
		return unknownFormat, false
	case isProgram(path) && !definesInfrastructure(head):
		r.warnIfQuotesWorkload(path, head)
		return programFormat, true
	case detected == unknownFormat && !isConfigurationText(path) && mayBeList(path, head):
		return unknownFormat, true
	}
	return textFormat, true
}

func (r *reader) warnIfQuotesWorkload(path, content string) {
	if mentionsObject(content) && imageField().MatchString(content) && !isTestProgram(path) {
		r.found.WarnAbout(path, "passed over, since it is not YAML or JSON, but it seems to have a workload inside")
	}
}

// warnIfUnsupported warns of a file that is for a tool whose format is not read, and reports whether it did.
func (r *reader) warnIfUnsupported(path, head string) bool {
	tool := unsupportedTool(path, head)
	if tool != "" {
		r.found.WarnAbout(path, "passed over, since Signet does not work out what "+tool+" would deploy from it")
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
