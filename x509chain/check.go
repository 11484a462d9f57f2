package x509chain

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
)

// MaxLength is the most certificates that a chain may have.
const MaxLength = certpath.MaxLength

// Purpose is what a chain's first certificate signs.
type Purpose int

// The purposes for which the Notary Project has certificate rules.
const (
	// CodeSigning is the purpose of a chain that signs artifacts.
	CodeSigning Purpose = iota
	// Timestamping is the purpose of a time-stamping authority's chain.
	Timestamping
)

// Violation is one broken rule.
type Violation struct {
	// Certificate breaks the rule. It is nil only if the chain is empty.
	Certificate *x509.Certificate
	// Problem says what is wrong, and speaks of the certificate as "it".
	Problem string
	// Fix says what to do about it.
	Fix string
	// Incomplete means that the chain only lacks the certificate's issuer.
	Incomplete bool
}

// Violations lists every rule of the Notary Project signature specification that
// a chain breaks, from the leaf to the root. Validity times are left to ValidDuring.
func Violations(chain []*x509.Certificate, p Purpose) []Violation {
	var r report
	if !r.checkLength(chain) {
		return r.violations
	}
	for i, cert := range chain {
		r.cert = cert
		if i == 0 {
			r.checkLeaf(p)
		} else {
			r.checkCA(p, pathLengthOf(chain[1:i]))
		}
		r.checkEncoding()
		r.checkHash()
		r.checkPlace(chain, i)
	}
	return r.violations
}

// Check refuses a chain that has any Violations, and explains the first.
func Check(chain []*x509.Certificate, p Purpose) error {
	return refusal(Violations(chain, p))
}

// ValidDuring refuses a chain unless each of its certificates is valid for the
// whole of a period, both ends included.
func ValidDuring(chain []*x509.Certificate, from, until time.Time) error {
	if len(chain) == 0 {
		return Check(chain, CodeSigning)
	}
	if until.Before(from) {
		from, until = until, from
	}
	for _, cert := range chain {
		if until.After(cert.NotAfter) {
			return fault.Refusedf("certificate %s expired at %s", quoted(cert), formatTime(cert.NotAfter)).
				WithDetail("needed at: %s", formatTime(until))
		}
		if from.Before(cert.NotBefore) {
			return fault.Refusedf("certificate %s is not valid until %s", quoted(cert), formatTime(cert.NotBefore)).
				WithDetail("needed at: %s", formatTime(from))
		}
	}
	return nil
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// refusal explains the first violation, and is nil if there is none.
func refusal(violations []Violation) error {
	if len(violations) == 0 {
		return nil
	}
	first := violations[0]
	if first.Certificate == nil {
		return fault.Refusedf("%s", first.Problem).WithHint("%s", first.Fix)
	}
	err := fault.Refusedf("certificate %s: %s", quoted(first.Certificate), first.Problem).WithHint("%s", first.Fix)
	if len(violations) > 1 {
		err = err.WithDetail("the chain breaks %d rules in all; `signet cert check` lists them", len(violations))
	}
	return err
}

// report collects violations; cert is the certificate under examination.
type report struct {
	cert       *x509.Certificate
	violations []Violation
}

func (r *report) add(problem, fix string) {
	r.violations = append(r.violations, Violation{Certificate: r.cert, Problem: problem, Fix: fix})
}

// checkLength reports whether the chain is fit for the other checks.
func (r *report) checkLength(chain []*x509.Certificate) bool {
	switch {
	case len(chain) == 0:
		r.add("the certificate chain is empty", "give the signing certificate, its intermediates and its root")
	case len(chain) > MaxLength:
		r.cert = chain[0]
		r.add(fmt.Sprintf("its chain has %d certificates, past the limit of %d", len(chain), MaxLength),
			"keep only the signing certificate, its intermediates and its root")
	default:
		return true
	}
	return false
}

// checkPlace checks that chain[i] is issued by the next certificate, or is the root and comes last.
func (r *report) checkPlace(chain []*x509.Certificate, i int) {
	if slices.ContainsFunc(chain[:i], r.cert.Equal) {
		r.add("it appears twice in the chain", "remove the repeat")
	}
	last := i == len(chain)-1
	switch {
	case !last && selfSigned(r.cert):
		r.add("it is self-signed, but is not the last of the chain",
			"order the chain from the signing certificate to its root, and remove the others")
	case !last:
		r.checkIssuer(chain[i+1])
	case !certpath.IsSelfIssued(r.cert):
		r.add(fmt.Sprintf(`the chain does not end in a root: its issuer "%s" is missing`, Issuer(r.cert)),
			"append that CA's certificate, and any above it up to the self-signed root")
		r.violations[len(r.violations)-1].Incomplete = true
	default:
		err := checkLink(r.cert, r.cert)
		if uncheckable(err) {
			r.addUncheckable()
		} else if err != nil {
			r.add(fmt.Sprintf("it ends the chain, but its self-signature does not verify (%v)", err),
				"end the chain with an unaltered copy of the CA's self-signed root")
		}
	}
}

func (r *report) checkIssuer(issuer *x509.Certificate) {
	err := checkLink(r.cert, issuer)
	switch {
	case err == nil:
	case uncheckable(err):
		r.addUncheckable()
	case errors.Is(err, errOtherIssuer) && Issuer(r.cert) == Subject(issuer):
		r.add("its issuer name is encoded differently from the subject of the next certificate",
			"reissue it with the CA's subject copied byte for byte, or use the CA certificate that it was issued under")
	case errors.Is(err, errOtherIssuer):
		r.add(fmt.Sprintf(`it is issued by "%s", but the next certificate is %s`, Issuer(r.cert), quoted(issuer)),
			"follow each certificate with its issuer, and remove unrelated ones")
	default:
		r.add(fmt.Sprintf("its signature does not verify with the key of %s (%v)", quoted(issuer), err),
			"use the CA certificate that issued it: another CA may have the same name")
	}
}

func (r *report) addUncheckable() {
	r.add("its signature cannot be checked: the algorithm or the issuer's kind of key is not supported",
		"reissue it with ECDSA or RSA and SHA-256 or stronger; "+
			"RSA-PSS needs a salt as long as the hash (openssl: -sigopt rsa_pss_saltlen:digest)")
}
