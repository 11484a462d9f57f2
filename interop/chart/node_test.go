//go:build linux

package chart

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/containerd/containerd/v2/pkg/imageverifier/bindir"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"

	"github.com/signet-oci/signet/internal/testkit/gatetest"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

// The DaemonSet's container runs with its volumes under a folder of the test's, and containerd's code calls the result.
func TestTheDaemonSetInstallsAVerifierThatSparesSystemImages(t *testing.T) {
	world := gatetest.NewWorld(t)
	policy := bytes.ReplaceAll(must(os.ReadFile(inDeploy("trust/trustpolicy.json"))),
		[]byte("x509.subject: C=US, ST=WA, O=Acme, CN=ci"), []byte("*"))
	// With a scope of its own, the policy refuses any other registry without asking it.
	policy = bytes.Replace(policy, []byte(`["*"]`), []byte(`["`+world.Registry.Host+`/app"]`), 1)
	all := render(t, "--set=node.enabled=true,node.mode=enforce", "--set-file=policy="+written(t, policy),
		"--set-file=trustStores.ca.signers="+written(t, pki.PEM(world.Signer.Root().Cert)))
	pod := named[*apps.DaemonSet](t, all, "signet-node").Spec.Template.Spec
	container := pod.Containers[0]
	root := t.TempDir()
	source := pod.Volumes[0].Projected.Sources[0].ConfigMap
	for _, item := range source.Items {
		path := filepath.Join(root, container.VolumeMounts[0].MountPath, item.Path)
		content := named[*core.ConfigMap](t, all, source.Name).Data[item.Key]
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	}
	args := slices.DeleteFunc(container.Args, func(arg string) bool { return strings.HasPrefix(arg, "--watch") })
	for i, arg := range args {
		args[i] = strings.Replace(arg, "=/", "="+root+"/", 1)
	}
	program := peer.Build(t, filepath.Base(container.Command[0]))
	output, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	require.NoError(t, err, "%s", output)

	// The node sees the files at another path than the pod does.
	onNode := filepath.Join(root, pod.Volumes[1].HostPath.Path)
	require.NoError(t, os.MkdirAll(filepath.Dir(onNode), 0o700))
	require.NoError(t, os.Rename(filepath.Join(root, container.VolumeMounts[1].MountPath), onNode))
	config := &bindir.Config{BinDir: filepath.Join(root, "/opt/containerd/image-verifier/bin"), MaxVerifiers: 10}
	require.NoError(t, config.PerVerifierTimeout.UnmarshalText([]byte("1m")))
	signed := world.Signed(world.Registry, "app:1")
	unsigned := world.Unsigned(world.Registry, "app:2")
	verifier := bindir.NewImageVerifier(config)
	assert.True(t, must(verifier.VerifyImage(t.Context(), signed.Tagged, signed.Descriptor)).OK)
	for name, allowed := range map[string]bool{
		unsigned.Tagged:               false,
		"registry.example/signet:2.0": true,
		"registry.example/other:2.0":  false,
		"registry.k8s.io/pause:3.10":  true,
		"602401143452.dkr.ecr.eu-west-1.amazonaws.com/eks/pause:3.10":    true,
		"602401143452.dkr.ecr.s3.amazonaws.com/eks/pause:3.10":           false,
		"602401143452.dkr.ecr.s3-us-west-2.amazonaws.com/eks/pause:3.10": false,
		"111122223333.dkr.ecr.eu-west-1.amazonaws.com/eks/pause:3.10":    false,
		"europe-west1-artifactregistry.gcr.io/gke-release/gke-release/a": true,
		"mcr.microsoft.com/oss/kubernetes/pause:3.6":                     true,
	} {
		judgement := must(verifier.VerifyImage(t.Context(), name, unsigned.Descriptor))
		assert.Equal(t, allowed, judgement.OK, "%s: %s", name, judgement.Reason)
	}
}
