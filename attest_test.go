package signet_test

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/envelope/dsse"
	"github.com/signet-oci/signet/internal/cosign"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/registry"
)

const (
	spdx       = "https://spdx.dev/Document"
	cosignSign = "https://sigstore.dev/cosign/sign/v1"
	inToto     = "application/vnd.in-toto+json"
)

var (
	wantSBOM = signet.VerifyOptions{Attestations: []string{"spdx"}, KeepPredicates: true}
	onlySBOM = signet.VerifyOptions{Attestations: []string{"spdx"}, AttestationsOnly: true}
)

func (f *fixture) attest(signer *pki.Entity, predicateType string, opts signet.SignOptions) signet.Signed {
	opts.Attestation = must(signet.NewAttestation(predicateType, []byte(`{"size": 12345678901234567890}`)))
	return f.sign(signer, opts)
}

// attachments returns all that is attached to the image.
func (f *fixture) attachments() []registry.Attachment {
	repo := must(client().Repository(f.ref))
	var all []registry.Attachment
	for _, manifest := range must(repo.Referrers(f.Context(), f.subject.Digest)) {
		all = append(all, must(repo.Attachment(f.Context(), f.subject.Digest, manifest, 1<<20)))
	}
	return all
}

func (f *fixture) attachAs(artifactType, mediaType string, content []byte, annotations map[string]string) {
	must(must(client().Repository(f.ref)).Attach(f.Context(), f.subject, registry.Attachment{
		ArtifactType: artifactType, MediaType: mediaType, Content: content, Annotations: annotations,
	}))
}

func (f *fixture) statement(predicateType string) string {
	return fmt.Sprintf(`{"_type":"https://in-toto.io/Statement/v1","subject":[{"digest":{"sha256":"00"}},{"digest":{"sha256":%q}}],"predicateType":%q,"predicate":{}}`,
		f.subject.Digest.Encoded(), predicateType)
}

func bundle(envelope []byte, material string) []byte {
	return fmt.Appendf(nil, `{"mediaType":%q,"verificationMaterial":{%s},"dsseEnvelope":%s}`, cosign.BundleMediaType, material, envelope)
}

func signedEnvelope(signer *pki.Entity, payloadType, payload string, opts dsse.SignOptions) []byte {
	e := dsse.Envelope{PayloadType: payloadType, Payload: []byte(payload)}
	if err := e.Sign(signer.Key, opts); err != nil {
		panic(err)
	}
	return must(e.Marshal())
}

func eachAttestationFormat(t *testing.T, test func(f *fixture, trust object)) {
	for _, format := range []string{"dsse", "sigstore"} {
		t.Run(format, func(t *testing.T) {
			f := newFixture(t)
			if f.format = format; format == "sigstore" {
				test(f, keysOnly(f.ci))
			} else {
				test(f, object{})
			}
		})
	}
}

func TestAttestationAndSignatureNeverStandForEachOther(t *testing.T) {
	eachAttestationFormat(t, func(f *fixture, members object) {
		trust := f.extended(members)
		f.attest(f.ci, "spdx", signet.SignOptions{})
		f.refuses(trust, none, "not signed")
		f.refuses(trust, wantSBOM, "not signed")
		f.passes(trust, onlySBOM)

		// The same envelope under every label that a signature has.
		stored := f.attachments()[0]
		f.attachAs("application/vnd.signet.signature", stored.MediaType, stored.Content, nil)
		f.attachAs(stored.ArtifactType, stored.MediaType, stored.Content, map[string]string{"dev.sigstore.bundle.predicateType": cosignSign})
		f.refuses(trust, none, "")

		f.sign(f.ci, signet.SignOptions{})
		signatures := f.passes(trust, wantSBOM).Signatures
		require.Equal(f, `{"size": 12345678901234567890}`, string(signatures[len(signatures)-1].Verified.Predicate))

		f.ref, f.subject = f.image("signed")
		f.sign(f.ci, signet.SignOptions{})
		f.refuses(trust, wantSBOM, "no attestation of type "+spdx)
		stored = f.attachments()[0]
		f.attachAs(inToto, stored.MediaType, stored.Content, map[string]string{"in-toto.io/predicate-type": spdx})
		f.refuses(trust, onlySBOM, "attestation of type "+spdx)
	})
}

func TestAttestationMustHaveTheSignedTypeSubjectAndSigner(t *testing.T) {
	eachAttestationFormat(t, func(f *fixture, members object) {
		trust := f.extended(members)
		f.attest(f.ci, spdx+"/v2", signet.SignOptions{})
		stored := f.attachments()[0]
		f.attachAs(stored.ArtifactType, stored.MediaType, stored.Content, map[string]string{"in-toto.io/predicate-type": spdx})
		f.refuses(trust, onlySBOM, "no attestation of type "+spdx)

		f.ref, f.subject = f.image("first")
		f.attest(f.ci, "spdx", signet.SignOptions{Expiry: time.Hour})
		late := onlySBOM
		late.Now = after(2 * time.Hour).Now
		f.refuses(trust, late, "expired")
		stored = f.attachments()[0]
		f.ref, f.subject = f.image("second")
		f.attachAs(stored.ArtifactType, stored.MediaType, stored.Content, nil)
		f.refuses(trust, onlySBOM, "for another artifact")

		f.ref, f.subject = f.image("third")
		f.attest(f.root.Leaf("other"), "spdx", signet.SignOptions{})
		f.refuses(trust, onlySBOM, "trusted")
	})
}

func TestPolicyRequiresAttestationsFromTheirOwnSigners(t *testing.T) {
	f := newFixture(t)
	scanner := f.root.Leaf("scanner")
	trust := f.extended(object{"trustStores": withTSA["trustStores"], "attestations": []object{
		{"type": "spdx"}, {"type": "vuln", "maxAge": "1h", "trustedIdentities": []string{scanner.Identity()}},
	}})
	stamped := signet.SignOptions{TSA: f.authority()}
	f.sign(scanner, stamped)
	f.refuses(trust, none, "not a trusted identity")
	f.sign(f.ci, stamped)
	f.attest(f.ci, "spdx", signet.SignOptions{})
	f.refuses(trust, none, spdx+": the signature has no timestamp")
	f.attest(f.ci, "spdx", stamped)
	f.attest(f.ci, "vuln", stamped)
	f.refuses(trust, none, "vuln/v1: the signer is not a trusted identity")
	f.attest(scanner, "vuln", stamped)
	f.passes(trust, none)
	f.refuses(trust, after(2*time.Hour), "allows an age of 1h")
}

func TestNewAttestationRefusesBadInput(t *testing.T) {
	for reason, c := range map[string][2]string{
		"neither a URI":       {"sbom", "{}"},
		"type of a signature": {cosignSign, "{}"},
		"not a JSON object":   {"spdx", "[]"},
		"duplicate JSON key":  {"spdx", `{"a":1,"a":2}`},
		"after top-level":     {"spdx", `{},"subject":[]`},
	} {
		_, err := signet.NewAttestation(c[0], []byte(c[1]))
		require.ErrorIs(t, err, signet.ErrInvalid)
		require.ErrorContains(t, err, reason)
	}
}

func TestSigstoreBundles(t *testing.T) {
	for _, keyType := range []pki.KeyType{pki.P256, pki.P384, pki.RSA2048, pki.Ed25519} {
		f := newFixture(t)
		key := f.root.Leaf("key", pki.WithKey(pki.SharedKey(keyType)))
		must(signet.Sign(t.Context(), f.ref, must(signet.NewSigner(key.Key, nil)), signet.SignOptions{
			Registry: client(), Format: "sigstore", BindName: true, TSA: f.authority(), Metadata: map[string]string{"a": "b"},
		}))
		trust := keysOnly(f.ci, key)
		trust["trustStores"], trust["maxSignatureAge"], trust["requiredMetadata"] = []string{"tsa:acme"}, "1h", object{"a": "b"}
		require.NotZero(t, f.passes(f.extended(trust), none).Signatures[0].Verified.Timestamp)
		f.refuses(f.extended(trust), signet.VerifyOptions{Scope: "mirror.example/app"}, "bound to another repository")
		f.refuses(f.extended(keysOnly(f.ci)), none, "does not match any trusted public key")
		f.refuses(f.policy(nil), none, "no public key is trusted")
	}
}

func TestBadBundlesAreRefused(t *testing.T) {
	var v1 dsse.SignOptions
	edited := func(old, replacement string) func(*fixture) []byte {
		return func(f *fixture) []byte {
			return bundle(signedEnvelope(f.ci, inToto, strings.Replace(f.statement(cosignSign), old, replacement, 1), v1), "")
		}
	}
	for reason, build := range map[string]func(*fixture) []byte{
		"":                        edited("", ""),
		"Statement is malformed":  edited("{", ""),
		"not that of an in-toto":  edited("https://in-toto.io/Statement/v1", "link"),
		`duplicate JSON key`:      edited(`"predicate":`, `"predicateType":"x","predicate":`),
		`"io.cncf.notary.x" is u`: edited(`}}],`, `},"annotations":{"io.cncf.notary.x":"y"}}],`),
		"payload type": func(f *fixture) []byte {
			return bundle(signedEnvelope(f.ci, "application/json", f.statement(cosignSign), v1), "")
		},
		"does not match any": func(f *fixture) []byte {
			return bundle(signedEnvelope(f.ci, inToto, f.statement(cosignSign), dsse.SignOptions{Protocol: dsse.V01}), "")
		},
		"keyless cosign signature is unsupported": func(f *fixture) []byte {
			return bundle(signedEnvelope(f.root.Leaf("ephemeral"), inToto, f.statement(cosignSign), v1), `"certificate":{"rawBytes":"AA=="}`)
		},
	} {
		f := newFixture(t)
		f.attachAs(cosign.BundleMediaType, cosign.BundleMediaType, build(f), nil)
		if reason != "" {
			f.refuses(f.extended(keysOnly(f.ci)), none, reason)
			continue
		}
		trust := keysOnly(f.ci)
		f.passes(f.extended(trust), none)
		trust["maxSignatureAge"] = "1d"
		f.refuses(f.extended(trust), none, "has no signing time")
	}
}

func (f *fixture) pushCosignTag(suffix string, layers ...ocispec.Descriptor) {
	manifest := ocispec.Manifest{MediaType: ocispec.MediaTypeImageManifest, Config: f.registry.PushBlob("app", ocispec.MediaTypeImageConfig, []byte("{}")), Layers: layers}
	manifest.SchemaVersion = 2
	f.registry.PushManifest("app", "sha256-"+f.subject.Digest.Encoded()+suffix, manifest.MediaType, must(json.Marshal(manifest)))
}

func (f *fixture) simpleLayer(signer *pki.Entity, about ocispec.Descriptor, kind string) ocispec.Descriptor {
	payload := fmt.Appendf(nil, `{"critical":{"identity":{"docker-reference":"app"},"image":{"docker-manifest-digest":%q},"type":%q},"optional":{"n":1}}`, about.Digest, kind)
	sum := sha256.Sum256(payload)
	layer := f.registry.PushBlob("app", cosign.SimpleSigningMediaType, payload)
	layer.Annotations = map[string]string{"dev.cosignproject.cosign/signature": base64.StdEncoding.EncodeToString(must(signer.Key.Sign(rand.Reader, sum[:], crypto.SHA256)))}
	return layer
}

func TestCosign2Tags(t *testing.T) {
	const kind = "cosign container image signature"
	f := newFixture(t)
	trust := f.extended(keysOnly(f.ci))
	_, other := f.image("other")
	keyless := f.simpleLayer(f.root.Leaf("ephemeral"), f.subject, kind)
	keyless.Annotations["dev.sigstore.cosign/certificate"] = "PEM"
	for reason, layer := range map[string]ocispec.Descriptor{
		"does not match any":   f.simpleLayer(f.root.Leaf("other"), f.subject, kind),
		"for another artifact": f.simpleLayer(f.ci, other, kind),
		"payload's type":       f.simpleLayer(f.ci, f.subject, "something else"),
	} {
		f.pushCosignTag(".sig", layer)
		f.refuses(trust, none, reason)
	}
	f.pushCosignTag(".sig", keyless)
	f.refuses(f.policy(nil), none, "keyless")
	f.pushCosignTag(".sig", f.simpleLayer(f.ci, f.subject, kind), keyless)
	f.passes(trust, signet.VerifyOptions{Metadata: map[string]string{"n": "1"}})

	f.refuses(trust, wantSBOM, "no attestation")
	f.pushCosignTag(".att", f.registry.PushBlob("app", "application/vnd.dsse.envelope.v1+json", signedEnvelope(f.ci, inToto, f.statement(spdx), dsse.SignOptions{})))
	f.passes(trust, wantSBOM)
}
