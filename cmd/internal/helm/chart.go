package helm

import (
	"archive/tar"
	"compress/gzip"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/internal/base/files"
)

// maxUnpacked is how much of an archive is looked through. Helm packs Chart.yaml and values.yaml first.
const maxUnpacked = 32 << 20

// IsPackagedChart reports whether a regular file is an archive of a chart.
func IsPackagedChart(path string) bool {
	for name := range packedFiles(path) {
		if _, inner, _ := strings.Cut(name, "/"); inner == "Chart.yaml" {
			return true
		}
	}
	return false
}

// PackedValues gives each values.yaml in a packaged chart, by its name there.
func PackedValues(path string) map[string][]byte {
	values := map[string][]byte{}
	for name, content := range packedFiles(path) {
		if strings.HasSuffix(name, "/values.yaml") {
			values[name], _ = io.ReadAll(content) // helm reports damage
		}
	}
	return values
}

// packedFiles gives the files in an archive, as far as it is one.
func packedFiles(path string) iter.Seq2[string, io.Reader] {
	return func(yield func(string, io.Reader) bool) {
		if !strings.HasSuffix(path, ".tgz") && !strings.HasSuffix(path, ".tar.gz") {
			return
		}
		file, err := os.Open(path)
		if err != nil {
			return
		}
		defer file.Close()
		unpacked, err := gzip.NewReader(file)
		if err != nil {
			return
		}
		archive := tar.NewReader(io.LimitReader(unpacked, maxUnpacked))
		for {
			header, err := archive.Next()
			if err != nil || !yield(header.Name, io.LimitReader(archive, maxUnpacked)) {
				return
			}
		}
	}
}

// CheckLinks refuses a chart with a link that leads out of the repository, or to git's own files. Helm would
// follow it, and a template could put what it finds there into a reference, which is then sent to a registry.
func CheckLinks(chart, repository string) error {
	chart, err := filepath.EvalSymlinks(chart)
	if err != nil {
		return err
	}
	return walk(chart, map[string]bool{}, func(path, realPath string) error {
		leadsToGit := path != realPath && files.IsWithin(filepath.Join(repository, ".git"), realPath)
		isInside := files.IsWithin(repository, realPath) || files.IsWithin(chart, realPath)
		if isInside && !leadsToGit {
			return nil
		}
		return fmt.Errorf("the link %s leads out of the repository", filepath.Base(path))
	})
}

// mayHaveSchema reports whether an argument is a chart that has a schema, or an archive that could hide one.
func mayHaveSchema(argument string) bool {
	if !filepath.IsAbs(argument) {
		return false
	}
	err := walk(argument, map[string]bool{}, func(path, _ string) error {
		if filepath.Base(path) == "values.schema.json" || strings.HasSuffix(path, "gz") {
			return fs.ErrExist
		}
		return nil
	})
	return err != nil
}

// walk visits path and all below it, through links, and each folder once.
func walk(path string, visited map[string]bool, visit func(path, realPath string) error) error {
	realPath, err := filepath.EvalSymlinks(path)
	isReachable := err == nil // helm reports a broken link, unless it is told to ignore it
	if !isReachable || visited[realPath] {
		return nil
	}
	if err := visit(path, realPath); err != nil {
		return err
	}
	info, err := os.Stat(realPath)
	if err != nil || !info.IsDir() {
		return err
	}
	visited[realPath] = true
	entries, err := os.ReadDir(realPath)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if err := walk(filepath.Join(realPath, entry.Name()), visited, visit); err != nil {
			return err
		}
	}
	return nil
}
