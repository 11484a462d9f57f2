package workload

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/signet-oci/signet/cmd/internal/workload/imagelist"
	"github.com/signet-oci/signet/cmd/internal/workload/platform"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/registry"
)

// readList reads a file with one reference a line.
func (r *reader) readList(file *source.File) {
	entries, err := imagelist.Parse(file.Data)
	if err != nil {
		r.found.Fail(file.At(0), "", err)
	}
	for _, entry := range entries {
		r.addListEntry(file, entry)
	}
}

func (r *reader) addListEntry(file *source.File, entry imagelist.Entry) {
	end := entry.Offset + len(entry.Reference)
	r.found.Add(file.At(entry.Offset), file.Text().Slice(entry.Offset, end))
}

// readDiscoveredList reads a file from a folder only as far as it is plainly a list of images.
// A login such as "ann:opensesame" is also a well-formed reference, to Docker Hub.
func (r *reader) readDiscoveredList(file *source.File) {
	const advice = "name the file with -f to have it read"
	entries, err := imagelist.Parse(file.Data)
	if err != nil {
		r.found.Fail(file.At(0), "", err)
		return
	}
	if hasImageListName(file.Path) && isHalfTagged(entries) {
		r.readList(file)
		return
	}
	if 2*countEntries(entries, isQualified) <= len(entries) {
		r.found.WarnAbout(file.Path, "passed over, since it may not be a list of images; "+advice)
		platform.ReadText(&r.found, file)
		return
	}
	for _, entry := range entries {
		_, err := registry.ParseDestination(entry.Reference)
		if err == nil && !isQualified(entry.Reference) {
			place := file.At(entry.Offset)
			r.found.Warnf(place, "the line is passed over, since it lacks a registry or a tag; %s", advice)
			continue
		}
		r.addListEntry(file, entry) // a malformed line is recorded as an error that does not quote it
	}
}

// mayBeList reports whether a file's name and start give any reason to think it a list of images.
func mayBeList(path, head string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	if !slices.Contains([]string{"", ".txt", ".list", ".lst", ".csv"}, extension) {
		return false
	}
	entries, _ := imagelist.Parse([]byte(head)) // a head is too short to pass the limit
	if len(entries) == 0 {
		return false
	}
	return hasImageListName(path) || isHalfTagged(entries) || countEntries(entries, isQualified) > 0
}

// isPlainList reports whether every line of a file is a reference.
func isPlainList(file *source.File) bool {
	entries, err := imagelist.Parse(file.Data)
	isReference := func(reference string) bool {
		_, err := registry.ParseDestination(reference)
		return err == nil
	}
	return err == nil && countEntries(entries, isReference) == len(entries)
}

// hasImageListName knows names such as images.txt, base-images.txt and image-list.
func hasImageListName(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	stem := strings.TrimSuffix(name, filepath.Ext(name))
	words := strings.FieldsFunc(stem, func(r rune) bool { return !unicode.IsLetter(r) })
	letters := strings.TrimSuffix(strings.Join(words, ""), "list")
	return strings.HasSuffix(letters, "images") || letters == "image"
}

func isHalfTagged(entries []imagelist.Entry) bool {
	return 2*countEntries(entries, isTagged) >= len(entries)
}

func countEntries(entries []imagelist.Entry, matches func(reference string) bool) int {
	count := 0
	for _, entry := range entries {
		if matches(entry.Reference) {
			count++
		}
	}
	return count
}

// isTagged reports whether the reference is well-formed and has a tag or a digest.
func isTagged(reference string) bool {
	parsed, err := registry.ParseDestination(reference)
	return err == nil && (parsed.Tag != "" || parsed.Digest != "")
}

// isQualified reports whether the reference is well-formed and has a digest, or both a registry and a tag.
func isQualified(reference string) bool {
	host, _, hasPath := strings.Cut(reference, "/")
	hasRegistry := hasPath && (host == "localhost" || strings.ContainsAny(host, ".:"))
	hasDigest := strings.Contains(reference, "@")
	return (hasRegistry || hasDigest) && isTagged(reference)
}
