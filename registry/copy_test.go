package registry_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/require"
	"oras.land/oras-go/v2"
	"oras.land/oras-go/v2/content/memory"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

func (s *site) at(repository, tag string) registry.Reference {
	return registry.Reference{Registry: s.Host, Repository: repository, Tag: tag}
}

func (s *site) pushLayers(tag string, layers ...ocispec.Descriptor) ocispec.Descriptor {
	m := ocispec.Manifest{
		MediaType: ocispec.MediaTypeImageManifest,
		Config:    s.PushBlob("app", ocispec.MediaTypeImageConfig, []byte(`{"os":"linux"}`)),
		Layers:    layers,
	}
	m.SchemaVersion = 2
	return s.PushManifest("app", tag, m.MediaType, encode(s.t, m))
}

func (s *site) pushWithLayer(tag string, content []byte) (layer ocispec.Descriptor) {
	layer = s.PushBlob("app", ocispec.MediaTypeImageLayer, content)
	s.pushLayers(tag, layer)
	return layer
}

func (s *site) cosign(subject ocispec.Descriptor, suffix string, signatures ...string) ocispec.Descriptor {
	var layers []ocispec.Descriptor
	for _, signature := range signatures {
		layer := s.PushBlob("app", "application/vnd.dev.cosign.simplesigning.v1+json", []byte("payload"))
		layer.Annotations = map[string]string{"dev.cosignproject.cosign/signature": signature}
		layers = append(layers, layer)
	}
	return s.pushLayers(referrersTag(subject)+suffix, layers...)
}

// release is a nested index at app:v1 with something attached at every level.
type release struct {
	root      ocispec.Descriptor
	referrers [][2]ocispec.Descriptor // subject and referrer
	tagged    map[string]ocispec.Descriptor
}

func (s *site) release() release {
	leaf := s.PushImage("app", "")
	inner := s.PushIndex("app", "", leaf, s.image)
	r := release{root: s.PushIndex("app", "v1", inner, s.image)}
	repo := s.open()
	sbom := signature()
	sbom.ArtifactType = "example/sbom"
	attached := attach(s.t, repo, leaf, sbom)
	r.referrers = [][2]ocispec.Descriptor{{leaf, attached}}
	for _, subject := range []ocispec.Descriptor{r.root, inner, s.image, attached} {
		r.referrers = append(r.referrers, [2]ocispec.Descriptor{subject, attach(s.t, repo, subject, signature())})
	}
	r.tagged = map[string]ocispec.Descriptor{
		"v1":                          r.root,
		referrersTag(r.root) + ".sig": s.cosign(r.root, ".sig", "a"),
		referrersTag(leaf) + ".att":   s.cosign(leaf, ".att", "b"),
	}
	return r
}

func (r release) requireIn(t *testing.T, ref registry.Reference) {
	t.Helper()
	repo := open(t, registry.NewClient(registry.Options{}), ref)
	for tag, want := range r.tagged {
		got, err := repo.Resolve(t.Context(), registry.Reference{Tag: tag})
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	for _, pair := range r.referrers {
		require.Equal(t, digests(pair[1]), listed(t, repo, pair[0]))
		_, err := repo.Attachment(t.Context(), pair[0].Digest, pair[1], limit)
		require.NoError(t, err)
	}
}

func TestCopyThroughEveryKindOfStore(t *testing.T) {
	source := start(t, conformant)
	dir := t.TempDir()
	r := source.release()
	mislisting := start(t)
	last := startDistribution(t)
	from := source.ref
	for _, to := range []registry.Reference{
		{Layout: filepath.Join(dir, "new", "folder")}, {Layout: filepath.Join(dir, "other", "gap.tar")},
		mislisting.at("app", ""), start(t, noAPI).at("app", ""), last.at("staging", ""), last.at("app", ""),
	} {
		for range 2 {
			result, err := source.client(registry.Options{}).Copy(t.Context(), from, to, registry.CopyOptions{})
			require.NoError(t, err, to)
			require.Equal(t, registry.CopyResult{Root: r.root, Manifests: 4, Referrers: 7}, result)
			r.requireIn(t, to)
		}
		from = to
		from.Tag = "v1"
	}
	require.Empty(t, source.log.String())
	require.Zero(t, last.count("GET /v2/staging/blobs/"), "blobs are mounted within a registry")
	for _, s := range []*site{mislisting, last} {
		s.image = r.root
		require.Len(t, s.listedByOras(), 1)
	}
	_, err := oras.Copy(t.Context(), last.oras(), "v1", memory.New(), "", oras.DefaultCopyOptions)
	require.NoError(t, err, "every blob has arrived")
}

func TestCopyDestinations(t *testing.T) {
	from := start(t)
	to := start(t)
	client := from.client(registry.Options{})
	_, err := client.Copy(t.Context(), from.ref, to.ref.WithDigest(someDigest), registry.CopyOptions{})
	requireFault(t, err, fault.ErrInvalid, "but the source has")
	_, err = client.Copy(t.Context(), from.at("app", "nope"), to.ref, registry.CopyOptions{})
	require.ErrorIs(t, err, registry.ErrNotFound)
	require.Empty(t, to.Requests())

	_, err = client.Copy(t.Context(), from.ref, to.ref.WithDigest(from.image.Digest), registry.CopyOptions{})
	require.NoError(t, err)
	require.NotEqual(t, from.stored("v1"), to.stored("v1"))
	to.on("PUT /manifests/", immutable(to, http.StatusBadRequest))
	for range 2 {
		_, err = client.Copy(t.Context(), from.ref, to.at("app", "v2"), registry.CopyOptions{})
		require.NoError(t, err)
	}
	require.Equal(t, []string{"v1", "v2"}, to.tags())
	_, err = client.Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
	requireFault(t, err, fault.ErrUnavailable, "cannot move the tag")
}

func TestInterruptedCopyLeavesNoTaggedImageWithoutSignatures(t *testing.T) {
	t.Parallel()
	from := start(t, conformant)
	r := from.release()
	for point, finished := int32(1), false; !finished; point++ {
		to := start(t, noAPI)
		mirror := to.at("mirror", "v1")
		ctx, kill := context.WithCancel(t.Context())
		var n atomic.Int32
		to.on("PUT", func(w http.ResponseWriter, req *http.Request, next http.Handler) {
			if n.Add(1) == point {
				killAfter(kill)(w, req, next)
			} else {
				next.ServeHTTP(w, req)
			}
		})
		_, err := from.client(registry.Options{}).Copy(ctx, from.ref, mirror, registry.CopyOptions{})
		finished = err == nil
		to.heal()
		if to.Direct(http.MethodHead, "/v2/mirror/manifests/v1", "", nil).Code != http.StatusOK {
			require.ErrorIs(t, err, fault.ErrUnavailable)
			_, err = from.client(registry.Options{}).Copy(t.Context(), from.ref, mirror, registry.CopyOptions{})
			require.NoError(t, err)
		}
		r.requireIn(t, mirror)
	}
}

func TestCopyFailsRatherThanDropSignatures(t *testing.T) {
	from := start(t, conformant)
	to := start(t)
	one := from.sign()
	for _, route := range []string{referrersRoute, from.indexRoute(), ".sig", one.Digest.String()} {
		from.on(route, fail(http.StatusBadGateway, ""))
		_, err := from.client(registry.Options{}).Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
		requireFault(t, err, fault.ErrUnavailable, "502")
	}
	from.on(referrersRoute, answer("text/html", []byte("<html>")))
	_, err := from.client(registry.Options{}).Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
	requireFault(t, err, fault.ErrUnavailable, "cannot tell")
	require.Empty(t, to.Requests())

	two := from.sign()
	_, err = from.client(registry.Options{}).Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
	require.NoError(t, err, "the referrers tag is evidently in use")
	require.Equal(t, digests(two), listed(t, to.open(), from.image))
}

func TestCopyChecksBlobs(t *testing.T) {
	from := start(t)
	to := start(t)
	layer := from.pushWithLayer("big", bytes.Repeat([]byte("x"), 200<<10))
	folder := registry.Reference{Layout: t.TempDir(), Tag: "big"}
	for cause, change := range map[string]func(http.Header, []byte) []byte{
		"does not match its digest": func(_ http.Header, body []byte) []byte { return bytes.ToUpper(body) },
		"does not match the size":   func(_ http.Header, body []byte) []byte { return body[1:] },
	} {
		from.on("GET "+layer.Digest.String(), alter(change))
		for _, destination := range []registry.Reference{to.at("app", "big"), folder} {
			client := from.client(registry.Options{})
			_, err := client.Copy(t.Context(), from.at("app", "big"), destination, registry.CopyOptions{})
			requireFault(t, err, fault.ErrRefused, cause)
			_, err = open(t, client, destination).Resolve(t.Context(), destination)
			require.ErrorIs(t, err, registry.ErrNotFound)
		}
	}
}

func TestCopyResumesADownload(t *testing.T) {
	content := make([]byte, 300<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	for name, serve := range map[string]http.HandlerFunc{
		"ranges": func(w http.ResponseWriter, req *http.Request) {
			http.ServeContent(w, req, "", time.Time{}, bytes.NewReader(content))
		},
		"no ranges": func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(content) },
	} {
		from := start(t)
		layer := from.pushWithLayer("big", content)
		twice := first(2, cutOff)
		from.on(
			"GET "+layer.Digest.String(),
			func(w http.ResponseWriter, req *http.Request, _ http.Handler) { twice(w, req, serve) },
		)
		_, err := from.client(registry.Options{}).
			Copy(t.Context(), from.at("app", "big"), registry.Reference{Layout: t.TempDir()}, registry.CopyOptions{})
		require.NoError(t, err, name)
	}
}

func TestCopyWithinOneHostWithOneSlot(t *testing.T) {
	s := startDistribution(t)
	s.on("POST", func(w http.ResponseWriter, req *http.Request, next http.Handler) {
		if req.URL.Query().Has("mount") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, req)
	})
	_, err := s.client(registry.Options{Concurrency: 1}).
		Copy(t.Context(), s.ref, s.at("mirror", ""), registry.CopyOptions{})
	require.NoError(t, err)
	require.Equal(t, 2, s.count("GET /v2/app/blobs/"))
}

func TestCopyKeepsTheDestinationsSignatures(t *testing.T) {
	from := start(t, noAPI)
	to := start(t, noAPI)
	to.image = from.image
	copyOver := func() {
		_, err := from.client(registry.Options{}).Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
		require.NoError(t, err)
	}
	copyOver()
	to.cosign(to.image, ".sig", "both", "there")
	from.cosign(from.image, ".sig", "here", "both")
	there := to.sign()
	here := from.sign()
	for range 2 {
		copyOver()
		to.requireSignatures(there, here)
		var signatures []string
		for _, layer := range decode[ocispec.Manifest](t, to.stored(referrersTag(to.image)+".sig")).Layers {
			signatures = append(signatures, layer.Annotations["dev.cosignproject.cosign/signature"])
		}
		require.Equal(t, []string{"here", "both", "there"}, signatures)
	}
}

// Harbor hides a manifest that is not signed, as cosign's .sig is not, from a token that may only pull.
func TestCopyReadsTheDestinationsSignaturesWithItsPushToken(t *testing.T) {
	from := start(t, noAPI)
	to := start(t, testregistry.Harbor())
	to.cosign(from.image, ".sig", "there")
	from.cosign(from.image, ".sig", "here")
	login := auth.Credential{Username: testregistry.VendorUser, Password: testregistry.VendorPassword}
	client := from.client(registry.Options{Credential: auth.StaticCredential(to.Host, login)})
	_, err := client.Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
	require.NoError(t, err)
	require.Len(t, decode[ocispec.Manifest](t, to.stored(referrersTag(from.image)+".sig")).Layers, 2)
}

func TestCopyRepacksWhatTheDestinationRejects(t *testing.T) {
	from := start(t, conformant)
	to := start(t, noAPI)
	sent := signature()
	attach(t, from.open(), from.image, sent)
	to.on("PUT /manifests/", rejectMembers(`"data"`, `"artifactType"`))
	_, err := to.client(registry.Options{}).Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
	require.NoError(t, err)
	require.Contains(t, to.log.String(), "new digests")
	to.image = from.image
	got, err := to.open().Attachment(t.Context(), to.image.Digest, to.indexed()[0], limit)
	require.NoError(t, err)
	require.Equal(t, sent, got)
}

func TestCopyOfIncompleteSources(t *testing.T) {
	from := start(t, noAPI)
	to := start(t)
	client := from.client(registry.Options{})
	kept := from.sign()
	deleted := from.sign()
	from.Direct(http.MethodDelete, "/v2/app/manifests/"+deleted.Digest.String(), "", nil)
	_, err := client.Copy(t.Context(), from.ref, to.ref, registry.CopyOptions{})
	require.NoError(t, err)
	require.Equal(t, digests(kept), listed(t, to.open(), from.image))

	absent := ocispec.Descriptor{MediaType: ocispec.MediaTypeImageLayer, Digest: someDigest, Size: 4}
	from.pushLayers("broken", absent)
	_, err = client.Copy(t.Context(), from.at("app", "broken"), to.ref, registry.CopyOptions{})
	requireFault(t, err, fault.ErrInvalid, "blob "+someDigest.String()+" was not found")
	absent.URLs = []string{"http://" + from.Host + "/elsewhere"}
	from.pushLayers("foreign", absent)
	_, err = client.Copy(t.Context(), from.at("app", "foreign"), to.ref, registry.CopyOptions{})
	require.NoError(t, err)
	require.Zero(t, from.count("/elsewhere"))

	child := from.PushImage("app", "")
	from.PushIndex("app", "partial", child)
	from.Direct(http.MethodDelete, "/v2/app/manifests/"+child.Digest.String(), "", nil)
	_, err = client.Copy(t.Context(), from.at("app", "partial"), to.ref, registry.CopyOptions{})
	requireFault(t, err, fault.ErrInvalid, "lacks a manifest that its index lists")
}

func TestCopyDepthIsLimited(t *testing.T) {
	s := start(t)
	for i, desc := 1, s.image; i <= 17; i++ {
		desc = s.PushIndex("app", fmt.Sprint(i), desc)
	}
	_, err := s.client(registry.Options{}).
		Copy(t.Context(), s.at("app", "16"), s.at("mirror", ""), registry.CopyOptions{})
	require.NoError(t, err)
	_, err = s.client(registry.Options{}).
		Copy(t.Context(), s.at("app", "17"), s.at("mirror", ""), registry.CopyOptions{})
	requireFault(t, err, fault.ErrRefused, "deeper than the limit of 16")
}

func TestCopyReportsProgress(t *testing.T) {
	from := start(t)
	to := start(t)
	layer := from.pushWithLayer("v1", make([]byte, 1<<20))
	var moved, all atomic.Int64
	_, err := registry.NewClient(registry.Options{}).
		Copy(t.Context(), from.at("app", "v1"), to.at("app", ""), registry.CopyOptions{
			Progress: func(piece, total int64) {
				moved.Add(piece)
				all.Store(total)
			},
		})
	require.NoError(t, err)
	require.Greater(t, all.Load(), layer.Size)
	require.Equal(t, all.Load(), moved.Load())
}
