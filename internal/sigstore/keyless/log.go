package keyless

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/secure-systems-lab/go-securesystemslib/dsse"
	protorekor "github.com/sigstore/protobuf-specs/gen/pb-go/rekor/v1"
	"github.com/sigstore/sigstore-go/pkg/bundle"
	"github.com/sigstore/sigstore-go/pkg/root"
	"github.com/sigstore/sigstore-go/pkg/tlog"
	"github.com/sigstore/sigstore-go/pkg/verify"
	"github.com/sigstore/sigstore/pkg/signature"
	"github.com/sigstore/sigstore/pkg/signature/options"
	"github.com/transparency-dev/merkle/proof"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysig"
)

// loggedEntry is a log entry as a bundle has it, with its body read in one of two ways.
type loggedEntry struct {
	*protorekor.TransparencyLogEntry
	parsed *tlog.Entry
	old    *oldIntoto
}

func readEntry(written *protorekor.TransparencyLogEntry) (loggedEntry, error) {
	if old := readOldIntoto(written); old != nil {
		return loggedEntry{TransparencyLogEntry: written, old: old}, nil
	}
	parsed, err := tlog.ParseTransparencyLogEntry(written)
	return loggedEntry{TransparencyLogEntry: written, parsed: parsed}, err
}

func (e loggedEntry) logID() string { return hex.EncodeToString(e.GetLogId().GetKeyId()) }

func (e loggedEntry) hasPromise() bool {
	return len(e.GetInclusionPromise().GetSignedEntryTimestamp()) > 0
}

// time is zero if the entry states none.
func (e loggedEntry) time() time.Time {
	if e.GetIntegratedTime() == 0 {
		return time.Time{}
	}
	return time.Unix(e.GetIntegratedTime(), 0).UTC()
}

// verifyEntries checks each log entry alone, so that a bad one never hides a good one. It gives the first good one.
// The timestamps must be in seen already, since they date the entries that have no signed time.
func (b *Bundle) verifyEntries(trusted *Root, signed Signed, seen *sightings) (*LogEntry, error) {
	if len(b.entries) == 0 {
		return nil, fault.Refusedf("the signature is in no transparency log, which %s requires", trusted.name)
	}
	existedAt := cmp.Or(seen.earliest(), time.Now())
	var first *LogEntry
	var failure error
	for _, entry := range b.entries {
		verified, err := b.verifyEntry(trusted, signed, entry, existedAt)
		if err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		first = cmp.Or(first, verified)
		if !verified.Time.IsZero() {
			seen.times = append(seen.times, verified.Time)
		}
	}
	if first == nil {
		return nil, failure
	}
	return first, nil
}

func (b *Bundle) verifyEntry(trusted *Root, signed Signed, entry loggedEntry, existedAt time.Time) (*LogEntry, error) {
	id := entry.logID()
	log := trusted.material.RekorLogs()[id]
	if log == nil {
		return nil, fault.Refusedf("the signature's transparency log is not one of %s", trusted.name).
			WithDetail("log ID: %s", id)
	}
	var err error
	if entry.old != nil {
		err = entry.verifyOldIntoto(log, signed, b.certificateOf(signed.Key))
	} else {
		err = b.checkEntry(trusted, signed, entry.parsed)
	}
	if mismatch, found := errors.AsType[proof.RootMismatchError](err); found {
		return nil, fault.Refusedf("the transparency log entry does not verify: its proof leads to another root hash").
			WithDetail("by the proof: %x", mismatch.CalculatedRoot).
			WithDetail("expected:     %x", mismatch.ExpectedRoot)
	}
	if err != nil {
		return nil, fault.Refusedf("the transparency log entry does not verify: %w", err)
	}
	// sigstore-go holds only a promise to the log's period, so a withdrawn key could still sign proofs.
	if !entry.hasPromise() && wasWithdrawn(log, existedAt) {
		const reason = "no timestamp shows that the signature was made while %s trusted its log"
		return nil, fault.Refusedf(reason, trusted.name).
			WithDetail("trusted until: %s", log.ValidityPeriodEnd.UTC().Format(time.RFC3339))
	}
	verified := &LogEntry{Log: cmp.Or(log.BaseURL, id), Index: entry.GetLogIndex()}
	switch {
	case entry.hasPromise():
		verified.Time = entry.time()
	case !entry.parsed.IsRekorV2():
		verified.Index = -1 // Rekor v1 signs the time and the index only in its promise
	}
	return verified, nil
}

func wasWithdrawn(log *root.TransparencyLog, at time.Time) bool {
	return !log.ValidityPeriodEnd.IsZero() && at.After(log.ValidityPeriodEnd)
}

// certificateOf gives the bundle's certificate, or nil if there is none for this key.
func (b *Bundle) certificateOf(key crypto.PublicKey) *x509.Certificate {
	if b.Certificate == nil || !keysig.SameKey(key, b.Certificate.PublicKey) {
		return nil
	}
	return b.Certificate
}

func (b *Bundle) checkEntry(trusted *Root, signed Signed, entry *tlog.Entry) error {
	content, err := loggedContent(signed, entry)
	if err != nil {
		return err
	}
	logged := &loggedSignature{entry: entry, content: content, signer: &bundle.PublicKey{}}
	if certificate := b.certificateOf(signed.Key); certificate != nil {
		logged.signer = bundle.NewCertificate(certificate)
	}
	bareKey := root.NewTrustedPublicKeyMaterial(func(string) (root.TimeConstrainedVerifier, error) {
		verifier, err := signature.LoadDefaultVerifier(signed.Key)
		return root.NewExpiringKey(verifier, time.Time{}, time.Time{}), err
	})
	_, err = verify.VerifyTlogEntry(logged, root.TrustedMaterialCollection{trusted.material, bareKey}, 1, false)
	if err != nil && entry.HasInclusionPromise() {
		// sigstore-go passes over an entry with a bad promise, and says only that there are too few.
		return cmp.Or(tlog.VerifySET(entry, trusted.material.RekorLogs()), err)
	}
	return err
}

// loggedSignature presents one entry, and what it must be about, to sigstore-go.
type loggedSignature struct {
	verify.BaseSignedEntity
	entry   *tlog.Entry
	content verify.SignatureContent
	signer  verify.VerificationContent
}

func (l *loggedSignature) TlogEntries() ([]*tlog.Entry, error) { return []*tlog.Entry{l.entry}, nil }

func (l *loggedSignature) SignatureContent() (verify.SignatureContent, error) { return l.content, nil }

func (l *loggedSignature) VerificationContent() (verify.VerificationContent, error) {
	return l.signer, nil
}

// loggedContent is the signature in the form that the entry's log records. Rekor v2
// has only the hash of what was signed, which for an envelope needs no copy of the payload.
func loggedContent(signed Signed, entry *tlog.Entry) (verify.SignatureContent, error) {
	switch {
	case signed.Digest != "":
		sum, err := hex.DecodeString(signed.Digest.Encoded())
		return bundle.NewMessageSignature(sum, signed.Digest.Algorithm().String(), signed.Signature), err
	case entry.IsRekorV2():
		details, err := signature.GetDefaultAlgorithmDetails(signed.Key, options.WithED25519ph())
		if err != nil {
			return nil, err
		}
		return bundle.NewMessageSignature(signed.sum(details.GetHashType()), "", signed.Signature), nil
	case signed.PayloadType != "":
		return &bundle.Envelope{Envelope: &dsse.Envelope{
			PayloadType: signed.PayloadType,
			Payload:     inBase64(signed.Payload),
			Signatures:  []dsse.Signature{{Sig: inBase64(signed.Signature)}},
		}}, nil
	}
	_, algorithm, _ := entry.GetHashedRekordDigest()
	hash, isKnown := hashes[algorithm]
	if !isKnown {
		return nil, errors.New("it does not record the hash of a message")
	}
	return bundle.NewMessageSignature(signed.sum(hash), algorithm, signed.Signature), nil
}

var hashes = map[string]crypto.Hash{"sha256": crypto.SHA256, "sha384": crypto.SHA384, "sha512": crypto.SHA512}

// sum hashes the message that was signed: for DSSE, its pre-authentication encoding.
func (s Signed) sum(hash crypto.Hash) []byte {
	hasher := hash.New()
	if s.PayloadType != "" {
		fmt.Fprintf(hasher, "DSSEv1 %d %s %d ", len(s.PayloadType), s.PayloadType, len(s.Payload))
	}
	hasher.Write(s.Payload)
	return hasher.Sum(nil)
}

// inBase64 makes one copy, where EncodeToString makes two.
func inBase64(data []byte) string {
	var encoded strings.Builder
	encoded.Grow(base64.StdEncoding.EncodedLen(len(data)))
	encoder := base64.NewEncoder(base64.StdEncoding, &encoded)
	_, _ = encoder.Write(data) // a Builder takes all
	_ = encoder.Close()
	return encoded.String()
}
