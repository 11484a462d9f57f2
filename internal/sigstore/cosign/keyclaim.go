package cosign

import (
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"

	"github.com/signet-oci/signet/internal/base/strictjson"
)

// keyMaterial is what a bundle says of a bare key. All of it is unsigned.
type keyMaterial struct {
	Material struct {
		PublicKey keyHint `json:"publicKey"`
		Entries   []struct {
			Body []byte `json:"canonicalizedBody"`
		} `json:"tlogEntries"`
	} `json:"verificationMaterial"`
}

// loggedKeys are the places of the key, as PEM, in Rekor v1's entries of the kinds hashedrekord and dsse.
type loggedKeys struct {
	Spec struct {
		Signature struct {
			PublicKey struct {
				Content []byte `json:"content"`
			} `json:"publicKey"`
		} `json:"signature"`
		Signatures []struct {
			Verifier []byte `json:"verifier"`
		} `json:"signatures"`
	} `json:"spec"`
}

// HintedFingerprint is the SHA-256 that a bundle gives for its bare key, or nil. Nothing vouches for it.
func (s Signature) HintedFingerprint() []byte {
	bundle, _ := strictjson.Decode[keyMaterial](s.bundle) // a layer has none
	fingerprint, err := base64.StdEncoding.DecodeString(bundle.Material.PublicKey.Hint)
	if err != nil || len(fingerprint) != sha256.Size {
		return nil
	}
	return fingerprint
}

// LoggedKey is the bare key that the signature's first log entry names, or nil. Nothing vouches for it.
func (s Signature) LoggedKey() crypto.PublicKey {
	entry, err := strictjson.Decode[loggedKeys](s.firstEntryBody())
	if err != nil {
		return nil
	}
	written := entry.Spec.Signature.PublicKey.Content
	if len(entry.Spec.Signatures) > 0 {
		written = entry.Spec.Signatures[0].Verifier
	}
	block, _ := pem.Decode(written)
	if block == nil {
		return nil
	}
	key, err := x509.ParsePKIXPublicKey(block.Bytes)
	if err != nil {
		return nil
	}
	return key
}

func (s Signature) firstEntryBody() []byte {
	if promise, err := parsePromise(s.logEntry); err == nil {
		return promise.Body
	}
	bundle, err := strictjson.Decode[keyMaterial](s.bundle)
	if err != nil || len(bundle.Material.Entries) == 0 {
		return nil
	}
	return bundle.Material.Entries[0].Body
}
