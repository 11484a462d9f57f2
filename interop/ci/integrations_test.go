package ci

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/signet-oci/signet/internal/testkit/peer"
)

type action struct {
	Inputs map[string]struct{ Default string }
	Runs   struct {
		Steps []struct {
			Run string
			Env map[string]string
		}
	}
}

func shippedAction(t *testing.T) action {
	var a action
	require.NoError(t, yaml.Unmarshal(shipped(t, "action.yml"), &a))
	for _, step := range a.Runs.Steps {
		require.NotContains(t, step.Run, "${{", "an expression in a script would let an input become code")
	}
	return a
}

// bashStep is how the runner starts a step whose shell is bash.
var bashStep = []string{"--noprofile", "--norc", "-e", "-o", "pipefail", "-c"}

// runAction runs the steps around the one that builds, which is the last but one.
func (p *project) runAction(exit int, inputs map[string]string) (log string) {
	last := len(shippedAction(p.T).Runs.Steps) - 1
	for i := range last - 1 {
		p.runStep(i, 0, inputs)
	}
	return p.runStep(last, exit, inputs)
}

// runStep runs one step in the runner's environment.
func (p *project) runStep(i, exit int, inputs map[string]string) (log string) {
	a := shippedAction(p.T)
	step := a.Runs.Steps[i]
	p.write(".runner/summary", "earlier\n")
	p.write(".runner/output", "")
	env := []string{
		"GITHUB_ACTIONS=true",
		"RUNNER_TEMP=" + filepath.Join(p.dir, ".runner"),
		"GITHUB_STEP_SUMMARY=.runner/summary",
		"GITHUB_OUTPUT=.runner/output",
	}
	for variable, expression := range step.Env {
		name := strings.TrimSuffix(strings.TrimPrefix(expression, "${{ inputs."), " }}")
		value, isGiven := inputs[name]
		if !isGiven {
			value = a.Inputs[name].Default
		}
		env = append(env, variable+"="+value)
	}
	stdout, stderr := p.run(exit, env, peer.Path(p, "bash"), append(bashStep, step.Run)...)
	return stdout + stderr
}

func testAction(p *project) {
	steps := shippedAction(p.T).Runs.Steps
	script := steps[len(steps)-2].Run
	build := exec.CommandContext(p.Context(), peer.Path(p, "bash"), append(bashStep, script)...)
	build.Env = append(os.Environ(), "GITHUB_ACTION_PATH="+peer.Checkout(), "RUNNER_TEMP="+p.dir+"/.runner")
	out, err := build.CombinedOutput()
	require.NoError(p, err, "%s", out)
	require.FileExists(p, filepath.Join(p.dir, ".runner/signet-action/signet-kustomize"))

	inputs := map[string]string{"policy": "trust/policy.yaml", "config-dir": "trust", "files": "good"}
	require.Contains(p, p.runAction(0, inputs), "verified  ")
	require.Equal(p, "exit-code=0\n", p.read(".runner/output"))
	require.Contains(p, p.read(".runner/summary"), "earlier\n## Signet: verification passed")

	inputs["files"] = " good \r\n\nbad/" + foreign + ".yaml\n"
	inputs["junit-file"] = "$(touch run) junit.xml"
	inputs["program"] = p.program
	require.Contains(p, p.runAction(1, inputs), "::error title=Image is refused,file=bad/")
	require.Equal(p, "exit-code=1\n", p.read(".runner/output"))
	require.Contains(p, p.read(".runner/summary"), "1 verified, 0 skipped, 1 refused")
	require.Contains(p, p.read("signet.sarif"), `"ruleId":"image-refused"`)
	require.Contains(p, p.read(inputs["junit-file"]), "<failure")
	require.NoFileExists(p, filepath.Join(p.dir, "run"))

	inputs["summary"] = "false"
	inputs["arguments"] = "--annotations=false\n--max-signatures\n5"
	require.NotContains(p, p.runAction(1, inputs), "::error title")
	require.Equal(p, "earlier\n", p.read(".runner/summary"))

	inputs["arguments"] = "--no-such-flag"
	p.runAction(2, inputs)
	require.NoFileExists(p, filepath.Join(p.dir, "signet.sarif"))
	require.NoFileExists(p, filepath.Join(p.dir, inputs["junit-file"]))

	inputs["summary"] = "yes"
	require.Contains(p, p.runAction(2, inputs), "must be true or false")
}

func documented(t *testing.T, mark string) string {
	page := shipped(t, "docs/reference/ci.md")
	for _, block := range regexp.MustCompile("(?ms)^```yaml\n(.*?)^```").FindAllSubmatch(page, -1) {
		if strings.Contains(string(block[1]), mark) {
			return string(block[1])
		}
	}
	require.FailNow(t, "docs/reference/ci.md has no example with "+mark)
	return ""
}

// actionlint checks a local action's metadata and the inputs that a workflow gives it, but not its steps.
// So those are also linted as a reusable workflow with the same inputs and outputs.
func TestActionlint(t *testing.T) {
	shellcheck := peer.Path(t, "shellcheck")
	actionlint := strings.TrimSpace(string(peer.Run(t, "actionlint", "go", "tool", "-n", "actionlint")))
	lint := func(exit int, metadata string) string {
		p := &project{T: t, dir: t.TempDir()}
		p.write(".git/HEAD", "")
		p.write("signet/action.yml", metadata)
		caller := strings.Replace(documented(t, "runs-on"), "YOUR-ORG/signet@COMMIT", "./signet", 1)
		p.write(".github/workflows/caller.yml", caller)
		p.write(".github/workflows/steps.yml", asWorkflow(t, metadata))
		out, _ := p.run(exit, nil, actionlint, "-shellcheck", shellcheck, "-pyflakes", "")
		return out
	}
	metadata := string(shipped(t, "action.yml"))
	lint(0, metadata)
	for _, flaw := range []struct{ old, with, reported string }{
		{"using: composite", "using: node12", "invalid runner name"},
		{"  policy:", "  rules:", `input "policy" is not defined`},
		{"inputs.summary", "inputs.nosuch", `"nosuch" is not defined`},
		{"steps.verify.", "steps.check.", `"check" is not defined`},
		{`cat "$summary"`, "cat $summary", "SC2086"},
	} {
		require.Contains(t, lint(1, strings.Replace(metadata, flaw.old, flaw.with, 1)), flaw.reported)
	}
}

func asWorkflow(t *testing.T, metadata string) string {
	type object = map[string]any
	var a struct {
		Inputs  map[string]object
		Outputs map[string]struct{ Value string }
		Runs    struct{ Steps []object }
	}
	require.NoError(t, yaml.Unmarshal([]byte(metadata), &a))
	for _, input := range a.Inputs {
		input["type"] = "string"
	}
	outputs := object{}
	for name, output := range a.Outputs {
		outputs[name] = output.Value
	}
	workflow, err := json.Marshal(object{
		"on":   object{"workflow_call": object{"inputs": a.Inputs}},
		"jobs": object{"action": object{"runs-on": "ubuntu-latest", "outputs": outputs, "steps": a.Runs.Steps}},
	})
	require.NoError(t, err)
	return string(workflow)
}

func testGitLab(p *project) {
	var template map[string]struct {
		Script    []string
		Artifacts struct {
			Paths   []string
			Reports struct{ JUnit string }
		}
	}
	require.NoError(p, yaml.Unmarshal(shipped(p.T, "integrations/gitlab-ci.yml"), &template))
	var pipeline struct {
		Images struct {
			Extends   string
			Variables map[string]string
		}
	}
	require.NoError(p, yaml.Unmarshal([]byte(documented(p.T, "extends:")), &pipeline))
	job := template[pipeline.Images.Extends]
	p.write("job.sh", strings.Join(job.Script, "\n"))
	run := func(exit int, env ...string) {
		for name, value := range pipeline.Images.Variables {
			env = append(env, name+"="+value)
		}
		p.run(exit, env, peer.Path(p, "sh"), "-eu", "job.sh")
	}
	run(0, "SIGNET_FILES=good")
	require.Contains(p, p.read(job.Artifacts.Reports.JUnit), `tests="1" failures="0"`)
	run(1, "SIGNET_FILES=good\nbad/"+foreign+".yaml\n", "SIGNET_ARGUMENTS=--report\nsarif=a *")
	require.Contains(p, p.read(job.Artifacts.Reports.JUnit), `tests="2" failures="1"`)
	for _, path := range append(job.Artifacts.Paths, "a *") {
		require.NotEmpty(p, p.read(path))
	}
	run(2) // the whole folder, with the last run's reports in it
	require.Contains(p, p.read(job.Artifacts.Reports.JUnit), `tests="5" failures="1" errors="2"`)
	run(2, "SIGNET_ARGUMENTS=--no-such-flag")
	for _, path := range job.Artifacts.Paths {
		require.NoFileExists(p, filepath.Join(p.dir, path))
	}
	require.NoFileExists(p, filepath.Join(p.dir, "run"))
	peer.Run(p, p.dir, "shellcheck", "--shell=sh", "job.sh")
}

func testPreCommit(p *project) {
	git, preCommit := peer.Path(p, "git"), peer.Path(p, "pre-commit")
	hooks := &project{T: p.T, dir: p.TempDir()}
	hooks.write(".pre-commit-hooks.yaml", string(shipped(p.T, ".pre-commit-hooks.yaml")))
	hooks.run(0, nil, git, "init")
	hooks.run(0, nil, git, "add", ".")
	hooks.run(0, nil, git, "-c", "user.name=a", "-c", "user.email=a@example.com", "commit", "-m", "hooks")
	commit, _ := hooks.run(0, nil, git, "rev-parse", "HEAD")
	own := strings.NewReplacer("YOUR-COPY-OF-SIGNET", hooks.dir, "COMMIT", `"`+strings.TrimSpace(commit)+`"`)
	p.write(".pre-commit-config.yaml", own.Replace(documented(p.T, "repos:")))
	p.run(0, nil, git, "init")
	p.run(0, nil, git, "add", ".")
	out, _ := p.run(1, nil, preCommit, "run")
	require.Contains(p, out, "not a trusted identity")

	p.run(0, nil, git, "--literal-pathspecs", "rm", "-rf", "bad", foreign+".yaml", "::error::broken.yaml")
	out, _ = p.run(0, nil, preCommit, "run")
	require.Regexp(p, `signet verify\.+Passed`, out)

	// pre-commit counts no deleted file as changed, yet a deletion can change what is deployed.
	p.write(".signetignore", "hidden.yaml\n")
	p.write("hidden.yaml", strings.Replace(p.read("good/pod.yaml"), ":good", ":bad", 1))
	p.run(0, nil, git, "add", ".")
	p.run(0, nil, git, "-c", "user.name=a", "-c", "user.email=a@example.com", "commit", "-m", "all")
	p.run(0, nil, git, "rm", ".signetignore")
	out, _ = p.run(1, nil, preCommit, "run")
	require.Contains(p, out, "not a trusted identity")
}
