package cli_test

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli"
	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/internal/testkit/timestamper"
	"github.com/signet-oci/signet/registry"
)

// draftWorld is a registry in which a test signs images in every way.
type draftWorld struct {
	*testing.T
	registry *testregistry.Registry
	sigstore *sigstoretest.Instance
}

// draftImage is one image there.
type draftImage struct {
	draftWorld
	name, repository string
	subject          ocispec.Descriptor
}

func newDraftWorld(t *testing.T, options ...testregistry.Option) draftWorld {
	w := draftWorld{T: t, sigstore: withSigstore(t), registry: testregistry.Start(options...)}
	t.Cleanup(w.registry.Close)
	return w
}

func (w draftWorld) push(name string) draftImage {
	repository, tag, _ := strings.Cut(name, ":")
	subject := w.registry.PushImage(repository, tag)
	return draftImage{draftWorld: w, name: w.registry.Host + "/" + name, repository: repository, subject: subject}
}

// draft gives standard output, which it also saves as policy.yaml.
func (w draftWorld) draft(exit int, stdin string, args ...string) string {
	var out, log bytes.Buffer
	args = append([]string{"policy", "draft"}, args...)
	require.Equal(w, exit, cli.Run(w.Context(), args, strings.NewReader(stdin), &out, &log), "%s%s", &out, &log)
	write(w.T, "policy.yaml", out.Bytes())
	return out.String()
}

func (i draftImage) sign(signer *pki.Entity, flags string) string {
	write(i.T, "signer.pem", signer.KeyPEM(), pki.PEM(signer.Chain()...))
	exits(i.T, 0, "sign --key signer.pem "+flags+" "+i.name)
	return i.name
}

func (i draftImage) attach(formatName string, data []byte) string {
	format, err := storage.FormatNamed(formatName)
	require.NoError(i, err)
	ref, err := registry.ParseReference(i.name)
	require.NoError(i, err)
	repo, err := registry.NewClient(registry.Options{}).Repository(ref)
	require.NoError(i, err)
	attachment := registry.Attachment{ArtifactType: format.ArtifactType, MediaType: format.MediaType, Content: data}
	_, err = repo.Attach(i.Context(), i.subject, attachment)
	require.NoError(i, err)
	return i.name
}

// seal makes a JWS envelope, with a timestamp by authority if that is not nil.
func (i draftImage) seal(signer *pki.Entity, signed envelope.Signed, authority *pki.Entity) []byte {
	format, err := storage.FormatNamed("jws")
	require.NoError(i, err)
	target, err := descriptor.New(i.subject, descriptor.Options{})
	require.NoError(i, err)
	payload, err := target.Payload()
	require.NoError(i, err)
	key, err := signet.NewSigner(signer.Key, signer.Chain())
	require.NoError(i, err)
	signed.ContentType = descriptor.MediaType
	request := envelope.Request{Encoding: format.Encoding, Payload: payload, Signed: signed}
	data, _, err := key.SignEnvelope(i.Context(), request)
	require.NoError(i, err)
	if authority == nil {
		return data
	}
	decoded, err := format.Encoding.Decode(data)
	require.NoError(i, err)
	token := timestamper.Token(authority, decoded.Signature, timestamper.At(signed.SigningTime))
	data, err = format.Encoding.WithTimestamp(data, token)
	require.NoError(i, err)
	return data
}

func (i draftImage) bundle(options ...sigstoretest.Option) string {
	return i.attach("sigstore", i.sigstore.ImageBundle(i.subject.Digest.String(), options...))
}

// layer signs as cosign 2 does: under its tag, or in a referrer.
func (i draftImage) layer(asReferrer bool, options ...sigstoretest.Option) string {
	layer := i.sigstore.SignatureLayer(sigstoretest.SimpleSigning("app", i.subject.Digest.String()), options...)
	stored := i.registry.PushBlob(i.repository, layer.MediaType, layer.Data)
	stored.Annotations = layer.Annotations
	manifest := ocispec.Manifest{MediaType: ocispec.MediaTypeImageManifest, Layers: []ocispec.Descriptor{stored}}
	manifest.SchemaVersion = 2
	manifest.Config = i.registry.PushBlob(i.repository, ocispec.MediaTypeImageConfig, []byte("{}"))
	tag := "sha256-" + i.subject.Digest.Encoded() + ".sig"
	if asReferrer {
		tag = ""
		manifest.Config.MediaType = cosign.ReferrerArtifactType
		manifest.Subject = &i.subject
	}
	data, err := json.Marshal(manifest)
	require.NoError(i, err)
	i.registry.PushManifest(i.repository, tag, manifest.MediaType, data)
	return i.name
}

func releaseBy(owner, ref string) sigstoretest.Option {
	identity := sigstoretest.Workflow
	identity.Repository = "https://github.com/" + owner + "/app"
	identity.Ref = ref
	identity.Subject = identity.Repository + "/.github/workflows/release.yml@" + ref
	identity.Workflow = identity.Subject
	return sigstoretest.As(identity)
}

func sharedWorkflowIn(owner string) sigstoretest.Option {
	identity := sigstoretest.Workflow
	identity.Subject = "https://github.com/tools/shared/.github/workflows/build.yml@refs/tags/v2.0.0"
	identity.Repository = "https://github.com/" + owner + "/app"
	return sigstoretest.As(identity)
}

// calledFromBranch is a run on a branch that calls the release's workflow at its tag.
func calledFromBranch() sigstoretest.Option {
	identity := sigstoretest.Workflow
	identity.Repository = "https://github.com/acme/app"
	identity.Ref = "refs/heads/unreviewed"
	identity.Subject = identity.Repository + "/.github/workflows/release.yml@refs/tags/v1.4.2"
	identity.Workflow = identity.Repository + "/.github/workflows/other.yml@" + identity.Ref
	return sigstoretest.As(identity)
}

func spiffe(path string) pki.Option {
	return pki.Edit(func(c *x509.Certificate) {
		c.URIs = []*url.URL{{Scheme: "spiffe", Host: "acme.example", Path: path}}
	})
}

var toSupply = regexp.MustCompile(`(?m)^#   \S+\n((?:#     .*\n)*?)#     add: +(.*)\n`)

// supply does as the draft says. owned has the content for a text, such as a fingerprint, that identifies it.
func supply(t *testing.T, draft string, owned map[string][]byte) {
	steps := toSupply.FindAllStringSubmatch(draft, -1)
	require.Len(t, steps, len(owned), draft)
	for _, step := range steps {
		exits(t, 2, "policy check --policy policy.yaml")
		var content []byte
		for mark, data := range owned {
			if strings.Contains(step[1], mark) {
				content = data
			}
		}
		require.NotNil(t, content, step[0])
		if command, isStore := strings.CutPrefix(step[2], "signet cert add "); isStore {
			write(t, "ROOT.pem", content)
			exits(t, 0, "cert add "+command)
		} else {
			write(t, step[2][strings.LastIndex(step[2], " ")+1:], content)
		}
	}
	exits(t, 0, "policy check --policy policy.yaml")
}

func fingerprint(der []byte) string { return fmt.Sprintf("SHA-256 %x", sha256.Sum256(der)) }

func TestADraftVerifiesItsImagesOnceItsRootsAreSupplied(t *testing.T) {
	w := newDraftWorld(t, testregistry.ConformantReferrers())
	root, second, authority := pki.Root("Acme Root"), pki.Root("Acme Root"), pki.Root("authority")
	tsaRoot, vendorCA := pki.Root("TSA root"), pki.Root("vendor root").Intermediate("vendor CA")
	ci := root.Leaf("ci")
	lastMonth := time.Now().AddDate(0, -1, 0)
	expired := root.Leaf("old", pki.Valid(lastMonth.Add(-time.Hour), lastMonth.Add(time.Hour)))
	hinted, logged, loggedLayer := pki.SelfSigned("a"), pki.SelfSigned("b"), pki.SelfSigned("c")
	unnamed := []*pki.Entity{pki.SelfSigned("d"), pki.SelfSigned("e")}
	bare := func(key *pki.Entity) []sigstoretest.Option {
		return []sigstoretest.Option{sigstoretest.Keyed(key.Key), sigstoretest.NoLog(), sigstoretest.NoTimestamp()}
	}
	certified := func(signer *pki.Entity) []sigstoretest.Option {
		return append(bare(signer)[1:], sigstoretest.WithCertificate(signer))
	}
	stamped, byAuthority := w.push("app:stamped"), w.push("app:authority")
	signed := []string{
		w.push("app:jws").sign(ci, ""),
		w.push("app:cose").sign(root.Leaf("qa"), "--signature-format cose"),
		w.push("app:dsse").sign(second.Leaf("vendor"), "--signature-format dsse --bind-name"),
		w.push("app:hinted").sign(hinted, "--signature-format sigstore"),
		stamped.attach("jws", stamped.seal(expired,
			envelope.Signed{Scheme: envelope.X509, SigningTime: lastMonth}, tsaRoot.Timestamper("TSA"))),
		byAuthority.attach("jws", byAuthority.seal(authority.Leaf("service"),
			envelope.Signed{Scheme: envelope.SigningAuthority, SigningTime: time.Now()}, nil)),
		w.push("app:keyless").bundle(releaseBy("acme", "refs/tags/v1.4.2")),
		w.push("app:person").layer(false, sigstoretest.As(sigstoretest.Person)),
		w.push("app:shared").layer(true, sharedWorkflowIn("acme")),
		w.push("team/a:1").sign(ci, ""),
		w.push("team/b:1").sign(ci, ""),
		w.push("spiffe:1").sign(root.Leaf("", spiffe("/ci")), ""),
		w.push("nameless:1").sign(root.Leaf(""), ""),
		w.push("logged:bundle").bundle(sigstoretest.Keyed(logged.Key)),
		w.push("logged:layer").layer(false, sigstoretest.Keyed(loggedLayer.Key)),
		w.push("bare:1").layer(false, bare(unnamed[0])...),
		w.push("bare:2").layer(true, bare(unnamed[1])...),
		w.push("certified:layer").layer(false, certified(ci)...),
		w.push("certified:bundle").bundle(certified(vendorCA.Leaf("vendor"))...),
	}
	unsigned := w.push("app:unsigned").name
	draft := w.draft(0, "", append(signed, unsigned)...)
	require.Contains(t, draft, "REVIEW BEFORE USE")
	require.Contains(t, draft, "UNSIGNED. This policy refuses them.\n#   - "+unsigned+"\n")
	require.Contains(t, draft, "Widened")
	require.NotContains(t, draft, "BEGIN")
	require.Equal(t, 7, strings.Count(draft, "registryScopes"), "team/a and team/b share a statement")
	require.NoDirExists(t, "NOTATION_CONFIG")
	exits(t, 2, "verify --policy policy.yaml "+signed[0])

	reversed := append(slices.Clone(signed), unsigned, unsigned)
	slices.Reverse(reversed)
	require.Equal(t, draft, w.draft(0, "", reversed...))

	owned := map[string][]byte{
		"CN=vendor CA":             pki.PEM(vendorCA.Chain()...),
		"CN=sigstore-intermediate": w.sigstore.TrustedRoot(),
		"/bare\n":                  append(unnamed[0].PublicKeyPEM(), unnamed[1].PublicKeyPEM()...),
	}
	for _, ca := range []*pki.Entity{root, second, authority, tsaRoot} {
		owned[fingerprint(ca.Cert.Raw)] = pki.PEM(ca.Cert)
	}
	for _, key := range []*pki.Entity{hinted, logged, loggedLayer} {
		owned[fingerprint(key.Cert.RawSubjectPublicKeyInfo)] = key.PublicKeyPEM()
	}
	supply(t, draft, owned)
	require.NotContains(t, exits(t, 0, "policy check --policy policy.yaml"), "warning")
	const verify = "verify --policy policy.yaml "
	exits(t, 0, verify+strings.Join(signed, " "))
	exits(t, 0, verify+w.push("app:next").bundle(releaseBy("acme", "refs/tags/v2.10.0")))
	exits(t, 0, verify+w.push("app:renewed").sign(root.Leaf("ci"), ""))

	for _, other := range []string{
		unsigned,
		w.push("app:name").sign(root.Leaf("intruder"), ""),
		w.push("app:root").sign(pki.Root("Acme Root").Leaf("ci"), ""),
		w.push("app:crossed").sign(second.Leaf("ci"), ""),
		w.push("app:key").sign(logged, "--signature-format sigstore"),
		w.push("app:fork").bundle(releaseBy("fork", "refs/tags/v1.4.2")),
		w.push("app:branch").bundle(releaseBy("acme", "refs/heads/v1.4.2")),
		w.push("app:candidate").bundle(releaseBy("acme", "refs/tags/v1.4.2-rc1")),
		w.push("app:called").bundle(calledFromBranch()),
		w.push("app:caller").bundle(sharedWorkflowIn("fork")),
		w.push("team/a:qa").sign(root.Leaf("qa"), ""),
		w.push("team/c:1").sign(ci, ""),
		w.push("spiffe:2").sign(root.Leaf("", spiffe("/other")), ""),
		w.push("nameless:2").sign(ci, ""),
	} {
		exits(t, 1, verify+other)
	}
}

func TestADraftTakesNoClaimFromAFlawedSignature(t *testing.T) {
	w := newDraftWorld(t)
	intruder := pki.Root("intruder").Leaf("intruder")
	now := envelope.Signed{Scheme: envelope.X509, SigningTime: time.Now()}
	past := envelope.Signed{Scheme: envelope.X509, SigningTime: time.Now().AddDate(0, -1, 0)}
	lapsed := past
	lapsed.Expiry = past.SigningTime.Add(time.Hour)
	expired := intruder.Issuer.Leaf("intruder", pki.Valid(past.SigningTime.Add(-time.Hour), lapsed.Expiry))
	sealed := func(name string, signer *pki.Entity, signed envelope.Signed) string {
		image := w.push(name)
		return image.attach("jws", image.seal(signer, signed, nil))
	}
	other, altered := w.push("other:1"), w.push("app:altered")
	damaged := regexp.MustCompile(`"signature":"....`).
		ReplaceAll(altered.seal(intruder, now, nil), []byte(`"signature":"AAAA`))
	bound := w.push("origin:1").sign(intruder, "--bind-name")
	mirrored := w.registry.Host + "/mirror:1"
	exits(t, 0, "copy "+bound+" "+mirrored)
	otherBundle := w.sigstore.ImageBundle(other.subject.Digest.String())
	badKeyed := []sigstoretest.Option{sigstoretest.Keyed(intruder.Key), sigstoretest.BadSignature()}
	for _, flawed := range [][2]string{
		{w.push("app:moved").attach("jws", other.seal(intruder, now, nil)), "another"},
		{w.push("app:copy").attach("sigstore", otherBundle), "another"},
		{altered.attach("jws", damaged), "signature"},
		{w.push("app:junk").attach("cose", []byte("junk")), "malformed"},
		{w.push("app:bad").bundle(sigstoretest.BadSignature()), "does not match"},
		{w.push("app:key").layer(false, badKeyed...), "log entry"},
		{w.push("app:undated").bundle(sigstoretest.NoLog(), sigstoretest.NoTimestamp()), "neither"},
		{sealed("app:lapsed", intruder, lapsed), "signature expired"},
		{sealed("app:expired", expired, past), "has expired"},
		{mirrored, "bound to another repository"},
	} {
		name, reason := flawed[0], flawed[1]
		draft := w.draft(0, "", name)
		require.Regexp(t, "NO USABLE SIGNATURE.*\n#   - "+name+"\n#     reason: .*"+reason, draft)
		require.Contains(t, draft, "trustPolicies: []")
		require.NotContains(t, draft, "UNSIGNED")
	}

	draft := w.draft(0, "", altered.sign(pki.Root("root").Leaf("ci"), ""))
	require.Contains(t, draft, "SIGNATURES PASSED OVER")
	require.Contains(t, draft, "CN=ci")
	require.NotContains(t, draft, "intruder'")

	attested := w.push("app:attested")
	statement := sigstoretest.Statement(attested.subject.Digest.String(), spdxType, "{}")
	draft = w.draft(0, "", attested.attach("sigstore", w.sigstore.DSSEBundle(statement)))
	require.Regexp(t, "UNSIGNED.*\n.*\n.*attestations only", draft)
}

func TestADraftNeverCallsAnUnaskedImageUnsigned(t *testing.T) {
	for _, route := range []string{"/manifests/1", "/referrers/", "/blobs/", ".sig"} {
		t.Run(route, func(t *testing.T) {
			w := newDraftWorld(t, testregistry.Middleware(func(next http.Handler) http.Handler {
				return http.HandlerFunc(func(reply http.ResponseWriter, r *http.Request) {
					isDenied := r.Method != http.MethodPut && strings.Contains(r.URL.Path, "/denied/")
					if isDenied && strings.Contains(r.URL.Path, route) {
						testregistry.Fail(reply, http.StatusForbidden, "DENIED", "no\nversion: 1.0")
						return
					}
					next.ServeHTTP(reply, r)
				})
			}))
			denied := w.push("denied:1").layer(false)
			draft := w.draft(3, "", denied, w.push("app:1").sign(pki.SelfSigned("ci"), ""))
			require.Regexp(t, "COULD NOT BE ASKED.*\n#   - "+denied+"\n", draft)
			require.NotContains(t, draft, "UNSIGNED")
			require.NotContains(t, draft, "\nversion: 1.0")
			require.Contains(t, draft, "CN=ci")
		})
	}
}

func TestADraftOfTooManySignaturesIsIncomplete(t *testing.T) {
	w := newDraftWorld(t)
	image := w.push("app:1")
	image.bundle()
	image.bundle(sigstoretest.As(sigstoretest.Person))
	require.Contains(t, w.draft(3, "", "--max-signatures=1", image.name), "raise --max-signatures")
	w.draft(0, "", "--max-signatures=2", image.name)
}

func TestADraftFromPodsAndASignatureRepository(t *testing.T) {
	w := newDraftWorld(t, testregistry.WithoutReferrers())
	ci := pki.SelfSigned("ci")
	elsewhere := w.registry.Host + "/signatures"
	image := w.push("app:1").sign(ci, "--signature-repository "+elsewhere)
	pods := "apiVersion: v1\nkind: List\nitems:\n- apiVersion: v1\n  kind: Pod\n  spec:\n    containers:\n" +
		"    - {name: app, image: '" + image + "'}\n"
	require.Contains(t, w.draft(0, pods, "-f", "-"), image+" (-:8)")
	require.Contains(t, w.draft(2, pods+"    - {name: b, image: '{{ .Values.b }}'}\n", "-f", "-"), "WORKED OUT")
	require.Empty(t, w.draft(2, "", "Not A Reference"))

	draft := w.draft(0, pods, "-f", "-", "--signature-repository", elsewhere)
	supply(t, draft, map[string][]byte{fingerprint(ci.Cert.Raw): pki.PEM(ci.Cert)})
	exits(t, 0, "verify --policy policy.yaml "+image)
	t.Setenv("COSIGN_REPOSITORY", elsewhere)
	require.Equal(t, draft, w.draft(0, pods, "-f", "-"))
}

func TestForeignTextStaysInItsPlaceInADraft(t *testing.T) {
	w := newDraftWorld(t)
	const foreign = "x'\"\n  - name: all\u2028registryScopes: ['*']\u0085 $(id) ##[error] \\"
	root := pki.Root(foreign)
	identity := sigstoretest.Workflow
	identity.Subject = "https://ci.example/.*%7C(a)@refs/tags/.+v1.0"
	identity.Ref = "refs/heads/" + foreign
	images := w.push("app:1").sign(root.Leaf(foreign), "") + " " + w.push("app:2").bundle(sigstoretest.As(identity))
	draft := w.draft(0, "", strings.Fields(images)...)
	require.NotContains(t, draft, "##[")
	require.NotRegexp(t, `add: .*[^\w .:\n-]`, draft)
	supply(t, draft, map[string][]byte{
		fingerprint(root.Cert.Raw): pki.PEM(root.Cert),
		"CN=sigstore-intermediate": w.sigstore.TrustedRoot(),
	})
	require.Equal(t, 1, strings.Count(exits(t, 0, "policy check --policy policy.yaml"), "\n  scopes: "))
	exits(t, 0, "verify --policy policy.yaml "+images)
	identity.Subject = "https://ci.example/other%7Ca@refs/tags/xv1.0"
	exits(t, 1, "verify --policy policy.yaml "+w.push("app:3").bundle(sigstoretest.As(identity)))
}

func TestADraftLeavesThePublicInstanceToTUF(t *testing.T) {
	w := newDraftWorld(t)
	w.sigstore.CA = pki.Root("sigstore").Intermediate("", pki.Edit(func(c *x509.Certificate) {
		c.Subject = pkix.Name{Organization: []string{"sigstore.dev"}, CommonName: "sigstore-intermediate"}
	}))
	image := w.push("app:1").bundle()
	draft := w.draft(0, "", image)
	require.NotContains(t, draft, "trustedRoot")
	require.Contains(t, draft, "TRUSTED AT ONCE")
	exits(t, 3, "verify --policy policy.yaml "+image)
	exits(t, 1, "verify --policy policy.yaml --trusted-root root.json "+image) // the name alone proves nothing
	write(t, "root.json", w.sigstore.TrustedRoot())
	exits(t, 0, "verify --policy policy.yaml --trusted-root root.json "+image)
}

// Both identities are under one root, so the second adds nothing to the list of what to supply.
func TestADraftPointsAtASecondSigner(t *testing.T) {
	w := newDraftWorld(t)
	image, other := w.push("app:1"), w.push("other:1").bundle()
	image.bundle(releaseBy("acme", "refs/tags/v1.0"))
	w.push("app:2").bundle(releaseBy("acme", "refs/tags/v2.0"))
	images := []string{image.name, w.registry.Host + "/app:2", other}
	require.NotContains(t, w.draft(0, "", images...), "SEVERAL SIGNERS")

	image.bundle(sigstoretest.As(sigstoretest.Person))
	draft := w.draft(0, "", images...)
	require.Regexp(t, "SEVERAL SIGNERS.*\n#   - "+w.registry.Host+"/app\n[^#]", draft)
	require.Equal(t, 1, strings.Count(draft, "Any one of these 2 "))
	var log bytes.Buffer
	cli.Run(t.Context(), append([]string{"policy", "draft"}, images...), nil, io.Discard, &log)
	require.Contains(t, log.String(), "warning: "+w.registry.Host+"/app has several signers")
	require.NotContains(t, log.String(), "/other")
}

func TestADraftsCommandsToComparePrintItsFingerprints(t *testing.T) {
	peer.Path(t, "openssl")
	peer.Path(t, "sha256sum")
	w := newDraftWorld(t)
	root, key := pki.Root("root"), pki.SelfSigned("key")
	write(t, "ROOT.pem", pki.PEM(root.Cert))
	write(t, "KEY.pub", key.PublicKeyPEM())
	draft := w.draft(0, "", w.push("a:1").sign(root.Leaf("ci"), ""), w.push("b:1").bundle(sigstoretest.Keyed(key.Key)))
	steps := regexp.MustCompile(`SHA-256 (\w+)\n# +compare: (.*)`).FindAllStringSubmatch(draft, -1)
	require.Len(t, steps, 2)
	for _, step := range steps {
		require.Equal(t, step[1]+"  -\n", string(peer.Run(t, ".", "sh", "-c", step[2])))
	}
}
