package containerd

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/registry"
)

func TestWhatAnExemptionCovers(t *testing.T) {
	all := exemptions{"k8s.example", "1.ecr.*.aws.example", "*.gcr.example/release", "hub.example/a/b-*", "tld.*"}
	require.NoError(t, all.check())
	for name, want := range map[string]bool{
		"k8s.example/pause":                true,
		"k8s.example/dns/coredns":          true,
		"k8s.example:5000/pause":           false,
		"k8s.example.org/pause":            false,
		"my.k8s.example/pause":             false,
		"1.ecr.eu-1.aws.example/eks/pause": true,
		"2.ecr.eu-1.aws.example/eks/pause": false,
		"1.ecr.my.elb.aws.example/pause":   false,
		"eu.gcr.example/release":           true,
		"eu.gcr.example/release/pause":     true,
		"eu.gcr.example/release-2/pause":   false,
		"eu.gcr.example/my/release":        false,
		"hub.example/a":                    false,
		"hub.example/a/b-1/c":              true,
		"tld.example/app":                  true,
		"tld.example:5000/app":             false,
	} {
		ref, err := registry.ParseReference(name)
		require.NoError(t, err)
		_, covered := all.covering(ref)
		assert.Equal(t, want, covered, name)
	}
	for _, entry := range []string{"", "*", "pause", "k8s.example/", "k8s.example/pause:3", "https://k8s.example"} {
		assert.Error(t, exemptions{entry}.check(), entry)
	}
}

func TestAnExemptPullNeedsNoPolicy(t *testing.T) {
	n := newNode(t)
	system := n.Unsigned(n.Registry, "system/pause:3")
	other := n.Unsigned(n.Registry, "app:1")
	n.set(`{"exempt": ["%s/system"]}`, n.Registry.Host)
	n.pull(other.Tagged, other.Descriptor, 1, "not signed")
	n.Write("trustpolicy.json", []byte("{"))
	n.pull(system.Tagged, system.Descriptor, 0, "is exempt")
	n.set(`{"exempt": ["system"]}`)
	n.pull(system.Tagged, system.Descriptor, 2, `exempt: "system" is not a registry`)
}
