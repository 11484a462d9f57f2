package signet_test

import (
	"bytes"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/envelope/dsse"
	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/internal/testkit/pki"
	st "github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
)

const (
	trivysRun = `{"version": "2.1.0", "runs": [{"tool": {"driver": {"name": "Trivy"}}, `
	cleanScan = trivysRun + `"results": []}]}`
	badScan   = trivysRun + `"results": [{"ruleId": "CVE-2026-1"}]}]}`
)

var (
	onlyScan = signet.VerifyOptions{Attestations: []string{"vuln"}, AttestationsOnly: true, KeepPredicates: true}
	denyCVE  = object{"deny": []string{"CVE-2026-1"}}
)

func (f *fixture) judgingScans(conditions object) *policy.Policy {
	return f.extended(object{"attestations": []object{{"type": "vuln", "vulnerabilities": conditions}}})
}

func clockAt(when time.Time) func() time.Time { return func() time.Time { return when } }

func (f *fixture) attestScan(signer *pki.Entity, scan string, when time.Time) {
	claim := must(signet.NewAttestation("vuln", []byte(scan)))
	f.sign(signer, signet.SignOptions{Attestation: claim, Now: clockAt(when)})
}

// attachScan attaches a plain referrer, and signs it unless signer is nil.
func (f *fixture) attachScan(signer *pki.Entity, scan string, when time.Time) {
	const sarif = "application/sarif+json"
	plain := registry.Attachment{ArtifactType: sarif, MediaType: "application/json", Content: []byte(scan)}
	manifest := must(must(client().Repository(f.ref)).Attach(f.Context(), f.subject, plain))
	if signer != nil {
		opts := signet.SignOptions{Registry: client(), Now: clockAt(when)}
		must(signet.Sign(f.Context(), f.reference("app@"+manifest.Digest.String()), signerOf(signer), opts))
	}
}

func TestTheNewestAttestationDecides(t *testing.T) {
	f := newFixture(t)
	trust := f.judgingScans(denyCVE)
	start := time.Now().Add(-time.Minute)
	f.attestScan(f.ci, cleanScan, start)
	f.attestScan(f.root.Leaf("stranger"), badScan, start.Add(9*time.Second))
	f.passes(trust, onlyScan)
	f.attestScan(f.ci, badScan, start.Add(2*time.Second))
	f.attestScan(f.ci, cleanScan, start.Add(time.Second))
	f.refuses(trust, onlyScan, "CVE-2026-1")
	f.attestScan(f.ci, cleanScan, start.Add(2*time.Second))
	f.refuses(trust, onlyScan, "CVE-2026-1") // a tie

	const newest = `{"matches": []}`
	f.attestScan(f.ci, newest, start.Add(3*time.Second))
	var predicates []string
	for _, signature := range f.passes(trust, onlyScan).Signatures {
		if signature.Verified != nil {
			predicates = append(predicates, string(signature.Verified.Predicate))
		}
	}
	require.Equal(t, []string{newest}, predicates)

	few := onlyScan
	few.MaxSignatures = 5
	f.cannotTell(trust, few)

	f.attestScan(f.ci, cleanScan, start.Add(time.Hour)) // a time in the future outranks nothing
	f.attestScan(f.ci, badScan, start.Add(4*time.Second))
	f.refuses(trust, onlyScan, "CVE-2026-1")
}

func TestAnOlderAttestationDoesNotComeBackWhenTheNewestExpires(t *testing.T) {
	f := newFixture(t)
	trust := f.judgingScans(denyCVE)
	start := time.Now().Add(-time.Minute)
	attestExpired := func(signer *pki.Entity) {
		claim := must(signet.NewAttestation("vuln", []byte(badScan)))
		signed := start.Add(time.Second)
		f.sign(signer, signet.SignOptions{Attestation: claim, Now: clockAt(signed), Expiry: time.Second})
	}
	f.attestScan(f.ci, cleanScan, start)
	attestExpired(f.root.Leaf("stranger"))
	f.passes(trust, onlyScan)
	attestExpired(f.ci)
	f.refuses(trust, onlyScan, "expired")
	f.attestScan(f.ci, cleanScan, start.Add(2*time.Second))
	f.passes(trust, onlyScan)

	aged := f.extended(object{"attestations": []object{{"type": "vuln", "vulnerabilities": denyCVE, "maxAge": "1d"}}})
	f.passes(aged, onlyScan)
	f.attestScan(f.ci, badScan, start.Add(time.Hour))
	f.refuses(aged, onlyScan, "in the future")
}

func TestTheNewestKeylessAttestationDecides(t *testing.T) {
	f := newSigstoreFixture(t)
	trust := f.trusting(object{"attestations": []object{{"type": "vuln", "vulnerabilities": denyCVE}}})
	attest := func(scan string, hoursAgo time.Duration) {
		statement := st.Statement(f.subject.Digest.String(), attestation.Vulnerabilities, scan)
		f.attachSigstoreBundle(f.sigstore.DSSEBundle(statement, st.At(time.Now().Add(-hoursAgo*time.Hour))))
	}
	attest(badScan, 2)
	attest(cleanScan, 3)
	f.refuses(trust, onlyScan, "CVE-2026-1")
	attest(cleanScan, 1)
	f.passes(trust, onlyScan)
}

func TestNoNewestOutranksAnAttestationWithoutATime(t *testing.T) {
	f := newFixture(t)
	keys := []string{string(f.ci.PublicKeyPEM())}
	trust := f.extended(object{
		"publicKeys": keys, "attestations": []object{{"type": "vuln", "vulnerabilities": denyCVE}},
	})
	f.attestScan(f.ci, cleanScan, time.Now())
	f.passes(trust, onlyScan)
	statement := st.Statement(f.subject.Digest.String(), attestation.Vulnerabilities, badScan)
	signed := signedEnvelope(f.ci, inToto, string(statement), dsse.SignOptions{})
	f.attachAs(cosign.BundleMediaType, cosign.BundleMediaType, bundle(signed, ""), nil)
	f.refuses(trust, onlyScan, "CVE-2026-1")
}

func TestOnlyWhatFollowsTheNewestFailureFillsAThreshold(t *testing.T) {
	f := newFixture(t)
	qa := f.root.Leaf("qa")
	trust := f.extended(object{"attestations": []object{{
		"type": "vuln", "vulnerabilities": denyCVE,
		"threshold": 2, "signers": []object{named("ci", f.ci.Identity()), named("qa", qa.Identity())},
	}}})
	start := time.Now().Add(-time.Minute)
	f.attestScan(qa, cleanScan, start)
	f.attestScan(f.ci, cleanScan, start.Add(2*time.Second))
	f.passes(trust, onlyScan)
	f.attestScan(qa, badScan, start.Add(time.Second))
	f.refuses(trust, onlyScan, "only 1 of the 2")
}

func TestTheNewestAttestationInEitherRepositoryDecides(t *testing.T) {
	f := newFixture(t)
	opts := onlyScan
	opts.FallbackSignatureRepository = f.registry.Host + "/signatures"
	elsewhere := signet.SignOptions{SignatureRepository: opts.FallbackSignatureRepository}
	f.attestScan(f.ci, cleanScan, time.Now().Add(-time.Minute))
	f.passes(f.judgingScans(denyCVE), opts)
	elsewhere.Attestation = must(signet.NewAttestation("vuln", []byte(badScan)))
	f.sign(f.ci, elsewhere)
	f.refuses(f.judgingScans(denyCVE), opts, "CVE-2026-1")
}

func TestAFalseListingHidesNoNewerAttestation(t *testing.T) {
	var rewriter testregistry.Rewriter
	f := newFixture(t, rewriter.Option())
	f.attestScan(f.ci, badScan, time.Now())
	f.attestScan(f.ci, cleanScan, time.Now().Add(-time.Minute))
	for _, replace := range []func(body []byte) []byte{
		func(body []byte) []byte { return bytes.Replace(body, []byte(inToto), []byte("text/plain"), 1) },
		func(body []byte) []byte { return bytes.ReplaceAll(body, []byte(inToto), []byte("text/plain")) },
		func(body []byte) []byte { return bytes.ReplaceAll(body, []byte("vuln/v1"), []byte("other/v1")) },
	} {
		rewriter.Set(func(reply *testregistry.Reply) {
			if reply.Route == "referrers" {
				reply.Body = replace(reply.Body)
			}
		})
		f.refuses(f.judgingScans(denyCVE), onlyScan, "CVE-2026-1")
	}
}

func TestAMissingAttestationLeavesTheVerdictOpen(t *testing.T) {
	var losesNextBlob atomic.Bool
	f := newFixture(t, testregistry.Middleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
			if strings.Contains(req.URL.Path, "/blobs/") && losesNextBlob.Swap(false) {
				testregistry.Fail(w, http.StatusNotFound, "BLOB_UNKNOWN", "gone")
				return
			}
			next.ServeHTTP(w, req)
		})
	}))
	padded := cleanScan[:len(cleanScan)-1] + `, "note": "` + strings.Repeat("x", 1<<17) + `"}` // too large to embed
	f.attestScan(f.ci, padded, time.Now())
	f.attestScan(f.ci, padded, time.Now().Add(-time.Minute))
	f.attachAs(inToto, "text/plain", []byte("no envelope at all"), nil)
	f.passes(f.judgingScans(denyCVE), onlyScan)
	losesNextBlob.Store(true)
	f.cannotTell(f.judgingScans(denyCVE), onlyScan)
}

func TestASignedReferrerServesAsAnAttestation(t *testing.T) {
	f := newFixture(t)
	judging := f.judgingScans(denyCVE)
	start := time.Now().Add(-time.Minute)
	f.attachScan(nil, cleanScan+" ", start)
	f.refuses(judging, onlyScan, "attached, but not signed")
	f.attachScan(f.root.Leaf("stranger"), cleanScan+"  ", start)
	f.refuses(judging, onlyScan, "not a trusted identity")
	f.refuses(f.policy(nil), onlyScan, "not a trusted identity")
	f.attachScan(f.ci, cleanScan, start)
	f.passes(judging, onlyScan)
	f.passes(f.policy(nil), onlyScan)
	f.refuses(judging, onlySBOM, "no attestation of type")
	f.refuses(judging, none, "not signed")

	f.attestScan(f.ci, cleanScan, start.Add(time.Second))
	f.attachScan(f.ci, badScan, start.Add(2*time.Second))
	f.refuses(judging, onlyScan, "CVE-2026-1")
}

func TestConditionsBoundACachedPass(t *testing.T) {
	f := newFixture(t)
	until := time.Now().Add(time.Minute).Truncate(time.Second)
	f.attestScan(f.ci, badScan, time.Now())
	ignore := []object{{"id": "CVE-2026-1", "until": until.Format(time.RFC3339)}}
	result := f.passes(f.judgingScans(object{"denySeverity": "low", "ignore": ignore}), onlyScan)
	require.WithinDuration(t, until, result.GoodUntil, 0)

	provenance := must(signet.NewAttestation("slsaprovenance", []byte(`{"builder": {"id": "ci"}}`)))
	f.sign(f.ci, signet.SignOptions{Attestation: provenance})
	trust := f.policy(nil)
	opts := signet.VerifyOptions{AttestationsOnly: true, Cache: signet.NewCache(signet.CacheOptions{})}
	opts.Provenance.Builder = "ci"
	f.passes(trust, opts)
	opts.Provenance.Builder = "laptop"
	f.refuses(trust, opts, "another builder")
}
