package platform

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
)

// meaning is what a language makes of a mention.
type meaning uint8

const (
	doubtful meaning = iota
	pulled
	notPulled
)

// ReadText finds the images in a script, or in a file in any language of configuration. They
// are certain in Quadlet's, Nomad's and Terraform's fields for them, and elsewhere guesses.
func ReadText(found *source.Findings, file *source.File) {
	meaningOf := languageOf(found, file)
	text := file.Text()
	for m := range mention.Scan(file.Content) {
		if found.Overflow {
			return
		}
		place := file.At(m.Start)
		reference := text.Slice(m.Start, m.End)
		meant := meaningOf(m)
		switch {
		case meant == notPulled:
		case isContinued(file.Content[m.End:]):
			found.Unknown(place, reference.Value, "an expression adds to it")
		case meant == pulled:
			found.AddIfKnown(place, reference)
		default:
			found.Guess(place, reference, mention.Doubt)
		}
	}
}

// isContinued reports whether what follows a mention joins more to it, or formats it.
func isContinued(rest string) bool {
	next := strings.TrimLeft(rest[:min(len(rest), 8)], `:"' `)
	endsTemplateTag := strings.HasPrefix(next, "%}") || strings.HasPrefix(next, "%>")
	return !endsTemplateTag && (strings.HasPrefix(next, "%") || strings.HasPrefix(next, "+"))
}

// languageOf gives a function that must be called for the file's mentions in order.
func languageOf(found *source.Findings, file *source.File) func(mention.Mention) meaning {
	name := strings.ToLower(filepath.Base(file.Path))
	switch filepath.Ext(name) {
	case ".container", ".image", ".volume", ".build":
		return func(m mention.Mention) meaning { return inQuadlet(file.Content, m) }
	case ".tf", ".tofu", ".nomad", ".hcl":
		return (&hclReader{content: file.Content}).meaningOf
	}
	if strings.HasSuffix(name, "makefile") || strings.HasSuffix(name, "justfile") || filepath.Ext(name) == ".mk" {
		return func(m mention.Mention) meaning { return inMakefile(file.Content, m) }
	}
	if name == "tiltfile" {
		noteTiltBuilds(found, file.Content)
	}
	return func(mention.Mention) meaning { return doubtful }
}

// inMakefile tells a rule such as "image: build" from a variable.
func inMakefile(content string, m mention.Mention) meaning {
	before, isAfterKey := strings.CutSuffix(strings.TrimRight(content[:m.Start], " \t"), m.Key+":")
	startsLine := before == "" || strings.HasSuffix(before, "\n")
	if isAfterKey && startsLine && !strings.Contains(content[m.Start:m.End], ":") {
		return notPulled
	}
	return doubtful
}

func inQuadlet(content string, m mention.Mention) meaning {
	value := content[m.Start:m.End]
	namesUnit := strings.HasSuffix(value, ".image") || strings.HasSuffix(value, ".build")
	switch {
	case m.Key == "ImageTag" || namesUnit:
		return notPulled
	case m.Key == "Image":
		return pulled
	}
	return doubtful
}

// noteTiltBuilds notes the first argument of each call that builds an image.
func noteTiltBuilds(found *source.Findings, content string) {
	for _, call := range []string{"docker_build(", "custom_build(", "docker_build_with_restart("} {
		for _, arguments := range strings.Split(content, call)[1:] {
			arguments = strings.TrimPrefix(strings.TrimSpace(arguments), "ref=")
			quoted := strings.TrimLeft(arguments, `"'`)
			end := strings.IndexAny(quoted, `"'`)
			if quoted != arguments && end > 0 {
				found.Built(quoted[:end], "Tilt")
			}
		}
	}
}

// hclReader knows which top-level block each line of Terraform's or Nomad's language is in.
// It evaluates nothing, so it has no need of a parser: only a plain string is certain.
type hclReader struct {
	content string
	// read is the start of the first line that has not been looked at.
	read                      int
	runsContainers, inComment bool
}

func (h *hclReader) meaningOf(m mention.Mention) meaning {
	for h.read <= m.Start {
		line, _, _ := strings.Cut(h.content[h.read:], "\n")
		h.line(line)
		h.read += len(line) + 1
	}
	isWholeString := strings.HasSuffix(h.content[:m.Start], `"`) && strings.HasPrefix(h.content[m.End:], `"`)
	switch {
	case h.inComment:
		return notPulled
	case h.runsContainers && isWholeString && m.Key == "image":
		return pulled
	}
	return doubtful
}

func (h *hclReader) line(line string) {
	trimmed := strings.TrimSpace(line)
	if h.inComment || strings.HasPrefix(trimmed, "/*") {
		h.inComment = !strings.Contains(trimmed, "*/")
		return
	}
	startsBlock := line != "" && line[0] >= 'a' && line[0] <= 'z' && strings.Contains(line, "{")
	if !startsBlock {
		return
	}
	starts := []string{
		`job "`, `resource "kubernetes_`, `resource "docker_container"`, `resource "docker_service"`,
		`resource "google_cloud_run`, `resource "aws_ecs_task_definition"`, `resource "aws_batch_job_definition"`,
		`resource "azurerm_container_app`, `resource "azurerm_container_group"`,
	}
	h.runsContainers = slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(line, start) })
}
