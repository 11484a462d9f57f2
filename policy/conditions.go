package policy

import (
	"slices"
	"strings"
	"time"

	"github.com/signet-oci/signet/internal/attestation"
	"github.com/signet-oci/signet/internal/attestation/condition"
)

const maxExpressions = 64

// conditionsHolder is embedded under this name so that condition.Of can read it, and nothing is exported.
type conditionsHolder = condition.Holder[Requirement]

func (b *builder) addConditions(s *Statement, r *Requirement, d attestationDocument) (err error) {
	misfit := d.conditions.misfit(r.PredicateType)
	if misfit != "" {
		return b.errorf(d.line, "%q does not apply to an attestation of type %s", misfit, r.PredicateType)
	}
	set := &condition.Set{}
	var vex *Requirement
	p := d.conditions.provenance
	if p != nil {
		set.Provenance = &condition.Provenance{Builder: p.builder.text, Source: p.source.text, Ref: p.ref.text}
	}
	v := d.conditions.vulnerabilities
	if v != nil {
		set.Vulnerabilities, err = b.vulnerabilities(v)
		if err != nil {
			return err
		}
		vex, err = b.vex(s, v.vex)
		if err != nil {
			return err
		}
	}
	if d.conditions.packages != nil {
		set.Packages, err = b.packages(d.conditions.packages)
		if err != nil {
			return err
		}
	}
	set.Expressions, err = b.expressions(d.conditions.expressions)
	if len(set.Kinds()) > 0 {
		r.conditionsHolder = condition.Hold(set, vex)
	}
	return err
}

// misfit names a member that no attestation of the type can meet. A type that Signet does not know may hold anything.
func (c conditionsDocument) misfit(predicateType string) string {
	isProvenance := attestation.IsProvenance(predicateType)
	isScan := predicateType == attestation.Vulnerabilities
	isSBOM := predicateType == attestation.SPDX || predicateType == attestation.CycloneDX
	isKnown := isProvenance || isScan || isSBOM || predicateType == attestation.OpenVEX
	switch {
	case isKnown && c.provenance != nil && !isProvenance:
		return "provenance"
	case isKnown && c.vulnerabilities != nil && !isScan:
		return "vulnerabilities"
	case isKnown && c.packages != nil && !isSBOM:
		return "packages"
	}
	return ""
}

func (b *builder) vex(s *Statement, d *attestationDocument) (*Requirement, error) {
	if d == nil {
		return nil, nil
	}
	r, err := b.attestation(s, *d)
	return &r, err
}

func (b *builder) vulnerabilities(d *vulnerabilitiesDocument) (*condition.Vulnerabilities, error) {
	v := &condition.Vulnerabilities{DenySeverity: condition.SeverityNamed(d.denySeverity.text)}
	if d.denySeverity.text != "" && v.DenySeverity == 0 {
		return nil, b.errorf(d.denySeverity.line, "the severity %q is not known", d.denySeverity.text).
			WithHint("use critical, high, medium, low, negligible or unknown")
	}
	for _, id := range d.deny {
		err := b.checkFindingID(id)
		if err != nil {
			return nil, err
		}
		v.Deny = append(v.Deny, id.text)
	}
	for _, tool := range d.sarifTools {
		v.SARIFTools = append(v.SARIFTools, tool.text)
	}
	for _, entry := range d.ignore {
		ignore, err := b.ignore(entry, v)
		if err != nil {
			return nil, err
		}
		v.Ignore = append(v.Ignore, ignore)
	}
	var err error
	v.MaxScanAge, err = b.age(d.maxScanAge)
	return v, err
}

func (b *builder) checkFindingID(id stringValue) error {
	// A dash or an invisible character that was pasted from a page would match no finding.
	isForeign := func(r rune) bool { return r <= ' ' || r > '~' || r == '*' || r == ',' }
	if id.text == "" || strings.ContainsFunc(id.text, isForeign) {
		return b.errorf(id.line, "%+q is not the identifier of one vulnerability", id.text).
			WithHint("write it as CVE-2026-0001")
	}
	return nil
}

func (b *builder) ignore(d ignoreDocument, v *condition.Vulnerabilities) (condition.Ignore, error) {
	ignore := condition.Ignore{ID: d.id.text}
	err := b.checkFindingID(d.id)
	if err != nil {
		return ignore, err
	}
	if slices.ContainsFunc(v.Deny, func(id string) bool { return strings.EqualFold(id, ignore.ID) }) {
		return ignore, b.errorf(d.id.line, "%s is both denied and ignored", ignore.ID)
	}
	if v.DenySeverity == 0 {
		b.warnf(d.id.line, `without "denySeverity", ignoring %s changes nothing`, ignore.ID)
	}
	if d.until.text == "" {
		return ignore, nil
	}
	day, err := time.Parse(time.DateOnly, d.until.text)
	if err == nil {
		ignore.Until = day.AddDate(0, 0, 1)
		return ignore, nil
	}
	ignore.Until, err = time.Parse(time.RFC3339, d.until.text)
	if err != nil || ignore.Until.IsZero() {
		return ignore, b.errorf(d.until.line, "%q is neither a date such as 2027-01-31 nor a time", d.until.text)
	}
	return ignore, nil
}

func (b *builder) packages(d *packagesDocument) (*condition.Packages, error) {
	p := &condition.Packages{}
	for _, purl := range d.deny {
		err := p.Deny(purl.text)
		if err != nil {
			return nil, b.errorf(purl.line, "%w", err)
		}
	}
	for _, license := range d.denyLicenses {
		err := p.DenyLicense(license.text)
		if err != nil {
			return nil, b.errorf(license.line, "%w", err)
		}
	}
	return p, nil
}

func (b *builder) expressions(documents []expressionDocument) ([]condition.Expression, error) {
	var compiled []condition.Expression
	for i, d := range documents {
		if i == maxExpressions {
			return nil, b.errorf(d.expression.line, "it has more than the limit of %d conditions", maxExpressions)
		}
		expression, err := condition.Compile(d.expression.text, d.message.text)
		if err != nil {
			return nil, b.errorf(d.expression.line, "%w", err)
		}
		compiled = append(compiled, expression)
	}
	return compiled, nil
}
