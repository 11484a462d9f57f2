package guide

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/signet-oci/signet/internal/testkit/peer"
)

func TestAPageThatIsWrongFails(t *testing.T) {
	peer.Require(t, "bash")
	for page, complaint := range map[string]string{
		"~sh\nx=1\n~\n\n~sh\necho \"a [$x] (b) c\"\necho d\n~\n\n~text\na [1] (…\nd\n~\n": "",
		"~sh\nsh -c \\\n  'exit 3'  # exit 3\n~\n":                                        "",
		"~sh\necho why\nfalse\ntrue\n~\n":                                                 "\nwhy",
		"~sh\ntrue  # exit 1\n~\n":                                                        "exit code 0",
		"~sh\necho a\necho b\n~\n\n~text\nb\na\n~\n":                                      "not printed: a",
		"~sh\necho ab\n~\n\n~text\na*\n~\n":                                               "not printed",
	} {
		script := Script("", strings.ReplaceAll(page, "~", "```"))
		output, err := exec.CommandContext(t.Context(), "bash", "-c", script).CombinedOutput()
		assert.Equal(t, complaint != "", err != nil, "%s\n%s", page, output)
		assert.Contains(t, string(output), complaint)
	}
}
