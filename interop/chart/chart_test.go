// Package chart renders the Helm chart with real Helm, and checks its alerts with promtool. It needs no cluster.
package chart

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	registration "k8s.io/api/admissionregistration/v1"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/client-go/kubernetes/scheme"
	security "k8s.io/pod-security-admission/api"
	checks "k8s.io/pod-security-admission/policy"

	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func inDeploy(path string) string { return filepath.Join(peer.Checkout(), "deploy", path) }

// helm is the one that SIGNET_TEST_HELM names, such as Helm 3, or else that of the cluster tests.
func helm(t *testing.T) string {
	built := filepath.Join(peer.Checkout(), ".tools", "cluster", "helm")
	path, err := exec.LookPath(cmp.Or(os.Getenv("SIGNET_TEST_HELM"), built))
	if err != nil {
		peer.Missing(t, `helm, which "make test-cluster" builds`)
	}
	return path
}

func written(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// template runs the one command of the manual, with more arguments.
func template(t *testing.T, args ...string) (manifests []byte, complaint string) {
	usual := []string{
		"template", "signet", inDeploy("chart"), "--namespace=signet-system", "--kube-version=1.37.0",
		"--set=image.repository=registry.example/signet",
		"--set-file=policy=" + inDeploy("trust/trustpolicy.json"),
		"--set-file=trustStores.ca.signers=" + written(t, pki.PEM(pki.Root("signers").Cert)),
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), helm(t), append(usual, args...)...)
	cmd.Stderr = &stderr
	manifests, err := cmd.Output()
	if err != nil {
		return nil, err.Error() + ": " + stderr.String()
	}
	return manifests, ""
}

// render reads Kubernetes' own kinds strictly, and leaves the others unstructured.
func render(t *testing.T, args ...string) (all []runtime.Object) {
	manifests, complaint := template(t, args...)
	require.Empty(t, complaint)
	strict := serializer.NewCodecFactory(scheme.Scheme, serializer.EnableStrict).UniversalDeserializer()
	documents := yaml.NewDocumentDecoder(io.NopCloser(bytes.NewReader(manifests)))
	buffer := make([]byte, len(manifests))
	for {
		n, err := documents.Read(buffer)
		if errors.Is(err, io.EOF) {
			return all
		}
		require.NoError(t, err)
		object, _, err := strict.Decode(buffer[:n], nil, nil)
		if runtime.IsNotRegisteredError(err) {
			custom := &unstructured.Unstructured{}
			object = custom
			err = yaml.UnmarshalStrict(buffer[:n], &custom.Object)
		}
		require.NoError(t, err, "%s", buffer[:n])
		all = append(all, object)
	}
}

func named[T interface {
	runtime.Object
	metav1.Object
}](t *testing.T, all []runtime.Object, name string) (found T) {
	for _, object := range all {
		if typed, ok := object.(T); ok && typed.GetName() == name {
			return typed
		}
	}
	require.Failf(t, "not rendered", "%T %s", found, name)
	return found
}

func server(t *testing.T, all []runtime.Object) core.PodTemplateSpec {
	return named[*apps.Deployment](t, all, "signet-admission").Spec.Template
}

func TestDeployIsWhatTheChartRenders(t *testing.T) {
	dir := t.TempDir()
	peer.Run(t, dir, inDeploy("render.sh"), helm(t), dir)
	rendered := append(must(filepath.Glob(dir+"/*.yaml")), must(filepath.Glob(dir+"/*/*.yaml"))...)
	require.NotEmpty(t, rendered)
	for _, path := range rendered {
		committed := must(os.ReadFile(inDeploy(strings.TrimPrefix(path, dir))))
		assert.Equal(t, string(must(os.ReadFile(path))), string(committed), "run: make manifests")
	}
}

func TestTheDefaultsChangeAndRefuseNothing(t *testing.T) {
	all := render(t)
	pod := server(t, all)
	assert.Subset(t, pod.Spec.Containers[0].Args, []string{"--mode=audit", "--pin=none"})
	for _, object := range all {
		_, needsAnother := object.(*unstructured.Unstructured)
		assert.False(t, needsAnother, "%v", object)
	}
	quota := named[*core.ResourceQuota](t, all, "signet-admission")
	assert.Equal(t, []string{pod.Spec.PriorityClassName}, quota.Spec.ScopeSelector.MatchExpressions[0].Values)

	restricted := security.LevelVersion{Level: security.LevelRestricted, Version: security.LatestVersion()}
	evaluator := must(checks.NewEvaluator(checks.DefaultChecks(), nil))
	results := evaluator.EvaluatePod(restricted, &pod.ObjectMeta, &pod.Spec)
	require.NotEmpty(t, results)
	assert.Empty(t, slices.DeleteFunc(results, func(result checks.CheckResult) bool { return result.Allowed }))
}

func TestEachNamespaceGetsTheFailurePolicyOfItsMode(t *testing.T) {
	// For no label, and the labels audit, enforce and a typo.
	for values, want := range map[string]string{
		`{}`:                     "Ignore Ignore Fail Fail",
		`{"namespaceModes": []}`: "Ignore Ignore Ignore Ignore",
		`{"mode": "enforce"}`:    "Fail Fail Fail Fail",
		`{"mode": "enforce", "namespaceModes": ["audit", "enforce"]}`: "Fail Ignore Fail Fail",
		`{"failurePolicy": "Ignore"}`:                                 "Ignore Ignore Ignore Ignore",
	} {
		all := render(t, "--values", written(t, []byte(values)), "--set=exemptNamespaces={cni}")
		pins := named[*registration.MutatingWebhookConfiguration](t, all, "signet-admission").Webhooks
		verifies := named[*registration.ValidatingWebhookConfiguration](t, all, "signet-admission").Webhooks
		require.Len(t, verifies, len(pins)+1, "the last checks policies")
		calledFor := func(namespace labels.Set) (failurePolicies []string) {
			for i, pin := range pins {
				assert.Equal(t, pin.NamespaceSelector, verifies[i].NamespaceSelector)
				assert.Equal(t, pin.FailurePolicy, verifies[i].FailurePolicy)
				assert.Empty(t, verifies[i].ClientConfig.CABundle, "the server owns it")
				if must(metav1.LabelSelectorAsSelector(pin.NamespaceSelector)).Matches(namespace) {
					failurePolicies = append(failurePolicies, string(*pin.FailurePolicy))
				}
			}
			return failurePolicies
		}
		got := calledFor(labels.Set{core.LabelMetadataName: "team"})
		for _, mode := range []string{"audit", "enforce", "enfroce"} {
			got = append(got, calledFor(labels.Set{core.LabelMetadataName: "team", "signet/mode": mode})...)
		}
		assert.Equal(t, want, strings.Join(got, " "), values)
		for _, exempt := range []string{"kube-system", "signet-system", "cni"} {
			assert.Empty(t, calledFor(labels.Set{core.LabelMetadataName: exempt}))
			assert.Empty(t, calledFor(labels.Set{core.LabelMetadataName: exempt, "signet/mode": "enforce"}))
		}
	}
}

func TestEveryOptionRenders(t *testing.T) {
	all := render(t, "--values=testdata/everything.yaml",
		"--api-versions=constraints.gatekeeper.sh/v1beta1/SignetVerified")
	var custom []string
	for _, object := range all {
		if other, ok := object.(*unstructured.Unstructured); ok {
			custom = append(custom, other.GetKind())
		}
	}
	assert.ElementsMatch(t,
		[]string{"ServiceMonitor", "PrometheusRule", "Provider", "ConstraintTemplate", "SignetVerified"}, custom)
	pod := server(t, all)
	assert.Equal(t, "true", pod.Labels["azure.workload.identity/use"])
	assert.Subset(t, pod.Spec.Containers[0].Args, []string{
		"--pin=pods", "--namespace-mode=audit", "--grace-period=30m", "--gatekeeper-provider=signet",
		"--named-policy=vendor=/etc/signet/policy.vendor.yaml",
	})
	assert.Contains(t, named[*core.ConfigMap](t, all, "signet-policy").Data, "policy.vendor.yaml")
	account := named[*core.ServiceAccount](t, all, "signet-admission")
	assert.Contains(t, account.Annotations, "eks.amazonaws.com/role-arn")
	named[*core.ResourceQuota](t, all, "signet-node")

	ca := pki.PEM(pki.Root("the user's").Cert)
	all = render(t, "--set=certificate.source=secret,certificate.secretName=mine",
		"--set-file=certificate.caBundle="+written(t, ca))
	for _, webhook := range named[*registration.ValidatingWebhookConfiguration](t, all, "signet-admission").Webhooks {
		assert.Equal(t, ca, webhook.ClientConfig.CABundle)
	}
}

func TestFilesArriveAsTheyWereSaved(t *testing.T) {
	policy := must(os.ReadFile(inDeploy("trust/trustpolicy.json")))
	fromWindows := "\ufeff" + strings.ReplaceAll(string(policy), "\n", " \r\n") + "\r\n"
	all := render(t, "--set-file=policy="+written(t, []byte(fromWindows)))
	assert.Equal(t, fromWindows, named[*core.ConfigMap](t, all, "signet-policy").Data["trustpolicy.json"])
}

func TestValuesStayInTheirFields(t *testing.T) {
	values := `{"spreadOver": ["a: b"], "credentialProviders": {"config": "/etc/a #1: b.yaml", "binDir": "/opt"}}`
	pod := server(t, render(t, "--values", written(t, []byte(values)))).Spec
	assert.Equal(t, "a: b", pod.TopologySpreadConstraints[0].TopologyKey)
	assert.Contains(t, pod.Containers[0].Args, "--image-credential-provider-config=/etc/signet-providers/a #1: b.yaml")
}

func TestTheNodesAreGivenNoPathThatOnlyThePodHas(t *testing.T) {
	const text = "version: signet/1\n# Not /etc/signet/old.pub\ntrustPolicies:\n- publicKeys: [%s]"
	nodes := func(key string, more ...string) (complaint string) {
		policy := "--set-file=policy=" + written(t, fmt.Appendf(nil, text, key))
		_, complaint = template(t, append(more, policy, "--set=node.enabled=true,files.key=k")...)
		return complaint
	}
	assert.Empty(t, nodes("key"))
	assert.Contains(t, nodes("/etc/signet/key"), "policy names /etc/signet/key, which the nodes do not have")
	assert.Contains(t, nodes("key", "--set=node.settings.caFiles={/etc/signet/ca.pem}"), "write it as ca.pem")
}

func TestBadValuesAreRefusedByName(t *testing.T) {
	policy := func(text string) string { return "--set-file=policy=" + written(t, []byte(text)) }
	const head = "version: signet/1\ntrustPolicies:\n"
	for reason, arg := range map[string]string{
		"mood":                         "--set=mood=audit",
		"mode":                         "--set=mode=warn",
		"intervall":                    "--set=scan.intervall=1h",
		"gracePeriod":                  "--set=gracePeriod=1d",
		"extraArgs":                    "--set=extraArgs={--mode=enforce}",
		"repository":                   "--set=image.repository=registry.example/signet:1.0",
		"--set image.repository":       "--set=image.repository=",
		"--set-file policy=FILE":       policy(""),
		"policy is not a policy's":     policy(`{"version": "1.0",`),
		"policies.a is not a policy's": "--set=policies.a=policy.yaml",
		"not text in UTF-8":            policy("\xff\xfe{\x00}\x00"),
		"must have the version":        policy("version: signet/2"),
		"has no trustPolicies":         policy(head),
		"trustStores.tsa.acme=FILE":    policy(head + "- signers: [{trustStores: [ca:signers, tsa:acme]}]"),
		`'files.cosign\.pub=FILE'`:     policy(head + "- publicKeys: [cosign.pub]"),
		"holds no certificate":         "--set=trustStores.ca.other=roots.pem",
		"needs certificate.secretName": "--set=certificate.source=secret",
		"only for certificate.source":  "--set=certificate.secretName=mine",
		"credentialProviders.binDir":   "--set=credentialProviders.config=/etc/providers.yaml",
		"node.namespace is never":      "--set=node.enabled=true,node.namespace=default",
		"--create-namespace":           "--namespace=default",
	} {
		_, complaint := template(t, arg)
		assert.Contains(t, complaint, reason, arg)
	}
}
