package platform

import (
	"path"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// cloudBuildSteps reads the image of each step. The steps share one Docker daemon, so
// an image that an earlier step has built there is not pulled.
func cloudBuildSteps(found *source.Findings, document *tree.Node) {
	isBuilt := map[string]bool{}
	each(document, "steps/*", func(step *tree.Node) {
		each(step, "name", func(name *tree.Node) {
			reference, err := name.Text("the image")
			if err == nil && isBuilt[withoutLatest(name.Value)] && !startsAtOnce(step) {
				name.Take()
				found.Guess(name.Place, reference, "an earlier step builds it")
			} else {
				add(found, name)
			}
		})
		for _, command := range commandsOf(step) {
			for _, tag := range tagsBuiltBy(command) {
				isBuilt[withoutLatest(tag)] = true
			}
		}
	})
}

func withoutLatest(reference string) string { return strings.TrimSuffix(reference, ":latest") }

// startsAtOnce reports whether a step waits for no other.
func startsAtOnce(step *tree.Node) bool {
	awaited := step.Get("waitFor").AllItems()
	return len(awaited) == 1 && awaited[0].Value == "-"
}

// commandsOf gives the words of each command: the step's call of Docker, or else those in its arguments and script.
func commandsOf(step *tree.Node) (commands [][]string) {
	var arguments []string
	for _, argument := range step.Get("args").AllItems() {
		arguments = append(arguments, argument.Value)
	}
	program := step.StringAt("entrypoint")
	if program == "" {
		program, _, _ = strings.Cut(path.Base(step.StringAt("name")), ":")
	}
	if path.Base(program) == "docker" && len(arguments) > 0 {
		return [][]string{append([]string{"docker"}, arguments...)}
	}
	script := strings.Join(append(arguments, step.StringAt("script")), "\n")
	script = strings.NewReplacer("\\\n", " ", `"`, "", "'", "").Replace(script)
	endsCommand := func(r rune) bool { return strings.ContainsRune(";&|", r) }
	for line := range strings.Lines(script) {
		line, _, _ = strings.Cut(line, "#")
		for command := range strings.FieldsFuncSeq(line, endsCommand) {
			commands = append(commands, strings.Fields(command))
		}
	}
	return commands
}

// tagsBuiltBy gives the names that a command's build leaves in the daemon. One that goes elsewhere must be pulled.
func tagsBuiltBy(command []string) (tags []string) {
	line := strings.Join(command, " ")
	startsWith := func(start string) bool { return strings.HasPrefix(line, start) }
	isPlainBuild := startsWith("docker build ") || startsWith("docker image build ")
	isLoaded := startsWith("docker buildx build ") && slices.Contains(command, "--load")
	if !isPlainBuild && !isLoaded {
		return nil
	}
	for i, argument := range command {
		flag, value, hasValue := strings.Cut(argument, "=")
		switch {
		case !isLoaded && slices.Contains([]string{"--push", "--output", "-o"}, flag):
			return nil
		case flag != "-t" && flag != "--tag":
		case hasValue:
			tags = append(tags, value)
		case i+1 < len(command):
			tags = append(tags, command[i+1])
		}
	}
	return tags
}
