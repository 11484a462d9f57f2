package kms

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/doctest/guide"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/internal/testkit/timestamper"
	"github.com/signet-oci/signet/internal/testkit/tuftest"
)

func signInCIGuide() string {
	return string(must(os.ReadFile(filepath.Join(peer.Checkout(), "docs", "guides", "sign-in-ci.md"))))
}

func TestGuideToSigningInCI(t *testing.T) {
	peer.Require(t, "bash")
	w := newWorld(t)
	w.transit(pki.P256, "ecdsa-p256")
	w.beGitHubJob()
	root := pki.Root("TSA root")
	authority := timestamper.Start(root.Timestamper("TSA"))
	t.Cleanup(authority.Close)
	w.write("tsa-root.pem", pki.PEM(root.Cert))
	w.env["IMAGE"] = w.newImage()
	w.env["PATH"] += ":" + os.Getenv("PATH")

	hosts := strings.NewReplacer("registry.example", w.registry.Host, "https://tsa.example", authority.URL)
	script := w.write("guide.sh", []byte(guide.Script("", hosts.Replace(signInCIGuide()))))
	output, err := w.command("/usr/bin/env bash " + script).CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Equal(t, 2, w.count("POST vault.example/v1/transit/sign/")+w.count("PUT vault.example/v1/transit/sign/"))
}

// beGitHubJob gives the programs a job's identity token, and a Sigstore in place of the public one.
func (w *world) beGitHubJob() {
	sigstore := sigstoretest.Start()
	w.Cleanup(sigstore.Close)
	mirror := tuftest.Start(sigstore.TrustedRoot())
	w.Cleanup(mirror.Close)
	mirror.Publish(tuftest.Files{
		"trusted_root.json":        sigstore.TrustedRoot(),
		"signing_config.v0.2.json": sigstore.SigningConfig(sigstoretest.LogV1, sigstoretest.Timestamps),
	}, time.Now())
	w.env["SIGNET_TUF_MIRROR"] = mirror.URL
	w.env["SIGNET_TUF_ROOT"] = w.write("tuf-root.json", mirror.FirstRoot)
	w.env["ACTIONS_ID_TOKEN_REQUEST_URL"] = sigstore.GitHubRequestURL()
	w.env["ACTIONS_ID_TOKEN_REQUEST_TOKEN"] = sigstoretest.GitHubRequestToken
}

func TestTheGuidesWorkflowsHoldTheCommandsThatRan(t *testing.T) {
	page := signInCIGuide()
	steps := regexp.MustCompile(`(?m)^  run: \|\n((?:    .*\n)+)`).FindAllStringSubmatch(page, -1)
	require.Len(t, steps, 2)
	for _, step := range steps {
		commands := regexp.MustCompile(`(?m)^    `).ReplaceAllString(step[1], "")
		require.Contains(t, page, "```sh\n"+commands+"```\n")
	}
}
