package admission_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/signet-oci/signet/cmd/internal/gate/admission"
	"github.com/signet-oci/signet/internal/testkit/gatetest"
)

func labelled(labels object) object { return object{"metadata": object{"labels": labels}} }

func in(namespace string, request object) object { return with(request, "namespace", namespace) }

func (s *fixture) namespaces() []string {
	return s.cluster(map[string]object{
		"team":     {},
		"enforced": labelled(object{"signet/mode": "enforce"}),
		"audited":  labelled(object{"signet/mode": "audit"}),
		"misspelt": labelled(object{"signet/mode": "enforcing"}),
		"bank":     labelled(object{"signet/policy": "strict"}),
		"lost":     labelled(object{"signet/policy": "gone"}),
	})
}

func TestNamespacesMoveToEnforceOneAtATime(t *testing.T) {
	s := newFixture(t)
	s.start(append(s.namespaces(), "--mode=audit", "--pin=none", "--namespace-mode=enforce")...)
	signed := s.Signed(s.Registry, "app:1")
	unsigned := s.Unsigned(s.Registry, "app:2")

	assert.Empty(t, s.pins(create("Pod", pod(signed.Tagged))))
	assert.Contains(t, s.warning(create("Pod", pod(unsigned.Tagged))), "would refuse")
	for _, namespace := range []string{"enforced", "misspelt"} {
		assert.Equal(t, signed.Pinned, s.pins(in(namespace, create("Pod", pod(signed.Tagged))))[firstOfPod])
		assert.Empty(t, s.pins(in(namespace, create("apps/Deployment", controller(signed.Tagged)))))
		s.refuses(in(namespace, create("Pod", pod(signed.Tagged))), "not pinned")
		s.refuses(in(namespace, create("Pod", pod(unsigned.Pinned))), "not signed")
	}
	assert.Contains(t, s.warning(in("misspelt", create("Pod", pod(signed.Pinned)))), `signet/mode is "enforcing"`)

	s.denies("/validate", in("unknown", create("Pod", pod(signed.Pinned))),
		http.StatusServiceUnavailable, `cannot read the labels of the namespace "unknown"`)
	s.awaitMetric(`namespace_problems_total{problem="unreadable"} 1`)
	s.allows("/validate", in("unknown", update("Pod", pod(unsigned.Tagged), pod(unsigned.Tagged))))
	reapplied := in("unknown", update("Pod", pod(signed.Pinned), pod(signed.Tagged)))
	assert.Equal(t, signed.Pinned, s.pins(reapplied)[firstOfPod])
}

func TestALabelChoosesAuditOnlyIfAllowed(t *testing.T) {
	s := newFixture(t)
	unsigned := s.Unsigned(s.Registry, "app:1")
	request := in("audited", create("Pod", pod(unsigned.Pinned)))
	s.start(s.namespaces()...).refuses(request, "not signed")
	s.start(append(s.namespaces(), "--namespace-mode=enforce")...).refuses(request, "not signed")

	s.start(append(s.namespaces(), "--namespace-mode=audit")...)
	assert.Contains(t, s.warning(request), "not signed")
	assert.Empty(t, s.pins(in("audited", create("Pod", pod(unsigned.Tagged)))))
	s.refuses(create("Pod", pod(unsigned.Pinned)), "not signed")
}

func BenchmarkCachedReview(b *testing.B) {
	for name, flags := range map[string][]string{
		"default":          nil,
		"labels and grace": {"--namespace-mode=audit", "--grace-period=1h"},
	} {
		b.Run(name, func(b *testing.B) {
			s := newFixture(b)
			s.Server = s.Serve(admission.Run, s.ca, append(s.namespaces(), flags...)...)
			request := create("Pod", pod(s.Signed(s.Registry, "app:1").Pinned))
			s.allows("/validate", request)
			b.ReportAllocs()
			for b.Loop() {
				s.allows("/validate", request)
			}
		})
	}
}

func TestNamedPolicies(t *testing.T) {
	s := newFixture(t)
	file := s.Write("policy.strict.json", gatetest.Policy("strict", "x509.subject: C=US, ST=WA, O=Bank", "*"))
	s.start(append(s.namespaces(), "--named-policy", "strict="+file)...)
	image := s.Signed(s.Registry, "app:1")
	podIn := func(namespace string) object { return in(namespace, create("Pod", pod(image.Pinned))) }

	s.allows("/validate", podIn("team"))
	s.refuses(podIn("bank"), "not a trusted identity")
	s.allows("/validate", podIn("team"))
	assert.Contains(t, s.Log(), `"namedPolicy":"strict"`)
	s.refuses(podIn("lost"), `signet/policy is "gone", which names no policy`)
	s.awaitMetric(`namespace_problems_total{problem="unknown-policy"} 1`)

	s.Write("policy.strict.json", gatetest.Policy("strict", s.Signer.Identity(), image.Name))
	s.awaitMetric(`config_loads_total{source="policy/strict"} 2`)
	s.allows("/validate", podIn("bank"))
	s.Write("policy.strict.json", []byte("{"))
	s.awaitMetric(`config_broken{source="policy/strict"} 1`)
	s.allows("/validate", podIn("bank"))
}
