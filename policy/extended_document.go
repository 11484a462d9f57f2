package policy

import "strconv"

// This file reads the members that only version signet/1 has.

var extendedMembers = []string{"revoked", "publicKeys", "signers", "threshold", "requiredMetadata", "maxSignatureAge", "attestations"}

// trustDocument says who may sign: either one unnamed signer, or named ones.
type trustDocument struct {
	signerDocument
	signers   []signerDocument
	threshold *number
}

func (d trustDocument) isEmpty() bool {
	return len(d.stores)+len(d.identities)+len(d.keys)+len(d.signers) == 0
}

type signerDocument struct {
	line                     int
	name                     word
	stores, identities, keys []word
}

type attestationDocument struct {
	trustDocument
	predicateType word
	maxAge        *word
}

type number struct{ value, line int }

type revokedDocument struct{ artifacts, certificates []word }

func (d *decoder) extendStatement(s *statementDocument, o *object, t target) {
	s.keys = d.words(o.take("publicKeys"))
	s.maxAge = d.optionalWord(o.take("maxSignatureAge"))
	for _, member := range d.object(o.take("requiredMetadata"), `"requiredMetadata"`).members {
		if member.isNull() {
			d.fail(d.source.errorf(member.line, "the required metadata %q has no value", member.name))
		}
		s.metadata = append(s.metadata, pair{member.name, d.word(member)})
	}
	if t == blobs {
		return // a file comes with one signature, and nothing is attached to it
	}
	d.namedSigners(&s.trustDocument, o)
	for _, n := range d.list(o.take("attestations")) {
		attestation := d.object(n, "an attestation")
		a := attestationDocument{predicateType: d.word(attestation.take("type")), maxAge: d.optionalWord(attestation.take("maxAge"))}
		before := len(attestation.members)
		a.signerDocument = d.signer(attestation)
		namesSigners := len(attestation.members) < before
		d.namedSigners(&a.trustDocument, attestation)
		if namesSigners && a.isEmpty() {
			d.fail(d.source.errorf(a.line, "the attestation's signers are an empty list").WithHint("fill it, or remove it to trust those who sign the artifact"))
		}
		attestation.finish()
		s.attestations = append(s.attestations, a)
	}
}

func (d *decoder) namedSigners(trust *trustDocument, o *object) {
	signers := o.take("signers")
	for _, n := range d.list(signers) {
		named := d.object(n, "a signer")
		name := d.word(named.take("name"))
		signer := d.signer(named)
		signer.name = name
		named.finish()
		trust.signers = append(trust.signers, signer)
	}
	if signers.name != "" && len(trust.signers) == 0 {
		d.fail(d.source.errorf(signers.line, `"signers" is empty`))
	}
	if n := o.take("threshold"); n.name != "" {
		value, err := strconv.Atoi(n.text)
		if n.kind != '0' || err != nil {
			d.fail(d.source.errorf(n.line, `"threshold" must be a whole number`))
		}
		trust.threshold = &number{value, n.line}
	}
}

func (d *decoder) signer(o *object) signerDocument {
	return signerDocument{
		line:       o.line,
		stores:     d.words(o.take("trustStores")),
		identities: d.words(o.take("trustedIdentities")),
		keys:       d.words(o.take("publicKeys")),
	}
}

func (d *decoder) revoked(n node) revokedDocument {
	o := d.object(n, `"revoked"`)
	defer o.finish()
	return revokedDocument{d.words(o.take("artifacts")), d.words(o.take("certificates"))}
}

// optionalWord tells an absent member from an empty one, which must not lift a limit.
func (d *decoder) optionalWord(n node) *word {
	if n.name == "" {
		return nil
	}
	return new(d.word(n))
}
