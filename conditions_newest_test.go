package signet_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/envelope/dsse"
	"github.com/signet-oci/signet/envelope/dssex509"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/internal/testkit/pki"
	st "github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/registry"
)

// malformedScan is a Statement whose predicate has a key twice.
func (f *fixture) malformedScan(when time.Time) string {
	times := attestation.Times{SigningTime: when}.Join(nil)
	const predicate = `{"matches": [], "matches": []}`
	return string(must(attestation.Write("", f.subject.Digest, times, attestation.Vulnerabilities, []byte(predicate))))
}

// attestUnchecked signs any payload as an attestation in the fixture's format.
func (f *fixture) attestUnchecked(signer *pki.Entity, payload string) {
	signed := signedEnvelope(signer, inToto, payload, dsse.SignOptions{})
	if f.format == "sigstore" {
		f.attachAs(cosign.BundleMediaType, cosign.BundleMediaType, bundle(signed, ""), nil)
		return
	}
	var certificates [][]byte
	for _, cert := range signer.Chain() {
		certificates = append(certificates, cert.Raw)
	}
	e := must(dsse.Parse(signed))
	chain := must(json.Marshal(object{"x5c": certificates}))
	e.Signatures[0].Extension = &dsse.Extension{Kind: "io.github.signet-oci.x509.v1", Ext: chain}
	f.attachAs(inToto, dssex509.Attestation{}.MediaType(), must(e.Marshal()), nil)
}

func TestAMalformedAttestationKeepsItsPlace(t *testing.T) {
	eachAttestationFormat(t, func(f *fixture, members object) {
		members["attestations"] = []object{{"type": "vuln", "vulnerabilities": denyCVE}}
		trust := f.extended(members)
		start := time.Now().Add(-time.Minute)
		f.attestScan(f.ci, cleanScan, start)
		newer := f.malformedScan(start.Add(time.Second))
		hash := f.subject.Digest.Encoded()
		aboutAnother := strings.Replace(newer, hash, strings.Repeat("0", 64), 1)

		f.attestUnchecked(f.root.Leaf("stranger"), newer)
		f.attestUnchecked(f.ci, strings.Replace(newer, "vuln/v1", "other/v1", 1))
		f.attestUnchecked(f.ci, strings.Replace(aboutAnother, "matches", hash, 2))
		f.attestUnchecked(f.ci, aboutAnother[:80])
		f.attestUnchecked(f.ci, fmt.Sprintf(`{"_type": "link", "products": {"image": {"sha256": %q}}}`, hash))
		f.passes(trust, onlyScan)

		f.attestUnchecked(f.ci, newer)
		f.refuses(trust, onlyScan, "duplicate JSON key")
		f.attestScan(f.ci, cleanScan, start.Add(2*time.Second))
		f.passes(trust, onlyScan)

		f.attestUnchecked(f.ci, newer[:strings.Index(newer, "annotations")]) // neither a type nor a time is left
		f.refuses(trust, onlyScan, "malformed")
	})
}

func TestAMalformedKeylessAttestationKeepsItsPlace(t *testing.T) {
	f := newSigstoreFixture(t)
	trust := f.trusting(object{"attestations": []object{{"type": "vuln", "vulnerabilities": denyCVE}}})
	attest := func(statement []byte, hoursAgo time.Duration) {
		f.attachSigstoreBundle(f.sigstore.DSSEBundle(statement, st.At(time.Now().Add(-hoursAgo*time.Hour))))
	}
	clean := st.Statement(f.subject.Digest.String(), attestation.Vulnerabilities, cleanScan)
	attest(clean, 3)
	attest([]byte(f.malformedScan(time.Now())), 2)
	f.refuses(trust, onlyScan, "duplicate JSON key")
	attest(clean, 1)
	f.passes(trust, onlyScan)
}

func TestOpenVEXInEitherRepositoryDecides(t *testing.T) {
	f := newFixture(t)
	opts := onlyScan
	opts.FallbackSignatureRepository = f.registry.Host + "/signatures"
	vex := object{"trustedIdentities": []string{f.ci.Identity()}}
	trust := f.judgingScans(object{"deny": []string{"CVE-2026-1"}, "vex": vex})
	start := time.Now().Add(-time.Minute)
	state := func(status, repository string, after time.Duration) {
		document := fmt.Appendf(nil, `{"@context": "https://openvex.dev/ns/v0.2.0",
			"statements": [{"vulnerability": {"name": "CVE-2026-1"}, "status": %q}]}`, status)
		claim := must(signet.NewAttestation("openvex", document))
		clock := clockAt(start.Add(after))
		f.sign(f.ci, signet.SignOptions{Attestation: claim, SignatureRepository: repository, Now: clock})
	}
	f.attestScan(f.ci, badScan, start)
	state("fixed", opts.FallbackSignatureRepository, 0)
	f.passes(trust, opts)
	state("fixed", "", time.Second)
	state("affected", opts.FallbackSignatureRepository, 2*time.Second)
	f.refuses(trust, opts, "CVE-2026-1")
}

func TestADocumentSignedInTheOtherRepositoryDecides(t *testing.T) {
	f := newFixture(t)
	opts := onlyScan
	opts.FallbackSignatureRepository = f.registry.Host + "/signatures"
	f.attestScan(f.ci, cleanScan, time.Now().Add(-time.Minute))
	const sarif = "application/sarif+json"
	plain := registry.Attachment{ArtifactType: sarif, MediaType: sarif, Content: []byte(badScan)}
	manifest := must(must(client().Repository(f.ref)).Attach(f.Context(), f.subject, plain))
	elsewhere := signet.SignOptions{Registry: client(), SignatureRepository: opts.FallbackSignatureRepository}
	must(signet.Sign(f.Context(), f.reference("app@"+manifest.Digest.String()), signerOf(f.ci), elsewhere))
	f.refuses(f.judgingScans(denyCVE), opts, "CVE-2026-1")
}

func TestALintersReportIsNoScan(t *testing.T) {
	f := newFixture(t)
	f.attachScan(f.ci, strings.Replace(cleanScan, "Trivy", "eslint", 1), time.Now())
	f.refuses(f.policy(nil), onlyScan, "does not count as a vulnerability scanner")
	f.refuses(f.judgingScans(denyCVE), onlyScan, "sarifTools")
	f.passes(f.judgingScans(object{"sarifTools": []string{"eslint"}}), onlyScan)
}

func TestWithoutConditionsOneAttestationIsFetchedAndNotJudged(t *testing.T) {
	f := newFixture(t)
	trust := f.extended(object{"attestations": []object{{"type": "vuln"}}})
	requestsToPass := func() int {
		f.registry.ResetRequests()
		f.passes(trust, onlyScan)
		return len(f.requests())
	}
	f.attestScan(f.ci, `{"format": "unknown"}`, time.Now())
	withOne := requestsToPass()
	for i := range 8 {
		f.attestScan(f.ci, `{"format": "unknown"}`, time.Now().Add(-time.Duration(i+1)*time.Minute))
	}
	// On a loaded machine the head start may run out, and a second one be tried beside the first.
	require.LessOrEqual(t, requestsToPass(), withOne+1)
}
