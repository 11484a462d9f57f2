package policydraft

import (
	"crypto/x509"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/cosign"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/x509chain"
)

const (
	versionPattern    = `[0-9]+(\.[0-9]+)+`
	preReleasePattern = `[-+][0-9A-Za-z.+-]+`
)

// releaseRef splits a tag's ref, alone or at the end of a URL, around its version number.
var releaseRef = sync.OnceValue(func() *regexp.Regexp {
	const before = `(?:[^@]+://[^@]+@)?refs/tags/.*?`
	return regexp.MustCompile(`\A(` + before + `)` + versionPattern + `(` + preReleasePattern + `)?\z`)
})

// identity is an item of trustedIdentities or of keyless.
type identity struct {
	// yaml is the item's lines.
	yaml string
	// remark is a line of comment, or empty.
	remark string
}

// certificateIdentity names leaf narrowly, and if it can in a way that outlives the certificate's renewal.
func certificateIdentity(leaf *x509.Certificate) identity {
	subject := x509chain.Subject(leaf)
	var candidates []string
	add := func(kind x509chain.IdentityKind, value string) {
		candidates = append(candidates, string(kind)+": "+value)
	}
	if leaf.Subject.CommonName != "" {
		add(x509chain.SubjectIdentity, subject)
	}
	// Without a CN, a subject is as a rule shared by all whom the CA certifies.
	for _, uri := range leaf.URIs {
		add(x509chain.URIIdentity, uri.String())
	}
	for _, address := range leaf.EmailAddresses {
		add(x509chain.EmailIdentity, address)
	}
	if subject != "" {
		add(x509chain.SubjectIdentity, subject+", CN=") // an empty value must be absent
	}
	for _, candidate := range candidates {
		parsed, err := x509chain.ParseIdentity(candidate)
		if err == nil && parsed.Matches(leaf) && utf8.ValidString(candidate) {
			return identity{yaml: scalar(candidate)}
		}
	}
	return identity{
		yaml:   scalar(string(x509chain.ThumbprintIdentity) + ": " + x509chain.Thumbprint(leaf)),
		remark: "The certificate has no name that a policy can match, so this ends with its renewal.",
	}
}

func claimOfKeyless(signature cosign.Signature) (claim, error) {
	leaf := signature.Certificates[0]
	material, err := signature.Material()
	if err != nil {
		return claim{}, err
	}
	_, entry := material.Claimed()
	if entry == nil && len(signature.Timestamps) == 0 {
		return claim{}, fault.Refusedf("the keyless signature has neither a log entry nor a timestamp")
	}
	claimed, err := keylessIdentity(keyless.IdentityOf(leaf))
	return claim{anchor: trustedRootFor(leaf), identity: claimed}, err
}

// keylessIdentity requires all that tells this signer from others, and leaves only a release's version open.
func keylessIdentity(id keyless.Identity) (identity, error) {
	// A workflow's subject says nothing of the run that called it, which may be on any branch of any repository.
	required := []keyless.Claim{keyless.Issuer, keyless.Subject, keyless.SourceRef, keyless.SourceRepository}
	if strings.Trim(id.SourceRepositoryID, "0123456789") == "" {
		required = append(required, keyless.SourceRepositoryID)
	}
	if id.Workflow != id.Subject {
		required = append(required, keyless.Workflow)
	}
	var written identity
	var lines []string
	for _, name := range required {
		value := id.Says(name)
		isMissing := value == "" && (name == keyless.Issuer || name == keyless.Subject)
		if isMissing || !utf8.ValidString(value) {
			return identity{}, fault.Refusedf("the certificate of the keyless signature has no readable %s", name)
		}
		pattern := anyRelease(name, value)
		switch {
		case value == "":
		case pattern != "":
			lines = append(lines, string(name)+"Pattern: "+scalar(pattern))
			written.remark = "Widened: the certificate names one release tag, and the pattern takes any version number."
		case name == keyless.SourceRepository && !strings.Contains(value, "://"): // a pattern suits any issuer
			lines = append(lines, string(name)+"Pattern: "+scalar(regexp.QuoteMeta(value)))
		default:
			lines = append(lines, string(name)+": "+scalar(value))
		}
	}
	written.yaml = strings.Join(lines, "\n")
	return written, nil
}

// anyRelease gives a pattern for value with any version number in its tag, or "" if it has no such tag.
// A pre-release is matched only if value is one.
func anyRelease(name keyless.Claim, value string) string {
	holdsRef := name == keyless.Subject || name == keyless.SourceRef || name == keyless.Workflow
	match := releaseRef().FindStringSubmatch(value)
	if !holdsRef || match == nil {
		return ""
	}
	pattern := regexp.QuoteMeta(match[1]) + versionPattern
	if match[len(match)-1] != "" {
		pattern += "(" + preReleasePattern + ")?"
	}
	return pattern
}
