package signet_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"fmt"
	"net/http"
	"testing"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/timestamper"
	"github.com/signet-oci/signet/x509chain"
)

// editing is a signer that changes the request on its way, as a plugin could.
type editing struct {
	signet.Signer
	edit func(*envelope.Request)
}

func (e editing) SignEnvelope(ctx context.Context, request envelope.Request) ([]byte, map[string]string, error) {
	e.edit(&request)
	return e.Signer.SignEnvelope(ctx, request)
}

func TestFailedSigningPushesNothing(t *testing.T) {
	f := newFixture(t)
	good := signerOf(f.ci)
	replace := func(old, replacement string) signet.Signer {
		return editing{good, func(r *envelope.Request) { r.Payload = bytes.Replace(r.Payload, []byte(old), []byte(replacement), 1) }}
	}
	for _, c := range []struct {
		reason string
		kind   error
		signer signet.Signer
		opts   signet.SignOptions
	}{
		{"no signer", signet.ErrInvalid, nil, signet.SignOptions{}},
		{"whole seconds", signet.ErrInvalid, good, signet.SignOptions{Expiry: time.Millisecond}},
		{`format "xml"`, signet.ErrInvalid, good, signet.SignOptions{Format: "xml"}},
		{"reserved prefix", signet.ErrInvalid, good, signet.SignOptions{Metadata: map[string]string{"io.cncf.notary.x": "y"}}},
		{"expired", signet.ErrInvalid, signerOf(f.root.Leaf("ci", validFor(-time.Minute))), signet.SignOptions{}},
		{"payload was altered", signet.ErrInvalid, replace(`"size":`, `"size":1`), signet.SignOptions{}},
		{"payload was altered", signet.ErrInvalid, replace(`"size":`, `"urls":[],"size":`), signet.SignOptions{}},
		{"payload was altered", signet.ErrInvalid, replace(`"7"`, `"8"`), signet.SignOptions{Metadata: map[string]string{"build": "7"}}},
		{"content type was changed", signet.ErrInvalid, editing{good, func(r *envelope.Request) { r.Signed.ContentType = "a/b" }}, signet.SignOptions{}},
		{"does not expire", signet.ErrInvalid, editing{good, func(r *envelope.Request) { r.Signed.Expiry = time.Time{} }}, signet.SignOptions{Expiry: time.Hour}},
		{"403", signet.ErrUnavailable, good, signet.SignOptions{TSA: f.authority(timestamper.Fail(http.StatusForbidden, 9))}},
		{"timestamp authority's clock", signet.ErrRefused, signerOf(f.root.Leaf("ci", validFor(time.Hour))), signet.SignOptions{TSA: f.authority(timestamper.At(time.Now().Add(2 * time.Hour)))}},
	} {
		c.opts.Registry = client()
		_, err := signet.Sign(t.Context(), f.ref, c.signer, c.opts)
		require.ErrorIs(t, err, c.kind, c.reason)
		require.ErrorContains(t, err, c.reason)
	}
	for _, request := range f.registry.Requests() {
		require.Regexp(t, "^(GET|HEAD) ", request)
	}
}

func TestNewSignerChecksKeyAndChain(t *testing.T) {
	root := pki.Root("root")
	leaf := root.Leaf("ci")
	server := root.Leaf("web", pki.Edit(func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth} }))
	for reason, c := range map[string]struct {
		signer *pki.Entity
		chain  []*x509.Certificate
	}{
		"match":      {leaf, root.Leaf("other").Chain()},
		"CN=root":    {leaf, leaf.Chain()[:1]},
		"serverAuth": {server, server.Chain()},
	} {
		_, err := signet.NewSigner(c.signer.Key, c.chain)
		require.ErrorIs(t, err, signet.ErrInvalid)
		require.Contains(t, signet.Explain(err).String(), reason)
	}
}

func TestManifestNamesTheChain(t *testing.T) {
	f := newFixture(t)
	f.sign(f.ci, signet.SignOptions{})
	referrers := must(must(client().Repository(f.ref)).Referrers(t.Context(), f.subject.Digest))
	require.Equal(t, fmt.Sprintf("[%q,%q]", x509chain.Thumbprint(f.ci.Cert), x509chain.Thumbprint(f.root.Cert)),
		referrers[0].Annotations["io.cncf.notary.x509chain.thumbprint#S256"])
}

func TestRecursive(t *testing.T) {
	f := newFixture(t)
	amd, arm := f.registry.PushImage("app", ""), f.registry.PushImage("app", "")
	arm.Platform = &ocispec.Platform{OS: "linux", Architecture: "arm", Variant: "v7"}
	inner := f.registry.PushIndex("app", "", arm, amd)
	outer := f.registry.PushIndex("app", "v1", amd, inner)
	top, recursive := f.ref, signet.VerifyOptions{Recursive: true}
	for _, manifest := range []ocispec.Descriptor{outer, inner, amd} {
		f.ref = top.WithDigest(manifest.Digest)
		f.sign(f.ci, signet.SignOptions{})
	}
	f.ref = top
	f.passes(f.policy(nil), none)
	f.refuses(f.policy(nil), recursive, "platform linux/arm/v7 ("+arm.Digest.String()+"): the artifact is not signed")

	require.Len(t, f.sign(f.ci, signet.SignOptions{Recursive: true}).Manifests, 3)
	require.Len(t, f.passes(f.policy(nil), recursive).Manifests, 3)
}

func TestRecursiveSeesThroughAnIndexListedAsAnImage(t *testing.T) {
	f := newFixture(t)
	inner := f.registry.PushIndex("app", "inner", f.subject)
	inner.MediaType = ocispec.MediaTypeImageManifest
	f.registry.PushIndex("app", "v1", inner)
	f.sign(f.ci, signet.SignOptions{Recursive: true})
	f.refuses(f.policy(nil), signet.VerifyOptions{Recursive: true}, "the index lists it as")
}

func TestIndexDepthIsBounded(t *testing.T) {
	f := newFixture(t)
	for range 9 {
		f.subject = f.registry.PushIndex("app", "v1", f.subject)
	}
	f.sign(f.ci, signet.SignOptions{})
	f.refuses(f.policy(nil), signet.VerifyOptions{Recursive: true}, "nested more than 8 deep")
}
