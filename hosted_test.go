package signet_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

// hosted is a fixture whose registry has TLS, HTTP/2, a login, tokens and two-step uploads.
type hosted struct {
	*fixture
	refs []registry.Reference
}

func newHosted(t *testing.T, images int, options ...testregistry.Option) *hosted {
	options = append(options,
		testregistry.HTTP2(), testregistry.BearerAuth("me", "secret"), testregistry.TwoStepUploads())
	h := &hosted{fixture: newFixture(t, options...)}
	for i := range images {
		name := fmt.Sprint("team/app", i)
		h.refs = append(h.refs, h.reference(name+"@"+h.registry.PushImage(name, "v1").Digest.String()))
	}
	return h
}

// forAll does a job for all images at once, in a new client.
func (h *hosted) forAll(do func(context.Context, *registry.Client, registry.Reference) error) testregistry.Traffic {
	client := registry.NewClient(registry.Options{
		TLS:        h.registry.ClientTLS(),
		Credential: auth.StaticCredential(h.registry.Host, auth.Credential{Username: "me", Password: "secret"}),
	})
	h.registry.ResetRequests()
	var group errgroup.Group
	for _, ref := range h.refs {
		group.Go(func() error { return do(h.Context(), client, ref) })
	}
	require.NoError(h, group.Wait())
	return h.registry.Traffic()
}

func (h *hosted) signAll() testregistry.Traffic {
	signer := signerOf(h.ci)
	return h.forAll(func(ctx context.Context, client *registry.Client, ref registry.Reference) error {
		_, err := signet.Sign(ctx, ref, signer, signet.SignOptions{Registry: client})
		return err
	})
}

func (h *hosted) verifyAll() testregistry.Traffic {
	trust := h.policy(nil)
	return h.forAll(func(ctx context.Context, client *registry.Client, ref registry.Reference) error {
		_, err := signet.Verify(ctx, ref, trust, signet.VerifyOptions{Registry: client})
		return err
	})
}

// A busy machine can only make the count too high, and a longer delay mends that.
func TestRoundTripsWithTokens(t *testing.T) {
	t.Parallel()
	want := []int{7, 4}
	var got []int
	for delay := 100 * time.Millisecond; delay < 2*time.Second && !slices.Equal(got, want); delay *= 4 {
		h := newHosted(t, 1, testregistry.Delay(delay))
		got = []int{h.signAll().RoundTrips, h.verifyAll().RoundTrips}
	}
	require.Equal(t, want, got)
}

// A busy machine makes the referrers API look slow, and the referrers tag is then asked too. So there are three tries.
func TestRequestsOfABatchWithTokens(t *testing.T) {
	t.Parallel()
	const mostToSign, mostToVerify = 850, 380
	var signing, verifying testregistry.Traffic
	for range 3 {
		h := newHosted(t, 100, testregistry.Delay(100*time.Millisecond))
		signing = h.signAll()
		verifying = h.verifyAll()
		t.Logf("signing: %+v\nverifying: %+v", signing, verifying)
		if signing.Requests <= mostToSign && verifying.Requests <= mostToVerify {
			break
		}
	}
	require.LessOrEqual(t, signing.Requests, mostToSign)
	require.LessOrEqual(t, verifying.Requests, mostToVerify)
}

func TestBatchFinishesUnderARateLimit(t *testing.T) {
	t.Parallel()
	h := newHosted(t, 20, testregistry.RateLimit(testregistry.Limit{PerSecond: 30, Burst: 10}))
	require.Positive(t, h.signAll().Throttled)
	require.Positive(t, h.verifyAll().Throttled)
}
