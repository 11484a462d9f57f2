package ci

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
)

func TestTheProjectsOwnWorkflow(t *testing.T) {
	shellcheck := peer.Path(t, "shellcheck")
	actionlint := strings.TrimSpace(string(peer.Run(t, "actionlint", "go", "tool", "-n", "actionlint")))
	const path = ".github/workflows/ci.yml"
	lint := func(exit int, workflow string) string {
		p := &project{T: t, dir: t.TempDir()}
		p.write(".git/HEAD", "")
		p.write(path, workflow)
		out, _ := p.run(exit, nil, actionlint, "-shellcheck", shellcheck, "-pyflakes", "")
		return out
	}
	workflow := string(shipped(t, path))
	lint(0, workflow)
	require.Contains(t, lint(1, strings.Replace(workflow, "matrix.module", "matrix.nosuch", 1)), "nosuch")
	require.NotRegexp(t, `: write|write-all|secrets\.`, workflow, "it runs the code of pull requests")
	for line := range strings.Lines(workflow) {
		if strings.Contains(line, "uses:") {
			require.Regexp(t, `@[0-9a-f]{40} # v`, line, "an action is pinned to a commit")
		}
	}
}
