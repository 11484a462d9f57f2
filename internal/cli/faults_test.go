package cli_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"oras.land/oras-go/v2/content"
	"oras.land/oras-go/v2/registry/remote"

	"github.com/signet-oci/signet/internal/cli"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

const (
	signTrusted   = "sign --key ci.pem "
	verifyTrusted = "verify --ca root.pem --identity CN=ci "
	// Cases spend their time in pauses between retries, so many more run at once than there are cores.
	casesAtOnce = 128
)

// A trial sets a stage, runs one command under the stage's fault, and checks what is left.
var trials = map[string]func(*stage){
	"sign": func(s *stage) {
		image := s.pushImage("v1")
		s.signAsNotationDoes(image)
		earlier := s.sign(image)
		code, _ := s.underFault(signTrusted + image.name)
		left := image.signatures(s.T)
		require.Subset(s, left, earlier, "an earlier signature is lost")
		if code == 0 {
			require.Len(s, left, len(earlier)+1, "success is reported, but no signature is listed")
		}
		again := s.sign(image)
		require.Subset(s, again, left)
		require.Greater(s, len(again), len(left))
		exits(s.T, 0, verifyTrusted+image.name)
	},
	"copy": func(s *stage) {
		from := s.pushImage("v1")
		to := from.in(s.startRegistry(), "v1")
		older := from.in(to.registry, "older")
		exits(s.T, 0, "copy "+from.name+" "+older.name)
		earlier, copied := s.signAsNotationDoes(older), s.sign(from)
		code, out := s.underFault("copy " + from.name + " " + to.name)
		left := to.signatures(s.T)
		require.Subset(s, left, earlier, "an earlier signature is lost")
		require.Equal(s, copied, from.signatures(s.T))
		require.True(s, code != 0 || to.tagged(), "success is reported, but the tag is not set")
		// No digest covers the referrers API's list, so a wrong entry in it looks like a stale one.
		staleEntry := s.fault.Alters && strings.Contains(s.step.Route, "referrers") && strings.Contains(out, "a listed referrer is not copied")
		if to.tagged() && !staleEntry {
			require.Subset(s, left, copied, "the image is tagged without its signature")
		}
		exits(s.T, 0, "copy "+from.name+" "+to.name)
		require.ElementsMatch(s, append(earlier, copied...), to.signatures(s.T))
		require.True(s, to.tagged())
	},
	"verify a good image": func(s *stage) {
		image := s.pushImage("v1")
		s.sign(image)
		if code, out := s.underFault(verifyTrusted + image.name); code == 0 {
			require.Contains(s, out, image.Digest.String())
		}
		exits(s.T, 0, verifyTrusted+image.name)
	},
	"verify a bad image": func(s *stage) {
		good, bad := s.pushImage("good"), s.pushImage("bad")
		s.sign(good)
		s.lendSignature(good, bad)
		exits(s.T, 0, "sign --key impostor.pem "+bad.name)
		s.refusalExpected = true
		code, _ := s.underFault(verifyTrusted + bad.name)
		require.NotZero(s, code, "a bad image passes")
		exits(s.T, 1, verifyTrusted+bad.name)
	},
}

// TestEveryRequestFailsInTurn notes the requests of a run that nothing disturbs,
// and then repeats the trial with each fault at each of them.
func TestEveryRequestFailsInTurn(t *testing.T) {
	inEmptyFolder(t)
	root := pki.Root("root")
	write(t, "root.pem", pki.PEM(root.Cert))
	for name, leaf := range map[string]*pki.Entity{"ci.pem": root.Leaf("ci"), "impostor.pem": pki.Root("root").Leaf("ci")} {
		write(t, name, leaf.KeyPEM(), pki.PEM(leaf.Chain()...))
	}
	var cases errgroup.Group
	cases.SetLimit(casesAtOnce)
	defer func() { _ = cases.Wait() }()
	for kind, option := range map[string]testregistry.Option{"API": testregistry.ConformantReferrers(), "no API": testregistry.WithoutReferrers()} {
		for name, trial := range trials {
			undisturbed := &stage{T: t, kind: option}
			trial(undisturbed)
			require.GreaterOrEqual(t, len(undisturbed.steps), 4)
			for _, step := range undisturbed.steps {
				for _, fault := range testregistry.Faults() {
					cases.Go(func() error {
						t.Run(fmt.Sprintf("%s/%s/%s/%s", name, kind, fault.Name, step), func(t *testing.T) {
							trial(&stage{T: t, kind: option, step: step, fault: fault})
						})
						return nil
					})
				}
			}
		}
	}
}

// stage is the registries of one case. With no fault, it only notes the steps.
type stage struct {
	*testing.T
	kind            testregistry.Option
	step            testregistry.Step
	fault           testregistry.Fault
	refusalExpected bool

	injector testregistry.Injector
	home     *testregistry.Registry
	steps    []testregistry.Step
}

func (s *stage) startRegistry() *testregistry.Registry {
	r := testregistry.Start(s.kind, s.injector.Option())
	s.Cleanup(r.Close)
	return r
}

func (s *stage) underFault(line string) (code int, output string) {
	ctx, interrupt := context.WithCancel(s.Context())
	defer interrupt()
	var out bytes.Buffer
	s.injector.Begin(s.step, s.fault, interrupt)
	code = cli.Run(ctx, strings.Fields(line), nil, &out, &out)
	s.steps = s.injector.End()
	s.Logf("%s: exit code %d\n%s", line, code, &out)
	if s.fault.Name != "" {
		require.Contains(s, s.steps, s.step, "the fault was never met")
	}
	if !s.fault.Alters && !s.refusalExpected {
		require.Contains(s, []int{0, 3}, code, "a registry that fails is no reason to refuse, nor the user's mistake")
	}
	return code, out.String()
}

// sign returns all the signatures that the image then has.
func (s *stage) sign(image placed) []digest.Digest {
	exits(s.T, 0, signTrusted+image.name)
	return image.signatures(s.T)
}

// signAsNotationDoes leaves no tag from which a lost signature could be put back.
func (s *stage) signAsNotationDoes(image placed) []digest.Digest {
	exits(s.T, 0, signTrusted+"--no-signature-tags "+image.name)
	return image.signatures(s.T)
}

func (s *stage) pushImage(tag string) placed {
	if s.home == nil {
		s.home = s.startRegistry()
	}
	return placed{Descriptor: s.home.PushImage("app", tag)}.in(s.home, tag)
}

// lendSignature attaches one image's envelope to another.
func (s *stage) lendSignature(from, to placed) {
	repo, err := registry.NewClient(registry.Options{}).Repository(registry.Reference{Registry: s.home.Host, Repository: "app"})
	require.NoError(s, err)
	referrers, err := repo.Referrers(s.Context(), from.Digest)
	require.NoError(s, err)
	signature, err := repo.Attachment(s.Context(), from.Digest, referrers[0], 1<<20)
	require.NoError(s, err)
	_, err = repo.Attach(s.Context(), to.Descriptor, signature)
	require.NoError(s, err)
}

// placed is an image under a tag, which need not be set yet.
type placed struct {
	ocispec.Descriptor
	registry  *testregistry.Registry
	tag, name string
}

func (p placed) in(r *testregistry.Registry, tag string) placed {
	return placed{p.Descriptor, r, tag, r.Host + "/app:" + tag}
}

func (p placed) tagged() bool {
	return digest.FromBytes(p.registry.Direct(http.MethodGet, "/v2/app/manifests/"+p.tag, "", nil).Body.Bytes()) == p.Digest
}

// signatures lists as notation does, through oras-go, and fetches all that each signature consists of.
func (p placed) signatures(t *testing.T) (found []digest.Digest) {
	repo, err := remote.NewRepository(p.name)
	require.NoError(t, err)
	repo.PlainHTTP, repo.Client = true, p.registry
	require.NoError(t, repo.Referrers(t.Context(), p.Descriptor, "application/vnd.cncf.notary.signature", func(page []ocispec.Descriptor) error {
		for _, signature := range page {
			parts, err := content.Successors(t.Context(), repo, signature)
			require.NoError(t, err)
			for _, part := range parts {
				_, err := content.FetchAll(t.Context(), repo, part)
				require.NoError(t, err)
			}
			found = append(found, signature.Digest)
		}
		return nil
	}))
	return found
}
