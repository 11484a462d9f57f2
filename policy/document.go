package policy

import (
	"github.com/signet-oci/signet/internal/fault"
)

const (
	notaryVersion   = "1.0"
	extendedVersion = "signet/1"
)

// word is a string of the document. If it is absent, its line is that of its object.
type word struct {
	text string
	line int
}

type pair struct {
	name  string
	value word
}

// document is a policy as written: of the right shape, but not yet valid.
type document struct {
	line       int
	statements []statementDocument
	revoked    revokedDocument
}

type statementDocument struct {
	trustDocument
	level, verifyTimestamp word
	overrides, metadata    []pair
	scopes                 []word
	global                 bool
	maxAge                 *word
	attestations           []attestationDocument
}

func (s *source) decode(data []byte, t target) (document, error) {
	read, inYAML := readTree, isYAML(s.path, data)
	if inYAML {
		read = readYAMLTree
	}
	root, err := read(data)
	if err != nil {
		return document{}, fault.Invalidf("%s: %w", s.path, err)
	}
	d := decoder{source: s}
	top := d.object(root, "the policy")
	version := d.word(top.take("version"))
	switch s.extended = version.text == extendedVersion; {
	case inYAML && version.text == notaryVersion:
		return document{}, s.errorf(version.line, "a version 1.0 policy must be JSON").WithHint("for YAML, write: version: %s", extendedVersion)
	case d.err == nil && !s.extended && version.text != notaryVersion:
		return document{}, s.unsupported(version)
	}
	doc := document{line: root.line}
	for _, n := range d.list(top.take("trustPolicies")) {
		doc.statements = append(doc.statements, d.statement(n, t))
	}
	if s.extended {
		top.take("$schema")
		doc.revoked = d.revoked(top.take("revoked"))
	}
	top.finish()
	return doc, d.err
}

func (s *source) unsupported(version word) error {
	if version.text == "" {
		return s.errorf(version.line, "the version is missing").WithHint(`add "version": %q`, notaryVersion)
	}
	return s.errorf(version.line, "unsupported trust policy version %q", version.text).WithHint("the supported versions are %q and %q", notaryVersion, extendedVersion)
}

func (d *decoder) statement(n node, t target) statementDocument {
	o := d.object(n, "a statement")
	var s statementDocument
	s.line, s.name = n.line, d.word(o.take("name"))
	d.source.statement = s.name.text
	if t == blobs {
		s.global = d.flag(o.take("globalPolicy"))
	} else {
		s.scopes = d.words(o.take("registryScopes"))
	}
	s.stores, s.identities = d.words(o.take("trustStores")), d.words(o.take("trustedIdentities"))

	v := d.object(o.take("signatureVerification"), `"signatureVerification"`)
	s.level, s.verifyTimestamp = d.word(v.take("level")), d.word(v.take("verifyTimestamp"))
	for _, member := range d.object(v.take("override"), `"override"`).members {
		s.overrides = append(s.overrides, pair{member.name, d.word(member)})
	}
	v.finish()
	if d.source.extended {
		d.extendStatement(&s, o, t)
	}
	o.finish()
	d.source.statement = ""
	return s
}
