package policy

import (
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/base/duration"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/x509chain"
)

// This file validates what version signet/1 adds to a statement.

const (
	maxSigners      = 256
	maxAttestations = 64
)

func (b *builder) addExtendedTrust(s *Statement, d statementDocument) (err error) {
	leave, err := b.enter(d.sigstore)
	if err != nil {
		return err
	}
	defer leave()
	s.signatures, err = b.requirement(d.trustDocument, s.stores)
	if err != nil {
		return err
	}
	s.signatures.MaxAge, err = b.age(d.maxAge)
	if err != nil {
		return err
	}
	s.signatures.Metadata = map[string]string{}
	for _, required := range d.metadata {
		s.signatures.Metadata[required.name] = required.value.text
	}
	if len(d.attestations) > maxAttestations {
		return b.errorf(d.line, "it requires more than the limit of %d attestations", maxAttestations)
	}
	for _, a := range d.attestations {
		requirement, err := b.attestation(s, a)
		if err != nil {
			return err
		}
		s.attestations = append(s.attestations, requirement)
	}
	return nil
}

func (b *builder) attestation(s *Statement, d attestationDocument) (Requirement, error) {
	r, err := b.attestationSigners(s, d)
	if err != nil {
		return r, err
	}
	r.PredicateType, err = attestation.PredicateType(d.predicateType.text)
	if err != nil {
		return r, b.errorf(d.predicateType.line, "%w", err)
	}
	if err := b.addConditions(s, &r, d); err != nil {
		return r, err
	}
	r.MaxAge, err = b.age(d.maxAge)
	return r, err
}

// attestationSigners are those that d names, or else those of the statement.
func (b *builder) attestationSigners(s *Statement, d attestationDocument) (Requirement, error) {
	if d.isEmpty() {
		return b.withThreshold(s.signatures.Signers, d.threshold)
	}
	stores, err := b.signerStores(d.stores, s.stores)
	if err != nil {
		return Requirement{}, err
	}
	leave, err := b.enter(d.sigstore)
	if err != nil {
		return Requirement{}, err
	}
	defer leave()
	return b.requirement(d.trustDocument, stores)
}

// requirement builds the signers of d, whose own trustStores have been read into stores.
func (b *builder) requirement(d trustDocument, stores storesByType) (Requirement, error) {
	switch {
	case len(d.signers) == 0:
		signer, err := b.signer(d.signerDocument, stores)
		if err != nil {
			return Requirement{}, err
		}
		return b.withThreshold([]*Signer{signer}, d.threshold)
	case len(d.identities)+len(d.keys) > 0:
		return Requirement{}, b.errorf(d.line, `"signers" cannot stand beside "trustedIdentities" or "publicKeys"`).
			WithHint("move those into a signer of their own")
	case len(d.sigstore.rules) > 0:
		return Requirement{}, b.errorf(d.line, `"signers" cannot stand beside "keyless"`).
			WithHint("move that into a signer of its own")
	case len(d.signers) > maxSigners:
		return Requirement{}, b.errorf(d.line, "it has more than the limit of %d signers", maxSigners)
	}
	var signers []*Signer
	for _, named := range d.signers {
		taken := slices.ContainsFunc(signers, func(s *Signer) bool { return s.name == named.name.text })
		if named.name.text == "" || taken {
			return Requirement{}, b.errorf(named.line, "each signer needs a name of its own")
		}
		signer, err := b.namedSigner(named, stores)
		if err != nil {
			return Requirement{}, err
		}
		b.warnOfOverlap(named.line, signer, signers, d.threshold)
		signers = append(signers, signer)
	}
	return b.withThreshold(signers, d.threshold)
}

func (b *builder) namedSigner(d signerDocument, inherited storesByType) (*Signer, error) {
	stores, err := b.signerStores(d.stores, inherited)
	if err != nil {
		return nil, err
	}
	leave, err := b.enter(d.sigstore)
	if err != nil {
		return nil, err
	}
	defer leave()
	return b.signer(d, stores)
}

func (b *builder) warnOfOverlap(line int, signer *Signer, earlier []*Signer, threshold *intValue) {
	if threshold == nil || threshold.value < 2 {
		return
	}
	for _, other := range earlier {
		if signer.identities.overlap(other.identities) {
			b.warnf(line, "one identity can match both %q and %q, so one party with two keys may count twice",
				other.name, signer.name)
		}
		if sharesPattern(keyless.TrustOf(signer).Rules, keyless.TrustOf(other).Rules) {
			b.warnf(line, "the keyless subjects of %q and %q overlap, so one workflow at two refs may count twice",
				other.name, signer.name)
		}
	}
}

func (b *builder) withThreshold(signers []*Signer, threshold *intValue) (Requirement, error) {
	if threshold == nil {
		return Requirement{Signers: signers, Threshold: 1}, nil
	}
	if threshold.value < 1 || threshold.value > len(signers) {
		return Requirement{}, b.errorf(threshold.line,
			"the threshold %d is not between 1 and the number of signers, %d", threshold.value, len(signers)).
			WithHint(`a threshold counts the entries of "signers", not identities or keys`)
	}
	return Requirement{Signers: signers, Threshold: threshold.value}, nil
}

func (b *builder) signerStores(own []stringValue, inherited storesByType) (storesByType, error) {
	if len(own) == 0 {
		return inherited, nil
	}
	stores, err := b.readStores(own)
	if err == nil && stores[TSA] != nil {
		err = b.errorf(own[0].line, "a tsa store belongs in the statement's own trustStores")
	}
	return stores, err
}

func (b *builder) signer(d signerDocument, stores storesByType) (*Signer, error) {
	s := &Signer{name: d.name.text, statement: b.statement, extended: true}
	var err error
	s.keys, err = b.publicKeys(d.keys)
	if err != nil {
		return nil, err
	}
	s.identities, err = b.identities(d.identities, b.appendExtendedIdentity)
	if err != nil {
		return nil, err
	}
	sigstore, err := b.sigstoreTrust(d.sigstore)
	if err != nil {
		return nil, err
	}
	sigstore.TakesCertificates = true
	s.sigstoreHolder = keyless.Hold(sigstore)
	switch {
	case len(d.identities)+len(d.keys)+len(sigstore.Rules) == 0:
		return nil, b.errorf(d.line, "it trusts nobody").
			WithHint(`add "trustedIdentities" with "trustStores", or "publicKeys", or "keyless"`)
	case len(d.identities) == 0:
		if slices.ContainsFunc(d.stores, namesSignerStore) {
			b.warnf(d.line, "without trustedIdentities, no certificate from these trust stores is trusted")
		}
	case stores[CA] == nil && stores[SigningAuthority] == nil:
		return nil, b.errorf(d.line, "it has trusted identities but no ca or signingAuthority store").
			WithHint(`add "trustStores": ["ca:NAME"]`)
	default:
		s.stores = stores
	}
	return s, nil
}

func namesSignerStore(value stringValue) bool {
	name, _ := parseStoreName(value.text)
	return name.kind != TSA
}

// appendExtendedIdentity applies the rules of signet/1: it takes every kind of identity
// that Signet knows, and asks for no attribute in particular.
func (b *builder) appendExtendedIdentity(
	earlier []x509chain.Identity,
	value stringValue,
) ([]x509chain.Identity, error) {
	identity, err := x509chain.ParseIdentity(value.text)
	switch {
	case err == nil:
		return append(earlier, identity), nil
	case isPluginIdentity(value.text, err):
		b.warnf(value.line, "identity %q is left to a verification plugin", value.text)
		return earlier, nil
	}
	return earlier, err
}

func (b *builder) age(written *stringValue) (time.Duration, error) {
	if written == nil {
		return 0, nil
	}
	age, err := duration.Parse(written.text)
	if err != nil || age == 0 {
		return 0, b.errorf(written.line, "the age %q is not a duration such as 24h or 30d", written.text)
	}
	return age, nil
}
