// Package doctest runs the commands of the README and the manual, and checks their links.
package doctest

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/doctest/guide"
	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/cmd/internal/gate/containerd"
	"github.com/signet-oci/signet/cmd/internal/pkcs11key"
	"github.com/signet-oci/signet/cmd/internal/scripttest"
	"github.com/signet-oci/signet/internal/testkit/peer"
)

func TestMain(m *testing.M) {
	programs := scripttest.Programs()
	programs["signet-admission"] = func() { os.Exit(admission.Main()) }
	programs["signet-containerd"] = func() { os.Exit(containerd.Main()) }
	testscript.Main(m, programs)
}

var (
	shellBlock  = regexp.MustCompile("(?ms)^```sh\n(.*?)^```")
	policyBlock = regexp.MustCompile("(?ms)^```(json|yaml)\n([^`]*trustPolicies[^`]*)^```")
	// otherTools are not run. testdata/common.sh has stand-ins for those that feed a signet command.
	otherTools = regexp.MustCompile(`^(make|notation|docker|git|go|cd|sudo|install|systemctl|curl|ctr|crictl|` +
		`signet-cloud|cosign|helm|kubectl)\b`)
	// optionalTools are run, but not every machine has them.
	optionalTools = regexp.MustCompile(`\b(openssl|softhsm2-util|pkcs11-tool|ssh-keygen|gpg|jq|curl) `)
	// needsMore marks a command that needs an outside service or its token. Its flags are only parsed.
	needsMore = regexp.MustCompile(`--key-server|--ucan|awskms://|hashivault://|` +
		`^signet-admission |^signet-containerd (un)?install`)
	// runsWhole, in a page's set-up, has the page run as a guide does: every command, with its output compared.
	runsWhole = regexp.MustCompile(`(?m)^# runs whole$`)
	// runnable puts the test's own servers and files in place of the manual's, and joins continued lines.
	runnable = strings.NewReplacer(
		"registry.example", "$R",
		"mirror.example", "$R2",
		"inside.example", "$R2",
		"https://tsa.example", "$TSA",
		"/run/secrets/", "",
		"sha256:5b0e…", "$SIGNATURE",
		"\\\n", "",
		"\n ", " ",
	)
)

// manualSoftHSM is where the manual has SoftHSM's library.
const manualSoftHSM = "/usr/lib/softhsm/libsofthsm2.so"

// manualGate is where the manual starts signet-admission.
const manualGate = "localhost:8443"

// commandsOf turns a page into a shell script, or "" if it has nothing to run.
func commandsOf(page string) string {
	var commands strings.Builder
	for _, block := range shellBlock.FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(runnable.Replace(block[1])) {
			if needsMore.MatchString(line) {
				line = strings.TrimSpace(line) + " --help\n"
			}
			isCommand := strings.TrimSpace(line) != "" && line[0] != '#'
			if isCommand && !otherTools.MatchString(line) {
				fmt.Fprintf(&commands, "{ %s} || exit\n", line)
			}
		}
	}
	for i, block := range policyBlock.FindAllStringSubmatch(page, -1) {
		language, policy := block[1], block[2]
		file := fmt.Sprintf("policy%d.%s", i, language)
		flag := ""
		if strings.Contains(policy, "globalPolicy") {
			flag = "--blob"
		}
		fmt.Fprintf(&commands, "cat >%s <<'END'\n%sEND\n", file, policy)
		fmt.Fprintf(&commands, "signet policy check %s --policy %s\n", flag, file)
	}
	return commands.String()
}

// Each page but the guides runs from top to bottom, after testdata/common.sh and its own testdata/PAGE.sh.
func TestCommandsInTheDocs(t *testing.T) {
	common, err := os.ReadFile("testdata/common.sh")
	require.NoError(t, err)
	for path, page := range pages(t) {
		name := nameOf(path)
		commands := commandsOf(page)
		if commands == "" || isGuide(name) {
			continue
		}
		t.Run(name, func(t *testing.T) {
			setUp := fmt.Sprintf("%s\n%s", common, setUpOf(name, ".sh"))
			if runsWhole.MatchString(setUp) {
				run(t, name, guide.Script(setUp, exampleHosts.Replace(page)))
				return
			}
			run(t, name, fmt.Sprintf("set -x\n%s\n%s", setUp, commands))
		})
	}
}

// run runs a page's shell script, among the servers of world and of its own testdata/PAGE.world.
func run(t *testing.T, name, shellScript string) {
	script := world + setUpOf(name, ".world") + runPage + forThisMachine(t, shellScript)
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "page.txtar"), []byte(script), 0o600))
	testscript.Run(t, scripttest.Params(dir))
}

// setUpOf reads a file that prepares for a page. Most pages need none.
func setUpOf(name, extension string) string {
	content, _ := os.ReadFile(filepath.Join("testdata", name+extension))
	return string(content)
}

// forThisMachine ends the test unless the machine has all that a shell script needs, and fills in where that is.
func forThisMachine(t *testing.T, shellScript string) string {
	peer.Require(t, "bash")
	for _, tool := range optionalTools.FindAllStringSubmatch(shellScript, -1) {
		peer.Require(t, tool[1])
	}
	if strings.Contains(shellScript, "pkcs11:") && !pkcs11key.Available {
		peer.Missing(t, "cgo")
	}
	if strings.Contains(shellScript, manualGate) {
		shellScript = strings.ReplaceAll(shellScript, manualGate, freeAddress(t))
	}
	if strings.Contains(shellScript, manualSoftHSM) {
		return strings.ReplaceAll(shellScript, manualSoftHSM, peer.SoftHSMModule(t))
	}
	return shellScript
}

// freeAddress has a port of localhost that nothing listens on.
func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return fmt.Sprintf("localhost:%d", listener.Addr().(*net.TCPAddr).Port)
}

// world is how the testscript of each page begins.
const world = `env HTTPS_PROXY=http://127.0.0.1:1 HTTP_PROXY=http://127.0.0.1:1
registry R
registry R2 noapi
tsa
image AMD $R/app:amd
index APP $R/app:1.0 $AMD=linux/amd64
image TOOL $R/vendor/tool:2.0
`

// runPage lacks only the text of page.sh.
const runPage = `exec bash -e -o pipefail page.sh
-- page.sh --
`
