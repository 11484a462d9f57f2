package x509chain

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const oidOrganizationalUnit = "2.5.4.11"

// attributeTypes gives each type's names. The first is the one that is written,
// and is spelled as notation needs it where notation knows the type.
var attributeTypes = []struct {
	oid   string
	names []string
}{
	{"2.5.4.6", []string{"C", "countryName"}},
	{"2.5.4.8", []string{"ST", "S", "stateOrProvinceName"}},
	{"2.5.4.10", []string{"O", "organizationName"}},
	{"2.5.4.3", []string{"CN", "commonName"}},
	{oidOrganizationalUnit, []string{"OU", "organizationalUnitName"}},
	{"2.5.4.7", []string{"L", "localityName"}},
	{"2.5.4.9", []string{"STREET", "streetAddress"}},
	{"2.5.4.17", []string{"POSTALCODE"}},
	{"2.5.4.5", []string{"SERIALNUMBER"}},
	{"2.5.4.4", []string{"SN", "surname"}},
	{"2.5.4.12", []string{"title", "T"}},
	{"2.5.4.13", []string{"description"}},
	{"2.5.4.15", []string{"businessCategory"}},
	{"2.5.4.18", []string{"postOfficeBox", "POBox"}},
	{"2.5.4.20", []string{"telephoneNumber"}},
	{"2.5.4.41", []string{"name"}},
	{"2.5.4.42", []string{"GN", "G", "givenName"}},
	{"2.5.4.43", []string{"initials"}},
	{"2.5.4.44", []string{"generationQualifier"}},
	{"2.5.4.46", []string{"dnQualifier"}},
	{"2.5.4.65", []string{"pseudonym"}},
	{"2.5.4.72", []string{"role"}},
	{"2.5.4.97", []string{"organizationIdentifier"}},
	{"1.2.840.113549.1.9.1", []string{"emailAddress", "E", "email"}},
	{"1.2.840.113549.1.9.2", []string{"unstructuredName"}},
	{"0.9.2342.19200300.100.1.1", []string{"UID", "userId"}},
	{"0.9.2342.19200300.100.1.25", []string{"DC", "domainComponent"}},
	{"1.3.6.1.4.1.311.60.2.1.1", []string{"jurisdictionL", "jurisdictionLocalityName"}},
	{"1.3.6.1.4.1.311.60.2.1.2", []string{"jurisdictionST", "jurisdictionStateOrProvinceName"}},
	{"1.3.6.1.4.1.311.60.2.1.3", []string{"jurisdictionC", "jurisdictionCountryName"}},
}

// attribute is a type, as a dotted OID, and a value.
type attribute struct{ oid, value string }

// Subject writes the subject's attributes in the certificate's order, as in
// "C=US, ST=WA, O=Acme, CN=builder". Separators and unprintable characters in a
// value are escaped, so ParseIdentity reads back exactly these attributes.
func Subject(cert *x509.Certificate) string { return formatName(attributesOf(cert.Subject)) }

// Issuer writes the issuer's name as Subject does.
func Issuer(cert *x509.Certificate) string { return formatName(attributesOf(cert.Issuer)) }

// quoted is the subject for use in a sentence. Subject has escaped any quotation mark.
func quoted(cert *x509.Certificate) string { return `"` + Subject(cert) + `"` }

// attributesOf reads Names, because the other fields of a pkix.Name lose repeats and rare types.
func attributesOf(name pkix.Name) []attribute {
	attributes := make([]attribute, len(name.Names))
	for i, a := range name.Names {
		value, isText := a.Value.(string)
		if !isText {
			value = "\xff" // not UTF-8, so equal to no identity's value
		}
		attributes[i] = attribute{a.Type.String(), value}
	}
	return attributes
}

func formatName(attributes []attribute) string {
	parts := make([]string, len(attributes))
	for i, a := range attributes {
		parts[i] = typeName(a.oid) + "=" + escape(a.value)
	}
	return strings.Join(parts, ", ")
}

func typeName(oid string) string {
	for _, t := range attributeTypes {
		if t.oid == oid {
			return t.names[0]
		}
	}
	return oid
}

// typeOID resolves a name of any case, or a dotted OID.
func typeOID(name string) (string, bool) {
	for _, t := range attributeTypes {
		if slices.ContainsFunc(t.names, func(known string) bool { return strings.EqualFold(known, name) }) {
			return t.oid, true
		}
	}
	oid, err := x509.ParseOID(strings.TrimPrefix(strings.ToUpper(name), "OID."))
	if err != nil {
		return "", false
	}
	return oid.String(), true
}

func escape(value string) string {
	var out strings.Builder
	for i := 0; i < len(value); {
		r, size := utf8.DecodeRuneInString(value[i:])
		switch {
		case r == utf8.RuneError || !unicode.IsPrint(r):
			for _, b := range []byte(value[i : i+size]) {
				fmt.Fprintf(&out, `\%02X`, b)
			}
		case strings.ContainsRune(`,;+="<>\`, r), r == '#' && i == 0, r == ' ' && (i == 0 || i == len(value)-1):
			out.WriteByte('\\')
			fallthrough
		default:
			out.WriteRune(r)
		}
		i += size
	}
	return out.String()
}
