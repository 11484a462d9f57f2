package policy

import (
	"crypto/x509"
	"fmt"
	"strings"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/x509chain"
)

// directName is the name of the statement that New makes.
const directName = "direct"

// Trust is what New needs in place of a policy file and its stores.
type Trust struct {
	// CAs are the roots of the signers' certificates. There must be at least one.
	CAs *x509chain.Anchors
	// TSAs are the roots of timestamp authorities. With any, a timestamp is required.
	TSAs *x509chain.Anchors
	// Identities are distinguished names or identities of any kind that
	// x509chain.ParseIdentity reads, or "*" alone. There must be at least one.
	Identities []string
}

// New makes a policy of one strict statement that applies to every repository and blob.
func New(trust Trust) (*Policy, error) {
	if len(trust.CAs.Certificates()) == 0 {
		return nil, fault.Invalidf("no trusted CA was given").WithHint("pass the root certificate with --ca FILE")
	}
	ids, err := directIdentities(trust.Identities)
	if err != nil {
		return nil, err
	}
	s := &Statement{name: directName, scopes: []string{wildcard}, rules: verification{level: levelStrict}, identities: ids}
	s.stores = map[StoreType]func() (*x509chain.Anchors, error){}
	stores := map[storeName]store{{kind: CA}: {anchors: trust.CAs}}
	if len(trust.TSAs.Certificates()) > 0 {
		stores[storeName{kind: TSA}] = store{anchors: trust.TSAs}
	}
	for name, content := range stores {
		s.stores[name.kind] = merged(content)
	}
	return &Policy{
		statements:  []*Statement{s},
		byName:      map[string]*Statement{s.name: s},
		global:      s,
		fingerprint: fingerprint(anything, fmt.Appendf(nil, "%q", ids.written), stores),
	}, nil
}

func directIdentities(given []string) (identities, error) {
	ids := identities{direct: true}
	if len(given) == 0 {
		return ids, fault.Invalidf("no trusted identity was given").
			WithHint("pass the signer's subject with --identity DN, or '*' for anyone whom the CA certifies")
	}
	for _, s := range given {
		if s == wildcard {
			ids.anyone, ids.written = true, []string{wildcard}
			return ids, checkWildcard(len(given))
		}
		if prefix, _, found := strings.Cut(s, ":"); !found || strings.Contains(prefix, "=") {
			s = subjectLine(s)
		}
		identity, err := x509chain.ParseIdentity(s)
		if err != nil {
			return ids, err
		}
		ids.written, ids.native = append(ids.written, s), append(ids.native, identity)
	}
	return ids, nil
}

func refuseDirect(leaf *x509.Certificate) error {
	subject := x509chain.Subject(leaf)
	err := fault.Refusedf("the signer is not a trusted identity").WithDetail("signed by: %s", subject)
	for _, uri := range leaf.URIs {
		err = err.WithDetail("%s: %s", x509chain.URIIdentity, uri)
	}
	for _, address := range leaf.EmailAddresses {
		err = err.WithDetail("%s: %s", x509chain.EmailIdentity, address)
	}
	if _, cause := x509chain.ParseIdentity(subjectLine(subject)); cause != nil {
		subject = string(x509chain.ThumbprintIdentity) + ": " + x509chain.Thumbprint(leaf)
	}
	return err.WithHint("to trust it, add --identity '%s'", strings.ReplaceAll(subject, "'", `'\''`))
}
