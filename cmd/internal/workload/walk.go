package workload

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/ignore"
	"github.com/signet-oci/signet/internal/base/fault"
)

// MaxFolderEntries bounds the files and folders that are looked at.
const MaxFolderEntries = 1_000_000

// walk lists a folder and all below it. It follows links, to each folder once.
type walk struct {
	*reader
	// flagRules are those of the command line, which win over any file's.
	flagRules ignore.Rules
	paths     []string
}

// list gives all below a folder that is neither a folder nor excluded.
func (r *reader) list(folder string) ([]string, error) {
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return nil, fault.Invalidf("cannot read %s: %w", folder, err)
	}
	w := walk{reader: r}
	for _, pattern := range r.opts.Excludes {
		rules, err := ignore.FromFlag(pattern, absolute)
		if err != nil {
			return nil, err
		}
		w.flagRules = append(w.flagRules, rules...)
	}
	inherited, err := w.rulesAbove(absolute)
	if err != nil {
		return nil, err
	}
	err = w.folder(folder, absolute, inherited)
	return w.paths, err
}

// rulesAbove reads the ignore files from the working folder down to the parent of an absolute folder.
func (w *walk) rulesAbove(folder string) (rules ignore.Rules, err error) {
	working, _ := os.Getwd() // on an error, no folder is below it
	relative, err := filepath.Rel(working, folder)
	if err != nil || relative == "." || !filepath.IsLocal(relative) {
		return nil, nil
	}
	above := "."
	for name := range strings.SplitSeq(relative, string(filepath.Separator)) {
		rules, err = w.withIgnoreFile(rules, above, filepath.Join(working, above))
		if err != nil {
			return nil, err
		}
		above = filepath.Join(above, name)
	}
	return rules, nil
}

func (w *walk) withIgnoreFile(rules ignore.Rules, folder, absolute string) (ignore.Rules, error) {
	path := filepath.Join(folder, ignore.FileName)
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return rules, nil
	}
	file, err := w.files.decode(path)
	if err != nil {
		return nil, err
	}
	return rules.Append(file, absolute)
}

func (w *walk) folder(path, absolute string, inherited ignore.Rules) error {
	realPath := w.files.realPath(path)
	if w.visited[realPath] {
		return nil
	}
	w.visited[realPath] = true
	rules, err := w.withIgnoreFile(inherited, path, absolute)
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		w.found.Fail(startOf(path), "", err)
	}
	w.entries += len(entries)
	if w.entries > MaxFolderEntries {
		return fault.Invalidf("at %s, the folders have more than the limit of %d entries", path, MaxFolderEntries)
	}
	for _, entry := range entries {
		below := filepath.Join(path, entry.Name())
		isIgnoreFile := entry.Name() == ignore.FileName && !IsFolder(below)
		if isIgnoreFile || slices.Contains([]string{".git", ".hg", ".svn"}, entry.Name()) {
			continue
		}
		if err := w.add(below, filepath.Join(absolute, entry.Name()), rules); err != nil {
			return err
		}
	}
	return nil
}

func (w *walk) add(path, absolute string, rules ignore.Rules) error {
	if path == stdinPath {
		path = "./" + path
	}
	isDir := IsFolder(path)
	isExcluded := w.isExcluded(absolute, isDir, rules)
	switch {
	case isExcluded && isDir:
		w.excluded.ExcludedFolders++
	case isExcluded:
		w.excluded.Excluded++
	case isDir && filepath.Base(path) == "node_modules":
		w.found.WarnAbout(path, "passed over, since it holds dependencies")
	case isDir:
		return w.folder(path, absolute, rules)
	default:
		w.files.notice(path)
		w.paths = append(w.paths, path)
	}
	return nil
}

func (w *walk) isExcluded(absolute string, isDir bool, rules ignore.Rules) bool {
	rule, matches := w.flagRules.Match(absolute, isDir)
	if matches {
		w.usedExcludes[rule.Pattern] = true
	} else {
		rule, matches = rules.Match(absolute, isDir)
	}
	return matches && !rule.Includes
}
