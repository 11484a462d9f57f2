package workload

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/signet-oci/signet/cmd/internal/workload/dockerfile"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// format is the language that a file is written in.
type format uint8

const (
	unknownFormat format = iota
	// yamlFormat includes JSON.
	yamlFormat
	dockerfileFormat
	// textFormat is any script or language of configuration.
	textFormat
	// programFormat is the source of a program that is found in a folder.
	programFormat
)

// headSize is how much of a file decides its format when its name does not.
const headSize = 64 << 10

var (
	// A bracket also starts a reference whose host is an IPv6 address.
	yamlStart = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^(?:\{|---|%YAML|-(?:\s|$)|\[\s*(?:[{\["\]]|$)|[\w"'<.-]+\s*:(?:\s|$))`)
	})
	objectLine = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?m)^(?:\s*(?:- )?"?apiVersion"?\s*:|services:)`)
	})
	workloadWord = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?m)(?:apiVersion|[cC]ontainers|^services|"services|^kind|"kind)["']?\s*:`)
	})
	imageField = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)(?:image|chart)["']?\s*[:=]`) })
)

func formatByName(path string) format {
	name := strings.ToLower(filepath.Base(path))
	switch filepath.Ext(name) {
	case ".yaml", ".yml", ".json", ".jsonc", ".kyaml":
		return yamlFormat
	case ".dockerfile", ".containerfile":
		return dockerfileFormat
	}
	if name == "dockerfile" || name == "containerfile" {
		return dockerfileFormat
	}
	if name == "kustomization" || name == "kptfile" {
		return yamlFormat
	}
	return unknownFormat
}

// hasDockerfileName reports whether the name has the word in it, as Dockerfile.dev does.
func hasDockerfileName(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	return strings.Contains(name, "dockerfile") || strings.Contains(name, "containerfile")
}

// detectFormat tells a file's format by its name or, failing that, by how it starts.
func detectFormat(path, content string) format {
	if byName := formatByName(path); byName != unknownFormat {
		return byName
	}
	head := content[:min(len(content), headSize)]
	switch {
	case dockerfile.Starts(head):
		return dockerfileFormat
	case isProgram(path) || isScript(path):
		return unknownFormat
	case hasDockerfileName(path) && dockerfile.HasFrom(head):
		return dockerfileFormat
	case isConfigurationText(path) && !startsAsObject(content):
		return unknownFormat
	case yamlStart().MatchString(firstStatement(content)):
		return yamlFormat
	}
	return unknownFormat
}

func firstStatement(content string) string {
	isLineEnd := func(r rune) bool { return r == '\n' || r == '\r' }
	for line := range strings.FieldsFuncSeq(content, isLineEnd) {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' {
			return line
		}
	}
	return ""
}

// mentionsObject reports whether some line is as in a Kubernetes object or a Compose file.
func mentionsObject(content string) bool {
	hasKeyword := strings.Contains(content, "apiVersion") || strings.Contains(content, "services:")
	return hasKeyword && objectLine().MatchString(content)
}

// mayBeWorkload reports whether a file that cannot be parsed could have been meant as a workload.
func mayBeWorkload(file *source.File) bool {
	name := strings.ToLower(filepath.Base(file.Path))
	hasToolName := strings.Contains(name, "compose.") ||
		strings.HasPrefix(name, "kustomization") ||
		strings.HasPrefix(name, ".argocd-source") ||
		name == "kptfile"
	if formatByName(name) == unknownFormat {
		return !isConfigurationText(name) && mentionsObject(file.Content) && imageField().MatchString(file.Content)
	}
	startsAsTemplate := source.TemplateIndex(firstStatement(file.Content)) == 0 && filepath.Ext(name) != ".json"
	return hasToolName || !file.IsImagelessTemplate() && (startsAsTemplate || workloadWord().MatchString(file.Content))
}

// startsAsObject reports whether content is a manifest, whatever its name says.
func startsAsObject(content string) bool {
	first := firstStatement(content)
	key, value, _ := strings.Cut(first, ":")
	startsAsYAML := slices.Contains([]string{"apiVersion", "kind", "metadata", "services"}, key) &&
		!strings.Contains(value, `"`) // as CUE has it
	afterBrace, isBraced := strings.CutPrefix(strings.TrimSpace(content), "{")
	startsAsJSON := isBraced && strings.HasPrefix(strings.TrimSpace(afterBrace), `"`)
	return first == "---" || startsAsYAML || startsAsJSON
}

// mayHaveComments reports whether a file is JSON for a tool that allows comments, or may be.
func mayHaveComments(file *source.File) bool {
	name := strings.ToLower(filepath.Base(file.Path))
	allowsThem := strings.HasSuffix(name, ".jsonc") || strings.HasSuffix(name, "devcontainer.json")
	return allowsThem || file.Discovered && strings.HasSuffix(name, ".json")
}
