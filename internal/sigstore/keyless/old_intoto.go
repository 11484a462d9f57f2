package keyless

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"

	protorekor "github.com/sigstore/protobuf-specs/gen/pb-go/rekor/v1"
	"github.com/sigstore/rekor/pkg/generated/models"
	rekorverify "github.com/sigstore/rekor/pkg/verify"
	"github.com/sigstore/sigstore-go/pkg/root"
	"github.com/sigstore/sigstore/pkg/cryptoutils"
	"github.com/sigstore/sigstore/pkg/signature"

	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/internal/keys/keysig"
)

// oldIntoto is the body of an entry of type intoto 0.0.1, as older releases of cosign wrote
// under an .att tag. sigstore-go does not read it, and Rekor's own package for it would put
// a profiler on http.DefaultServeMux. It records a key and a payload, but no signature.
type oldIntoto struct {
	Kind    string `json:"kind"`
	Version string `json:"apiVersion"`
	Spec    struct {
		Signer  []byte `json:"publicKey"`
		Content struct {
			PayloadHash struct {
				Value string `json:"value"`
			} `json:"payloadHash"`
		} `json:"content"`
	} `json:"spec"`
}

// readOldIntoto gives nil for an entry of any other type.
func readOldIntoto(entry *protorekor.TransparencyLogEntry) *oldIntoto {
	body, err := strictjson.Decode[oldIntoto](entry.GetCanonicalizedBody())
	if err != nil || body.Kind != "intoto" || body.Version != "0.0.1" {
		return nil
	}
	return &body
}

// verifyOldIntoto requires the log's promise that this key signed this payload, which Rekor checked on entry.
// If the key has a certificate, the entry must have that one: it is what those who watch the log look for.
func (e loggedEntry) verifyOldIntoto(log *root.TransparencyLog, signed Signed, certificate *x509.Certificate) error {
	if err := e.verifyPromise(log); err != nil {
		return err
	}
	sum := sha256.Sum256(signed.Payload)
	if signed.PayloadType == "" || e.old.Spec.Content.PayloadHash.Value != hex.EncodeToString(sum[:]) {
		return errors.New("it is about another payload")
	}
	key, _ := cryptoutils.UnmarshalPEMToPublicKey(e.old.Spec.Signer)
	var logged *x509.Certificate
	if certificates, _ := cryptoutils.UnmarshalCertificatesFromPEM(e.old.Spec.Signer); len(certificates) > 0 {
		logged = certificates[0]
		key = logged.PublicKey
	}
	if !keysig.SameKey(signed.Key, key) {
		return errors.New("it is about another key")
	}
	if certificate != nil && !certificate.Equal(logged) {
		return errors.New("it is about another certificate")
	}
	return nil
}

func (e loggedEntry) verifyPromise(log *root.TransparencyLog) error {
	switch {
	case !e.hasPromise():
		return errors.New("it has no promise from the log")
	case wasWithdrawn(log, e.time()) || e.time().Before(log.ValidityPeriodStart):
		return errors.New("the trusted root does not trust the log's key for the entry's time")
	}
	verifier, err := signature.LoadVerifier(log.PublicKey, log.SignatureHashFunc)
	if err != nil {
		return err
	}
	promise := e.GetInclusionPromise().GetSignedEntryTimestamp()
	promised := &models.LogEntryAnon{
		Body:           base64.StdEncoding.EncodeToString(e.GetCanonicalizedBody()),
		IntegratedTime: new(e.GetIntegratedTime()),
		LogIndex:       new(e.GetLogIndex()),
		LogID:          new(e.logID()),
		Verification:   &models.LogEntryAnonVerification{SignedEntryTimestamp: promise},
	}
	if err := rekorverify.VerifySignedEntryTimestamp(context.Background(), promised, verifier); err != nil {
		return fmt.Errorf("the log's promise does not verify: %w", err)
	}
	return nil
}
