package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/text"
	"github.com/signet-oci/signet/registry"
)

// page is the text form of one entry.
type page struct {
	strings.Builder
	verbose bool
}

func (p *page) linef(depth int, format string, args ...any) {
	p.WriteString(strings.Repeat("  ", depth) + text.Printable(fmt.Sprintf(format, args...)) + "\n")
}

// field writes a named value, unless it is empty.
func (p *page) field(depth int, name, value string) {
	if value != "" {
		p.linef(depth, "%s: %s", name, value)
	}
}

func (p *page) entry(e Entry) {
	name, tag := e.Reference, ""
	if e.Digest != "" && e.Parsed != (registry.Reference{}) {
		name, tag = e.Parsed.WithDigest(e.Digest).String(), e.Parsed.Tag
	}
	p.linef(0, "%s  %s", e.Status, name)
	p.explanation(1, e.Outcome)
	if e.Parsed == (registry.Reference{}) {
		p.field(1, "digest", e.Digest.String())
	}
	p.field(1, "tag", tag)
	p.field(1, "from", e.Source)
	for _, note := range e.Notes {
		p.linef(1, "%s", note)
	}
	p.signatures(1, e)
	for _, listed := range e.Manifests {
		p.linef(1, "%s  %s", listed.Status, strings.TrimSpace(listed.Platform+" "+listed.Digest.String()))
		if listed.Reason != "" {
			p.linef(2, "%s", listed.Reason)
		}
		if p.verbose {
			p.signatures(2, listed)
			continue
		}
		for _, s := range listed.Signatures {
			p.warnings(2, s)
		}
	}
}

func (p *page) explanation(depth int, o Outcome) {
	if o.Reason != "" {
		p.linef(depth, "%s", o.Reason)
	}
	for _, detail := range o.Details {
		p.linef(depth, "%s", detail)
	}
	p.field(depth, "hint", o.Hint)
}

func (p *page) signatures(depth int, e Entry) {
	failed := 0
	for _, s := range e.Signatures {
		switch status := signet.Status(s.Status); {
		case status == signet.StatusVerified && !p.verbose:
			if s.PredicateType == "" {
				p.summary(depth, s)
			} else {
				p.field(depth, "attestation", s.PredicateType)
				p.summary(depth+1, s)
			}
		case (status == signet.StatusRefused || status == signet.StatusUnavailable) && e.Policy != "" && !p.verbose:
			failed++
		default:
			p.linef(depth, "%s", strings.Join(strings.Fields(fmt.Sprintf("%s %s %s", s.noun(), cmp.Or(s.Digest.String(), s.File), s.label(e))), " "))
			p.field(depth+1, "type", s.PredicateType)
			p.explanation(depth+1, s.Outcome)
			p.summary(depth+1, s)
			p.envelope(depth+1, s.Envelope)
		}
	}
	if failed > 1 && e.Reason != "" {
		p.linef(depth, "%d signatures did not pass; --verbose gives the reason for each", failed)
	}
}

func (s Signature) noun() string {
	if s.PredicateType != "" {
		return "attestation"
	}
	return "signature"
}

// label names the format, and the status where it adds to the entry's own.
func (s Signature) label(e Entry) string {
	words := slices.DeleteFunc([]string{s.Format, s.Status}, func(word string) bool { return word == "" || word == e.Status })
	if len(words) == 0 {
		return ""
	}
	return "(" + strings.Join(words, ", ") + ")"
}

func (p *page) summary(depth int, s Signature) {
	p.field(depth, "signed by", s.Signer)
	p.field(depth, "counts as", strings.Join(s.SignerNames, " or "))
	p.field(depth, "transparency log", s.TransparencyLog)
	p.field(depth, "signed at", moment(s.SigningTime))
	p.field(depth, "timestamp", moment(s.Timestamp))
	p.field(depth, "expires", moment(s.Expiry))
	for _, key := range slices.Sorted(maps.Keys(s.Metadata)) {
		p.field(depth, "metadata", key+"="+s.Metadata[key])
	}
	p.warnings(depth, s)
}

func (p *page) warnings(depth int, s Signature) {
	for _, warning := range s.Warnings {
		p.field(depth, "warning", warning)
	}
}

func (p *page) envelope(depth int, e *Envelope) {
	if e == nil {
		return
	}
	p.field(depth, "algorithm", string(e.Algorithm))
	p.field(depth, "scheme", string(e.Scheme))
	p.field(depth, "agent", e.Agent)
	p.field(depth, "verification plugin", e.Plugin)
	for _, a := range e.Attributes {
		p.linef(depth, "attribute: %s=%s (critical: %t)", a.Name, a.Value, a.Critical)
	}
	if t := e.Target; t != nil && t.MediaType == "" {
		p.field(depth, "artifact", t.Digest.String())
	} else if t != nil {
		p.linef(depth, "artifact: %s (%s, %d bytes)", t.Digest, t.MediaType, t.Size)
	}
	p.certificates(depth, "certificate", e.Certificates)
	p.certificates(depth, "timestamp certificate", e.TimestampCertificates)
}

func (p *page) certificates(depth int, name string, certs []Certificate) {
	for _, cert := range certs {
		p.field(depth, name, cert.Subject)
		p.linef(depth+1, "valid %s to %s", moment(cert.NotBefore), moment(cert.NotAfter))
		p.linef(depth+1, "SHA-256 %s", cert.Thumbprint)
	}
}

func moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}
