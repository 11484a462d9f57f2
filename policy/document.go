package policy

import "github.com/signet-oci/signet/internal/base/fault"

const (
	notaryVersion   = "1.0"
	extendedVersion = "signet/1"
)

// stringValue is a string of the document. If it is absent, its line is that of its object.
type stringValue struct {
	text string
	line int
}

// stringMember is a member of an object whose value is a string.
type stringMember struct {
	name  string
	value stringValue
}

// document is a policy as written: of the right shape, but not yet valid.
type document struct {
	line       int
	statements []statementDocument
	revoked    revokedDocument
	root       *rootDocument
}

// statementDocument is an entry of "trustPolicies" as written.
type statementDocument struct {
	trustDocument
	level, verifyTimestamp stringValue
	overrides, metadata    []stringMember
	scopes                 []stringValue
	global                 bool
	signatureRepository    *stringValue
	maxAge                 *stringValue
	attestations           []attestationDocument
}

func (f *policyFile) decode(data []byte, t target) (document, error) {
	inYAML := isYAML(f.path, data)
	doc, err := f.decodeAs(inYAML, data, t)
	if err != nil && inYAML {
		err = f.withLikelyCause(err, data)
	}
	return doc, err
}

func (f *policyFile) decodeAs(inYAML bool, data []byte, t target) (document, error) {
	read := readJSON
	if inYAML {
		read = readYAML
	}
	root, err := read(data)
	if err != nil {
		return document{}, fault.Invalidf("%s: %w", f.path, err)
	}
	d := decoder{file: f}
	top := d.object(root, "the policy")
	version := d.string(top.take("version"))
	f.extended = version.text == extendedVersion
	switch {
	case inYAML && version.text == notaryVersion:
		return document{}, f.errorf(version.line, "a version 1.0 policy must be JSON").
			WithHint("for YAML, write: version: %s", extendedVersion)
	case d.err == nil && !f.extended && version.text != notaryVersion:
		return document{}, f.unsupported(version)
	}
	doc := document{line: root.line}
	statements := d.list(top.take("trustPolicies"))
	for _, n := range statements {
		doc.statements = append(doc.statements, d.statement(n, t))
	}
	if f.extended {
		top.take("$schema")
		doc.revoked = d.revoked(top.take("revoked"))
		doc.root = d.trustedRoot(top.take("trustedRoot"))
	}
	top.reportUnknown()
	return doc, d.err
}

func (f *policyFile) unsupported(version stringValue) error {
	if version.text == "" {
		return f.errorf(version.line, "the version is missing").WithHint(`add "version": %q`, notaryVersion)
	}
	return f.errorf(version.line, "unsupported trust policy version %q", version.text).
		WithHint("the supported versions are %q and %q", notaryVersion, extendedVersion)
}

func (d *decoder) statement(n node, t target) statementDocument {
	o := d.object(n, "a statement")
	var s statementDocument
	s.line = n.line
	s.name = d.string(o.take("name"))
	d.file.statement = s.name.text
	if t == blobs {
		s.global = d.flag(o.take("globalPolicy"))
	} else {
		s.scopes = d.strings(o.take("registryScopes"))
	}
	s.stores = d.strings(o.take("trustStores"))
	s.identities = d.strings(o.take("trustedIdentities"))

	v := d.object(o.take("signatureVerification"), `"signatureVerification"`)
	s.level = d.string(v.take("level"))
	s.verifyTimestamp = d.string(v.take("verifyTimestamp"))
	overrides := d.object(v.take("override"), `"override"`)
	for _, member := range overrides.members {
		s.overrides = append(s.overrides, stringMember{name: member.name, value: d.string(member)})
	}
	v.reportUnknown()
	if d.file.extended {
		d.extendStatement(&s, o, t)
	}
	o.reportUnknown()
	d.file.statement = ""
	return s
}
