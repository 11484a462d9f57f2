// Package envelope is the one signature type of the Notary Project and the
// checks that hold for every encoding of it. The encodings are sub-packages.
// Nothing here touches the network or a file, and nothing decides trust.
package envelope

import (
	"crypto/x509"
	"encoding/json"
	"time"
)

// Scheme says who vouches for the signing time.
type Scheme string

// The signing schemes of the Notary Project.
const (
	// X509 leaves it to a timestamp authority, or to nobody.
	X509 Scheme = "notary.x509"
	// SigningAuthority makes the signer's own signing time authentic.
	SigningAuthority Scheme = "notary.x509.signingAuthority"
)

// Signature is a payload, its metadata and the signature bytes.
type Signature struct {
	Payload   []byte
	Signed    Signed
	Unsigned  Unsigned
	Algorithm Algorithm
	Bytes     []byte
}

// Signed is the metadata that the signature covers.
type Signed struct {
	ContentType string
	Scheme      Scheme
	SigningTime time.Time
	// Expiry is zero if the signature does not expire.
	Expiry time.Time
	// Plugin names the plugin that has to take part in verification, if any.
	Plugin           string
	PluginMinVersion string
	Extended         []Attribute
}

// Attribute is one named item of signed metadata.
type Attribute struct {
	Name string
	// Critical means that a verifier must understand the attribute or refuse.
	Critical bool
	// Value is JSON, whatever the encoding.
	Value json.RawMessage
}

// Unsigned is the metadata that anyone who holds the envelope can change.
type Unsigned struct {
	// Chain runs from the signing certificate to its root.
	Chain []*x509.Certificate
	// Timestamp is an RFC 3161 token over the signature bytes, or nil.
	Timestamp []byte
	Agent     string
}

// Unverified is what an envelope claims. It is for showing, never for deciding.
type Unverified struct{ Claimed Signature }

// Verified is a signature that its own certificate's key made, under a chain
// that keeps the rules. Whether that chain is trusted is the caller's question.
type Verified struct{ signature Signature }

// Signature returns the checked content.
func (v *Verified) Signature() Signature { return v.signature }
