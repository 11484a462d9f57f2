package policy

import (
	"crypto"
	"crypto/x509"
	"fmt"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/x509chain"
)

// directName is the name of the statement that New makes.
const directName = "direct"

// Trust is what New needs in place of a policy file and its stores.
type Trust struct {
	// CAs are the roots of the signers' certificates. They go with Identities.
	CAs *x509chain.Anchors
	// TSAs are the roots of timestamp authorities. With any, a timestamp is required.
	TSAs *x509chain.Anchors
	// Identities are distinguished names or identities of any kind that
	// x509chain.ParseIdentity reads, or "*" alone.
	Identities []string
	// Keys are trusted without any certificate, as cosign's are.
	Keys []crypto.PublicKey
	// Keyless are identities that sign through Sigstore. The trusted root is a choice of whoever verifies.
	Keyless []KeylessIdentity
	// RequireTransparencyLog also holds what Keys and Identities sign to a log of the trusted root.
	RequireTransparencyLog bool
}

// New makes a policy of one strict statement that applies to every repository and blob.
func New(trust Trust) (*Policy, error) {
	signer := &Signer{statement: directName, keys: slices.Clone(trust.Keys), stores: storesByType{}}
	stores := map[storeName]store{}
	namesCertificates := len(trust.Identities) > 0 || len(trust.CAs.Certificates()) > 0
	if namesCertificates || len(trust.Keys)+len(trust.Keyless) == 0 {
		if len(trust.CAs.Certificates()) == 0 {
			return nil, fault.Invalidf("no trusted CA was given").WithRemedy(remedy.GiveCA)
		}
		identities, err := directIdentities(trust.Identities)
		if err != nil {
			return nil, err
		}
		signer.identities = identities
		stores[storeName{kind: CA}] = store{anchors: trust.CAs}
	}
	if len(trust.TSAs.Certificates()) > 0 {
		stores[storeName{kind: TSA}] = store{anchors: trust.TSAs}
	}
	for name, content := range stores {
		signer.stores[name.kind] = merged(content)
	}
	rules, err := directRules(trust.Keyless)
	if err != nil {
		return nil, err
	}
	sigstore := keyless.Trust{Rules: rules, RequiresLog: trust.RequireTransparencyLog, ByFlags: true}
	sigstore.TakesCertificates = true
	signer.sigstoreHolder = keyless.Hold(sigstore)
	content := [][]byte{
		fmt.Appendf(nil, "%q", signer.identities.written),
		fmt.Appendf(nil, "%q %t", trust.Keyless, trust.RequireTransparencyLog),
	}
	for _, key := range trust.Keys {
		if _, err := keysig.NewKey(key); err != nil {
			return nil, err
		}
		der, _ := x509.MarshalPKIXPublicKey(key) // NewKey admits only what can be written
		content = append(content, der)
	}
	s := &Statement{
		name:       directName,
		scopes:     []string{wildcard},
		rules:      verification{level: levelStrict},
		stores:     signer.stores,
		signatures: Requirement{Signers: []*Signer{signer}, Threshold: 1},
	}
	return &Policy{
		statements:  []*Statement{s},
		byName:      map[string]*Statement{s.name: s},
		global:      s,
		fingerprint: fingerprint(anyTarget, content, stores),
	}, nil
}

func directIdentities(given []string) (identities, error) {
	ids := identities{direct: true}
	if len(given) == 0 {
		return ids, fault.Invalidf("no trusted identity was given").
			WithRemedy(remedy.GiveIdentity)
	}
	for _, s := range given {
		if s == wildcard {
			ids.anyone = true
			ids.written = []string{wildcard}
			return ids, checkWildcard(len(given))
		}
		prefix, _, hasPrefix := strings.Cut(s, ":")
		isBareSubject := !hasPrefix || strings.Contains(prefix, "=")
		if isBareSubject {
			s = subjectLine(s)
		}
		identity, err := x509chain.ParseIdentity(s)
		if err != nil {
			return ids, err
		}
		ids.written = append(ids.written, s)
		ids.builtIn = append(ids.builtIn, identity)
	}
	return ids, nil
}

// refuseDirect is the refusal of CheckIdentity for a policy that New made.
func refuseDirect(leaf *x509.Certificate) error {
	subject := x509chain.Subject(leaf)
	err := fault.Refusedf("the signer is not a trusted identity").WithDetail("signed by: %s", subject)
	err = withAltNames(err, leaf)
	if _, cause := x509chain.ParseIdentity(subjectLine(subject)); cause != nil {
		subject = string(x509chain.ThumbprintIdentity) + ": " + x509chain.Thumbprint(leaf)
	}
	return err.WithRemedy(remedy.TrustIdentity{Identity: subject})
}
