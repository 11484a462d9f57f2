// Package ci holds the reports and the CI integrations to independent readers and real tools.
package ci

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// One build serves all tests.
func TestCI(t *testing.T) {
	program := peer.Build(t, "signet")
	for name, test := range map[string]func(*project){
		"SARIF":       testSARIF,
		"JUnit":       testJUnit,
		"Markdown":    testMarkdown,
		"annotations": testAnnotations,
		"action":      testAction,
		"GitLab":      testGitLab,
		"pre-commit":  testPreCommit,
	} {
		t.Run(name, func(t *testing.T) { test(newProject(t, program)) })
	}
}

// foreign is markup or a command in one format or another. It can be a file's name.
const foreign = "::error::x ##[error]y <b>@ann #1 [a](b) {0} `c` %0A,line=9 $(touch run) [[ATTACHMENT|d]]\x1b\uffff"

// project is a repository with a policy. The folder good has a signed image, and bad has all that can go wrong.
type project struct {
	*testing.T
	dir, program string
	host         string
}

func newProject(t *testing.T, program string) *project {
	registry := testregistry.Start()
	t.Cleanup(registry.Close)
	p := &project{T: t, dir: t.TempDir(), program: program, host: registry.Host}
	root := pki.Root("root")
	p.write("trust/truststore/x509/ca/acme/root.pem", string(pki.PEM(root.Cert)))
	p.write("trust/policy.yaml", `{version: signet/1, trustPolicies: [{name: all, registryScopes: ["*"],
  signatureVerification: {level: strict}, trustStores: [ca:acme], trustedIdentities: ["x509.subject: CN=ci"]}]}`)
	for tag, signer := range map[string]*pki.Entity{"good": root.Leaf("ci"), "bad": root.Leaf(foreign + "\n::a::")} {
		registry.PushImage("app", tag)
		key := filepath.Join(t.TempDir(), "key.pem")
		require.NoError(t, os.WriteFile(key, append(signer.KeyPEM(), pki.PEM(signer.Chain()...)...), 0o600))
		p.run(0, nil, program, "sign", "--key", key, p.host+"/app:"+tag)
	}
	const pod = "apiVersion: v1\nkind: Pod\nspec:\n  containers:\n    - image: %q\n"
	p.write("good/pod.yaml", fmt.Sprintf(pod, p.host+"/app:good"))
	p.write("bad/"+foreign+".yaml", fmt.Sprintf(pod, p.host+"/app:bad"))
	p.write("bad/"+foreign+"/Tiltfile", "docker_build('image', '.')\n")
	p.write(foreign+".yaml", fmt.Sprintf(pod, foreign+"\n::b::"))
	p.write("::error::broken.yaml", "apiVersion: v1\nkind: Pod\nspec: {containers: [{image: 'a\n")
	return p
}

func (p *project) write(name, content string) {
	path := filepath.Join(p.dir, name)
	require.NoError(p, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(p, os.WriteFile(path, []byte(content), 0o600))
}

func (p *project) read(name string) string {
	data, err := os.ReadFile(filepath.Join(p.dir, name))
	require.NoError(p, err)
	return string(data)
}

// run has signet on PATH, and no configuration but that of the project.
func (p *project) run(exit int, env []string, program string, args ...string) (stdout, stderr string) {
	p.Helper()
	var out, log bytes.Buffer
	cmd := exec.CommandContext(p.Context(), program, args...)
	cmd.Dir = p.dir
	cmd.Env = append([]string{
		"PATH=" + filepath.Dir(p.program) + string(os.PathListSeparator) + os.Getenv("PATH"),
		"HOME=" + p.TempDir(),
		"LANG=C.UTF-8",
	}, env...)
	cmd.Stdout = &out
	cmd.Stderr = &log
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		require.NoError(p, err)
	}
	require.Equal(p, exit, cmd.ProcessState.ExitCode(), "%s%s", &out, &log)
	return out.String(), log.String()
}

// verifyAll gives one image verified, one refused, two invalid inputs and a warning.
func (p *project) verifyAll(format string, env ...string) (stdout, stderr string) {
	return p.run(2, env, p.program, "verify", "--config-dir=trust", "--policy=trust/policy.yaml", "--output="+format,
		"-f", "good", "-f", "bad", "-f", foreign+".yaml", "-f", "::error::broken.yaml")
}

func shipped(t *testing.T, name string) []byte {
	data, err := os.ReadFile(filepath.Join(peer.Checkout(), name))
	require.NoError(t, err)
	return data
}
