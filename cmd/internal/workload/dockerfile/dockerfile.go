// Package dockerfile finds the images that a build would pull, in every stage.
//
// It stands in for BuildKit's parser, which gives lines but not the byte offsets
// that pinning needs, and which expands an unset variable to an empty string.
package dockerfile

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/expand"
	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
)

// MaxSize bounds a Dockerfile.
const MaxSize = 1 << 20

// ErrUnknownInstruction is wrapped by the error for a line that starts with no instruction.
var ErrUnknownInstruction = errors.New("not a Dockerfile instruction")

// Options are what a build is given besides its Dockerfile.
type Options struct {
	// Args are the build arguments.
	Args map[string]expand.Value
	// Contexts are the named build contexts, which stand in for images of the same name.
	Contexts map[string]source.Text
}

type reader struct {
	scanner
	Options
	found *source.Findings
	// start stands for the place of text that has none.
	start source.Place

	globals map[string]expand.Value
	// usedInStage has the arguments that stages take in.
	usedInStage map[string]bool
	// stages has the names of the stages so far, and pulled those that were taken for images.
	stages, pulled map[string]bool
	stageCount     int
}

// Read finds the images of the Dockerfile in text, which begins at start.
func Read(found *source.Findings, start source.Place, text source.Text, opts Options) {
	if len(text.Value) > MaxSize {
		found.Fail(start, "", fault.Invalidf("the Dockerfile is larger than the limit of %d bytes", MaxSize))
		return
	}
	r := reader{
		scanner:     scanner{text: text, escape: '\\'},
		Options:     opts,
		found:       found,
		start:       start,
		globals:     predefined(opts.Args),
		usedInStage: map[string]bool{},
		stages:      map[string]bool{},
		pulled:      map[string]bool{},
	}
	frontendErr := r.frontend()
	if err := cmp.Or(source.CheckLineEnds(text.Value), frontendErr); err != nil {
		found.Fail(start, "", err)
		return
	}
	for {
		line := r.instruction()
		if line.Value == "" && r.at >= len(text.Value) {
			break
		}
		if err := r.readInstruction(line, false); err != nil {
			found.Fail(r.placeOf(line), line.Value, err)
			return
		}
	}
	if r.stageCount == 0 {
		found.Fail(start, "", fault.Invalidf("the Dockerfile has no FROM"))
	}
	r.contexts()
}

func (r *reader) placeOf(t source.Text) source.Place {
	if t.Value == "" || t.PlaceOf(0).File == nil {
		return r.start
	}
	return t.PlaceOf(0)
}

// frontend adds the image that interprets the Dockerfile, if one is named.
func (r *reader) frontend() error {
	syntax, err := r.directives()
	if syntax.Value != "" {
		r.found.Add(r.placeOf(syntax), syntax)
	}
	value := r.Args["BUILDKIT_SYNTAX"]
	if value.Err != nil {
		return value.Err
	}
	if value.Text.Value != "" {
		image, _ := cutWord(value.Text.Trim())
		r.found.Add(r.placeOf(image), image)
	}
	return err
}

func (r *reader) contexts() {
	for _, name := range slices.Sorted(maps.Keys(r.Contexts)) {
		scheme, image, _ := r.Contexts[name].Cut("://")
		if scheme.Value == "docker-image" {
			r.found.Add(r.placeOf(image), image)
		}
	}
}

// readInstruction reads one instruction. An error means that the rest of the file cannot be trusted.
func (r *reader) readInstruction(line source.Text, inOnBuild bool) error {
	word, rest := cutWord(line)
	flags, arguments := cutFlags(rest, r.escape)
	keyword := strings.ToUpper(word.Value)
	if inOnBuild && (keyword == "FROM" || keyword == "ONBUILD") {
		return fault.Invalidf("ONBUILD cannot be followed by %s", keyword)
	}
	if keyword == "RUN" || keyword == "ENV" || keyword == "CMD" || keyword == "ARG" && r.stageCount > 0 {
		r.guess(arguments)
	}
	switch keyword {
	case "ONBUILD":
		return r.readInstruction(arguments, true)
	case "FROM":
		return r.from(flags, arguments)
	case "ARG":
		return r.declare(arguments)
	case "COPY", "ADD", "RUN":
		for _, flag := range flags {
			r.flag(flag)
		}
		return r.skipHeredocs(line, r.start.File)
	case "", "CMD", "ENTRYPOINT", "ENV", "EXPOSE", "HEALTHCHECK", "LABEL", "MAINTAINER",
		"SHELL", "STOPSIGNAL", "USER", "VOLUME", "WORKDIR":
		return nil
	}
	if source.TemplateIndex(word.Value) >= 0 {
		return source.Unrendered("the line")
	}
	return fault.Invalidf("%s is %w", r.start.File.Quote(word.Value), ErrUnknownInstruction)
}

// guess records what looks like an image in a command or a variable.
func (r *reader) guess(arguments source.Text) {
	for m := range mention.Scan(arguments.Value) {
		reference := arguments.Slice(m.Start, m.End)
		r.found.Guess(r.placeOf(reference), reference, mention.Doubt)
	}
}

func (r *reader) from(flags []source.Text, arguments source.Text) error {
	all, _ := words(arguments, r.escape)
	namesStage := len(all) == 3 && strings.EqualFold(all[1].Value, "AS")
	switch {
	case source.TemplateIndex(arguments.Value) >= 0:
		return source.Unrendered("the image")
	case len(all) != 1 && !namesStage:
		return fault.Invalidf("FROM needs an image, and after it nothing but AS and a name")
	}
	for _, flag := range flags {
		value, _ := expand.Dockerfile(flag, r.escape, r.lookup) // only to see which variables it uses
		value.ForbidPin("--platform also uses")
	}
	image, err := expand.Dockerfile(all[0], r.escape, r.lookup)
	if err != nil {
		r.found.Fail(r.placeOf(all[0]), all[0].Value, err)
	} else if r.isImage(image.Value) {
		r.found.Add(r.placeOf(all[0]), image)
	}
	r.stageCount++
	if namesStage {
		name := strings.ToLower(all[2].Value)
		if r.pulled[name] {
			const problem = "the stage %.100q is used before it is defined, which some builders take for an image"
			return fault.Invalidf(problem, name)
		}
		r.stages[name] = true
	}
	return nil
}

func (r *reader) isImage(name string) bool {
	_, replaced := r.Contexts[strings.TrimSuffix(name, ":latest")]
	return name != "scratch" && !r.stages[strings.ToLower(name)] && !replaced
}

func (r *reader) flag(flag source.Text) {
	name, value, _ := flag.Cut("=")
	switch name.Value {
	case "--from":
		r.copySource(value)
	case "--mount":
		for _, field := range mountFields(value) {
			key, from, _ := field.Cut("=")
			if strings.EqualFold(key.Value, "from") {
				r.copySource(from)
			}
		}
	}
}

// copySource reads what COPY or a mount takes its files from.
func (r *reader) copySource(from source.Text) {
	number, err := strconv.Atoi(from.Value)
	switch {
	case from.Value == "":
	case err == nil && (number < 0 || number >= r.stageCount):
		r.found.Fail(r.placeOf(from), from.Value, fault.Invalidf("there is no stage %d before this line", number))
	case err == nil:
	case strings.Contains(from.Value, "$"):
		problem := fault.Invalidf("BuildKit replaces no variable in --from or from=").
			WithHint("add a stage, FROM IMAGE AS NAME, and use its name")
		r.found.Fail(r.placeOf(from), from.Value, problem)
	case r.isImage(from.Value):
		r.pulled[strings.ToLower(from.Value)] = true
		r.found.Add(r.placeOf(from), from)
	}
}
