package policy

import (
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// This file reads the conditions on what an attestation says. A member that is written must ask for something.

type conditionsDocument struct {
	provenance      *provenanceDocument
	vulnerabilities *vulnerabilitiesDocument
	packages        *packagesDocument
	expressions     []expressionDocument
}

type provenanceDocument struct{ builder, source, ref stringValue }

type vulnerabilitiesDocument struct {
	denySeverity stringValue
	deny         []stringValue
	ignore       []ignoreDocument
	maxScanAge   *stringValue
	sarifTools   []stringValue
	vex          *attestationDocument
}

type ignoreDocument struct{ id, until stringValue }

type packagesDocument struct{ deny, denyLicenses []stringValue }

type expressionDocument struct{ expression, message stringValue }

func (d *decoder) conditions(o *object) conditionsDocument {
	var c conditionsDocument
	n := o.take("provenance")
	if n.isPresent() {
		c.provenance = d.provenance(n)
	}
	n = o.take("vulnerabilities")
	if n.isPresent() {
		c.vulnerabilities = d.vulnerabilities(n)
	}
	n = o.take("packages")
	if n.isPresent() {
		c.packages = d.packages(n)
	}
	n = o.take("conditions")
	for _, item := range d.list(n) {
		entry := d.object(item, "a condition")
		c.expressions = append(c.expressions, expressionDocument{
			expression: d.string(entry.take("expression")),
			message:    d.string(entry.take("message")),
		})
		entry.reportUnknown()
	}
	d.refuseEmpty(n, len(c.expressions) == 0)
	return c
}

func (d *decoder) refuseEmpty(n node, isEmpty bool) {
	if n.isPresent() && isEmpty {
		d.fail(d.file.errorf(n.line, "%q asks for nothing", n.name).WithHint("fill it, or remove it"))
	}
}

// filledString is empty only if the member is absent.
func (d *decoder) filledString(n node) stringValue {
	value := d.string(n)
	d.refuseEmpty(n, value.text == "")
	return value
}

func (d *decoder) provenance(n node) *provenanceDocument {
	o := d.object(n, `"provenance"`)
	p := &provenanceDocument{
		builder: d.filledString(o.take("builder")),
		source:  d.filledString(o.take("source")),
		ref:     d.filledString(o.take("ref")),
	}
	o.reportUnknown()
	d.refuseEmpty(n, p.builder.text+p.source.text+p.ref.text == "")
	return p
}

func (d *decoder) vulnerabilities(n node) *vulnerabilitiesDocument {
	o := d.object(n, `"vulnerabilities"`)
	v := &vulnerabilitiesDocument{
		denySeverity: d.filledString(o.take("denySeverity")),
		deny:         d.strings(o.take("deny")),
		maxScanAge:   d.optionalString(o.take("maxScanAge")),
	}
	tools := o.take("sarifTools")
	for _, item := range d.list(tools) {
		name := d.string(item)
		d.refuseEmpty(tools, name.text == "")
		v.sarifTools = append(v.sarifTools, name)
	}
	d.refuseEmpty(tools, len(v.sarifTools) == 0)
	for _, item := range d.list(o.take("ignore")) {
		v.ignore = append(v.ignore, d.ignore(item))
	}
	vex := o.take("vex")
	if vex.isPresent() {
		v.vex = d.vex(vex)
	}
	o.reportUnknown()
	d.refuseEmpty(n, v.denySeverity.text == "" && len(v.deny) == 0 && v.maxScanAge == nil && v.sarifTools == nil)
	return v
}

func (d *decoder) ignore(n node) ignoreDocument {
	if n.kind == jsontext.KindString {
		return ignoreDocument{id: d.string(n)}
	}
	o := d.object(n, `an entry of "ignore" that is not a string`)
	defer o.reportUnknown()
	return ignoreDocument{id: d.string(o.take("id")), until: d.filledString(o.take("until"))}
}

// vex reads an attestation whose type goes without saying.
func (d *decoder) vex(n node) *attestationDocument {
	predicateType := node{kind: jsontext.KindString, line: n.line, name: "type", text: "openvex"}
	n.children = append(slices.Clone(n.children), predicateType)
	a := d.attestation(n)
	if a.isEmpty() {
		d.fail(d.file.errorf(n.line, `"vex" names no signer`).WithHint("name those who may clear a finding"))
	}
	return &a
}

func (d *decoder) packages(n node) *packagesDocument {
	o := d.object(n, `"packages"`)
	p := &packagesDocument{deny: d.strings(o.take("deny")), denyLicenses: d.strings(o.take("denyLicenses"))}
	o.reportUnknown()
	d.refuseEmpty(n, len(p.deny)+len(p.denyLicenses) == 0)
	return p
}
