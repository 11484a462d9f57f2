package reference_test

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/cli"
	"github.com/signet-oci/signet/cmd/internal/doctest/reference"
	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/cmd/internal/gate/containerd"
)

const (
	manual    = "../../../../docs"
	asProgram = "REFERENCE_TEST_PROGRAM"
	renew     = "run: make reference"
)

var (
	update = flag.Bool("update", false, "write the pages")

	programs = map[string]func() int{
		"signet":            cli.Main,
		"signet-admission":  admission.Main,
		"signet-containerd": containerd.Main,
	}
	// invocation finds a program and its arguments in a shell's line.
	invocation = regexp.MustCompile(`(?:^|[ (])(signet(?:-admission|-containerd)?(?: +(?:` + word + `))+)`)
	shellWord  = regexp.MustCompile(word)
)

const word = `(?:'[^']*'|"[^"]*"|\$\([^)]*\)|[^\s'"|<>&;#)])+`

// The test binary stands in for the programs, so that the test cache notices a change of theirs.
func TestMain(m *testing.M) {
	if program := programs[os.Getenv(asProgram)]; program != nil {
		os.Exit(program())
	}
	m.Run()
}

// help adds --help to a command line, and runs it with none of the user's environment.
func help(t *testing.T, words []string) string {
	self, err := os.Executable()
	require.NoError(t, err)
	run := exec.CommandContext(t.Context(), self, append(words[1:], "--help")...)
	run.Env = []string{asProgram + "=" + words[0], "GORACE=atexit_sleep_ms=0", "GOCOVERDIR=" + t.TempDir()}
	output, err := run.CombinedOutput()
	require.NoError(t, err, "%s: %s", words, output)
	return string(output)
}

// tree gives the command at path and all below it.
func tree(t *testing.T, path string) []*reference.Command {
	command, err := reference.Parse(path, help(t, strings.Fields(path)))
	require.NoError(t, err)
	commands := []*reference.Command{command}
	for _, child := range command.Children() {
		commands = append(commands, tree(t, child)...)
	}
	return commands
}

// startedByOthers describes the programs that users do not run, from testdata.
func startedByOthers(t *testing.T) (commands []*reference.Command) {
	for _, name := range []string{"notation-signet", "signet-cloud", "signet-kustomize"} {
		text, err := os.ReadFile(filepath.Join("testdata", name+".txt"))
		require.NoError(t, err)
		command, err := reference.Parse(name, string(text))
		require.NoError(t, err)
		commands = append(commands, command)
	}
	return commands
}

func TestReference(t *testing.T) {
	var commands []*reference.Command
	for _, program := range []string{"signet", "signet-admission", "signet-containerd"} {
		commands = append(commands, tree(t, program)...)
	}
	t.Run("pages", func(t *testing.T) { checkPages(t, append(commands, startedByOthers(t)...)) })
	t.Run("examples", func(t *testing.T) {
		for _, command := range commands {
			checkExamples(t, command)
		}
	})
}

func checkPages(t *testing.T, commands []*reference.Command) {
	pages := map[string]string{filepath.Join(manual, "reference", "commands.md"): reference.Markdown(commands)}
	for _, command := range commands {
		pages[filepath.Join(manual, "man", reference.ManName(command))] = reference.Man(command)
	}
	if *update {
		require.NoError(t, os.RemoveAll(filepath.Join(manual, "man")))
		require.NoError(t, os.Mkdir(filepath.Join(manual, "man"), 0o755))
		for path, page := range pages {
			require.NoError(t, os.WriteFile(path, []byte(page), 0o644))
		}
	}
	for path, page := range pages {
		stored, err := os.ReadFile(path)
		if err != nil {
			t.Errorf("%v; %s", err, renew)
		} else if string(stored) != page {
			t.Errorf("%s differs from the programs' help; %s", path, renew)
		}
	}
	stored, err := filepath.Glob(filepath.Join(manual, "man", "*"))
	require.NoError(t, err)
	for _, path := range stored {
		assert.NotEmpty(t, pages[path], "%s belongs to no command; %s", path, renew)
	}
}

// requireParses spares the many examples of signet a process each.
func requireParses(t *testing.T, words []string) {
	if words[0] != "signet" {
		help(t, words)
		return
	}
	var output strings.Builder
	code := cli.Run(t.Context(), append(words[1:], "--help"), nil, &output, &output)
	assert.Zero(t, code, "%s: %s", words, &output)
}

// checkExamples has the program parse the flags of each example, and requires one that runs the command itself.
func checkExamples(t *testing.T, command *reference.Command) {
	shown := false
	for line := range strings.SplitSeq(strings.ReplaceAll(strings.Join(command.Examples, "\n"), "\\\n", ""), "\n") {
		assert.NotRegexp(t, `\\$`, line, "an example of %s is cut off", command.Path)
		for _, found := range invocation.FindAllStringSubmatch(line, -1) {
			words := shellWord.FindAllString(found[1], -1)
			for i := range words {
				words[i] = strings.Trim(words[i], `'"`)
			}
			requireParses(t, words)
			shown = shown || strings.HasPrefix(found[1]+" ", command.Path+" ")
		}
	}
	assert.True(t, shown, "%s needs an example", command.Path)
}
