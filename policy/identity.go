package policy

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/x509chain"
)

// maxIdentities bounds the search for overlaps, which compares every pair of a statement.
const maxIdentities = 2048

// notationAttributes are the spellings that notation can match.
var notationAttributes = []string{"C", "ST", "S", "O", "OU", "L", "CN", "STREET", "POSTALCODE", "SERIALNUMBER"}

// identities are the signers that a statement trusts.
type identities struct {
	written []string
	anyone  bool
	native  []x509chain.Identity // the others are left to verification plugins
	direct  bool                 // given to New, not written in a file
}

// CheckIdentity refuses a signing certificate that matches no trusted identity.
func (s *Signer) CheckIdentity(leaf *x509.Certificate) error {
	ids := s.identities
	if ids.anyone || slices.ContainsFunc(ids.native, func(i x509chain.Identity) bool { return i.Matches(leaf) }) {
		return nil
	}
	if ids.direct {
		return refuseDirect(leaf)
	}
	subject := x509chain.Subject(leaf)
	err := fault.Refusedf("the signer is not a trusted identity of policy %q", s.statement).WithDetail("signed by: %s", subject)
	if len(ids.native) < len(ids.written) && !s.extended {
		err = err.WithDetail("identities other than x509.subject count only for signatures that name a verification plugin, or in version %s", extendedVersion)
	}
	line := subjectLine(subject)
	switch identity, cause := x509chain.ParseIdentity(line); {
	case s.extended && cause != nil:
		line = string(x509chain.ThumbprintIdentity) + ": " + x509chain.Thumbprint(leaf)
	case !s.extended && (cause != nil || checkSubject(identity) != nil):
		return err.WithHint("a 1.0 policy can only name a subject with one each of C, ST and O and no repeated CN; reissue the certificate, or use the version %q", extendedVersion)
	}
	quoted, _ := jsontext.AppendQuote(nil, line) // Subject writes valid UTF-8
	return withAltNames(err, leaf).WithHint("to trust it, add %s to trustedIdentities", quoted)
}

func withAltNames(err *fault.Error, leaf *x509.Certificate) *fault.Error {
	for _, uri := range leaf.URIs {
		err = err.WithDetail("%s: %s", x509chain.URIIdentity, uri)
	}
	for _, address := range leaf.EmailAddresses {
		err = err.WithDetail("%s: %s", x509chain.EmailIdentity, address)
	}
	return err
}

// overlap reports whether one list evidently matches a certificate that the other does.
func (ids identities) overlap(other identities) bool {
	if ids.anyone || other.anyone {
		return len(ids.written) > 0 && len(other.written) > 0
	}
	return slices.ContainsFunc(ids.native, func(a x509chain.Identity) bool {
		return slices.ContainsFunc(other.native, func(b x509chain.Identity) bool { return a.Covers(b) || b.Covers(a) })
	})
}

func subjectLine(dn string) string { return string(x509chain.SubjectIdentity) + ": " + dn }

// identityRule adds a named identity to the earlier ones, unless it is left to a plugin.
type identityRule func(earlier []x509chain.Identity, w word) ([]x509chain.Identity, error)

func (b *builder) identities(words []word, add identityRule) (identities, error) {
	var ids identities
	if len(words) > maxIdentities {
		return ids, b.errorf(words[0].line, "it has more than the limit of %d trusted identities", maxIdentities)
	}
	for _, w := range words {
		ids.written = append(ids.written, w.text)
		var err error
		if w.text == wildcard {
			ids.anyone, err = true, checkWildcard(len(words))
		} else {
			ids.native, err = add(ids.native, w)
		}
		if err != nil {
			return ids, b.errorf(w.line, "%w", err)
		}
	}
	return ids, nil
}

// appendIdentity applies the rules of version 1.0.
func (b *builder) appendIdentity(earlier []x509chain.Identity, w word) ([]x509chain.Identity, error) {
	if strings.HasPrefix(w.text, string(x509chain.SubjectIdentity)+":") {
		return b.appendSubject(earlier, w)
	}
	return earlier, b.checkPluginIdentity(w)
}

func checkWildcard(listed int) error {
	if listed > 1 {
		return fault.Invalidf(`the identity "*" cannot be listed with others`).WithHint(`keep either "*" or the named identities`)
	}
	return nil
}

func (b *builder) appendSubject(earlier []x509chain.Identity, w word) ([]x509chain.Identity, error) {
	identity, err := x509chain.ParseIdentity(w.text)
	if err != nil && !errors.Is(err, x509chain.ErrUnknownAttribute) {
		return nil, err
	}
	if err != nil {
		b.warnf(w.line, "%v, so it matches no certificate", err)
	} else if problem := notationProblem(identity.AttributeNames()); problem != "" {
		b.warnf(w.line, "identity %q works here, but notation %s", w.text, problem)
	}
	if err := checkSubject(identity); err != nil {
		return nil, fmt.Errorf("identity %q %w", w.text, err)
	}
	for _, other := range earlier {
		if other.Covers(identity) || identity.Covers(other) {
			return nil, fault.Invalidf("identity %q overlaps with %q", w.text, other).WithHint("keep the wider of the two, or make them differ in a value")
		}
	}
	return append(earlier, identity), nil
}

func checkSubject(identity x509chain.Identity) error {
	count := map[string]int{}
	for _, name := range identity.AttributeNames() {
		if name == "S" {
			name = "ST"
		}
		if count[name]++; count[name] > 1 && name != "OU" && name != "DC" {
			return fault.Invalidf("repeats %s", name).WithHint("only OU and DC may be repeated")
		}
	}
	for _, name := range []string{"C", "ST", "O"} {
		if count[name] == 0 || !identity.HasAttribute(name) {
			return fault.Invalidf("lacks %s", name).WithHint("name at least C, ST (or S) and O, in capitals; `signet cert check` prints the whole line")
		}
	}
	return nil
}

func notationProblem(names []string) string {
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return "refuses a policy that repeats " + name
		}
		if !slices.Contains(notationAttributes, name) {
			return "does not know the attribute " + name
		}
	}
	return ""
}

// checkPluginIdentity only needs a prefix: the rest is for the plugin to judge.
func (b *builder) checkPluginIdentity(w word) error {
	_, err := x509chain.ParseIdentity(w.text)
	if !strings.Contains(w.text, ":") {
		return err
	}
	if err != nil && !isPluginIdentity(w.text, err) {
		b.warnf(w.line, "%v; it is left to a verification plugin", err)
	}
	return nil
}

// isPluginIdentity tells another kind of identity from a misspelled one of ours, given why it did not parse.
func isPluginIdentity(written string, cause error) bool {
	prefix, _, _ := strings.Cut(written, ":")
	return errors.Is(cause, x509chain.ErrUnknownIdentityKind) && !strings.Contains(prefix, "509") && !strings.Contains(prefix, "=")
}
