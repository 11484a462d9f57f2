package compose

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/workload/tree"
)

// sections are the top-level keys under which a file defines what runs.
func sections() []string { return []string{"services", "jobs"} }

// Is reports whether the document is part of a Compose file, by its content or its file's name.
func Is(document *tree.Node) bool {
	if !document.Is(tree.Mapping) {
		return false
	}
	if named(document.Place.File.Path) || runsSomething(document.Get("services")) {
		return true
	}
	// The files of CI services have these two keys as well.
	return onlyComposeKeys(document) && (runsSomething(document.Get("jobs")) || includesFiles(document.Get("include")))
}

func named(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	return strings.HasPrefix(name, "compose.") || strings.HasPrefix(name, "docker-compose.")
}

func runsSomething(section *tree.Node) bool {
	return section != nil && slices.ContainsFunc(section.Pairs, func(service tree.Pair) bool { return isService(service.Value) })
}

func isService(node *tree.Node) bool {
	return node.Is(tree.Template) || slices.ContainsFunc([]string{"image", "build", "extends", "volumes", "pre_start"}, func(key string) bool { return node.Get(key) != nil })
}

func includesFiles(include *tree.Node) bool {
	return include != nil && slices.ContainsFunc(include.Items, func(item *tree.Node) bool {
		return item.Get("path") != nil || strings.HasSuffix(item.Value, ".yaml") || strings.HasSuffix(item.Value, ".yml") || strings.ContainsAny(item.Value, "$:")
	})
}

func onlyComposeKeys(document *tree.Node) bool {
	known := []string{"version", "name", "include", "services", "jobs", "models", "networks", "volumes", "secrets", "configs"}
	return !slices.ContainsFunc(document.Pairs, func(pair tree.Pair) bool {
		return !strings.HasPrefix(pair.Key, "x-") && !slices.Contains(known, pair.Key)
	})
}

func defaultNames() []string {
	return []string{"compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml"}
}

// overrideFor gives the file that "docker compose up" lays over path unasked, or "".
func overrideFor(path string) string {
	if !slices.Contains(defaultNames(), filepath.Base(path)) {
		return ""
	}
	return firstPresent(filepath.Dir(path), "compose.override.yml", "compose.override.yaml", "docker-compose.override.yml", "docker-compose.override.yaml")
}

// IsOverride reports whether Read takes in path along with another file of its folder.
func IsOverride(path string) bool {
	return strings.Contains(filepath.Base(path), ".override.") && overrideFor(firstPresent(filepath.Dir(path), defaultNames()...)) == filepath.Clean(path)
}

func firstPresent(dir string, names ...string) string {
	for _, name := range names {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return filepath.Join(dir, name)
		}
	}
	return ""
}
