package policy

import (
	"slices"
	"strings"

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

// decoder reads nodes as notation does: null stands for an absent value, and
// names match in any case. It keeps the first error and gives zero values after it.
type decoder struct {
	source *source
	err    error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *decoder) word(n node) word {
	if n.kind != '"' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%q must be a string", n.name).WithHint("put the value in double quotes"))
	}
	return word{n.text, n.line}
}

func (d *decoder) flag(n node) bool {
	if n.kind != 't' && n.kind != 'f' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%q must be true or false", n.name).WithHint("write it without quotes"))
	}
	return n.kind == 't'
}

func (d *decoder) list(n node) []node {
	if n.kind != '[' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%q must be a list", n.name).WithHint("put the value in square brackets"))
		return nil
	}
	return n.children
}

func (d *decoder) words(n node) []word {
	var words []word
	for _, item := range d.list(n) {
		if item.kind != '"' {
			d.fail(d.source.errorf(item.line, "%q must hold only strings", n.name))
		}
		words = append(words, word{item.text, item.line})
	}
	return words
}

// object holds the members that have not been taken yet.
type object struct {
	decoder *decoder
	line    int
	members []node
}

func (d *decoder) object(n node, what string) *object {
	if n.kind != '{' && !n.isNull() {
		d.fail(d.source.errorf(n.line, "%s must be an object", what))
		n.children = nil
	}
	return &object{d, n.line, n.children}
}

// take removes a member and returns it, or null if there is none.
func (o *object) take(name string) node {
	found := node{kind: 'n', line: o.line}
	others := o.members[:0]
	for _, member := range o.members {
		switch {
		case !strings.EqualFold(member.name, name):
			others = append(others, member)
		case found.name != "":
			o.decoder.fail(o.decoder.source.errorf(member.line, "duplicate JSON key: %q and %q are the same", found.name, member.name).
				WithHint("keep one of the two"))
		default:
			found = member
		}
	}
	o.members = others
	return found
}

func (o *object) finish() {
	for _, member := range o.members {
		switch source := o.decoder.source; {
		case source.extended:
			o.decoder.fail(source.errorf(member.line, "the member %q is unknown here", member.name).WithHint("check its spelling and its place"))
		case slices.Contains(extendedMembers, member.name):
			source.warnf(member.line, "%q is ignored, as notation ignores it; it needs the version %q", member.name, extendedVersion)
		default:
			source.warnf(member.line, "the unknown member %q is ignored", member.name)
		}
	}
}
