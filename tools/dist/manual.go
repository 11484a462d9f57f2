package main

import (
	"io/fs"
	"os"
	"strings"
)

// shipped is the manual, with its man pages, and the files that it tells the reader to use.
var shipped = []string{
	"README.md", "CONTRIBUTING.md", "SECURITY.md", "docs", "deploy", "integrations", "example_test.go",
}

// readManual reads what is shipped beside the programs. It leaves out hidden files and folders.
func readManual() ([]file, error) {
	checkout := os.DirFS(".")
	var manual []file
	add := func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		isHidden := strings.HasPrefix(entry.Name(), ".")
		if isHidden && entry.IsDir() {
			return fs.SkipDir
		}
		if isHidden || entry.IsDir() {
			return nil
		}
		data, err := fs.ReadFile(checkout, path)
		manual = append(manual, file{name: path, data: data, mode: 0o644})
		return err
	}
	for _, top := range shipped {
		if err := fs.WalkDir(checkout, top, add); err != nil {
			return nil, err
		}
	}
	return manual, nil
}
