// Package keyless checks what Sigstore adds to a signature: the certificate from
// Fulcio, its SCT, the entry in Rekor and signed timestamps. It is the one place
// where verification uses sigstore-go, which does the cryptography of each.
//
// A caller gets a [Bundle] from [Parse], or from [Assemble] for a layer under one
// of cosign 2's tags. It checks the signature with package cosign, and then asks
// [Bundle.VerifyKeyless] or [Bundle.VerifyLogged] whether a [Root] vouches for
// exactly what it checked, given as [Signed]. A large payload is thus decoded
// once. [Bundle.Claimed] reads a bundle for showing, and verifies nothing.
package keyless

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	"github.com/opencontainers/go-digest"
	"github.com/sigstore/sigstore-go/pkg/verify"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/internal/keys/keysig"
)

// Signed is a signature that the caller has checked, and what it covers.
type Signed struct {
	Key       crypto.PublicKey
	Signature []byte
	// PayloadType is set if Payload is that of a DSSE envelope. Otherwise Payload was signed as it is.
	PayloadType string
	Payload     []byte
	// Digest stands in for Payload where a file was signed.
	Digest digest.Digest
	// Timestamped is what the bundle's timestamps must cover: as a rule, Signature.
	Timestamped []byte
}

// Evidence is what a trusted root vouches for.
type Evidence struct {
	// Identity and Chain are empty for a bare key. Chain ends in the trusted root's own certificate.
	Identity Identity
	Chain    []*x509.Certificate
	// Entry is nil under a root that has no log.
	Entry *LogEntry
	// Time is the earliest at which a log or a timestamp authority saw the signature. A bare key may have none.
	Time time.Time
	// TSAChains are those of the authorities whose timestamps were verified.
	TSAChains [][]*x509.Certificate
}

// VerifyKeyless requires that one of the root's authorities certified the key for the time of
// signing. A root that has logs requires their evidence; one that has none, a signed timestamp.
func (b *Bundle) VerifyKeyless(trusted *Root, signed Signed) (Evidence, error) {
	if !b.IsKeyless() || !keysig.SameKey(signed.Key, b.Certificate.PublicKey) {
		return Evidence{}, fault.Refusedf("the signature was not made with a certificate from Fulcio")
	}
	evidence, err := b.verifyKeyless(trusted, signed)
	// The wrong root fails every check. This is the failure that tells a user so.
	if err != nil && !trusted.hasIssuerOf(b.Certificate) {
		return Evidence{}, fault.Refusedf("the certificate was not issued by an authority of %s", trusted.name).
			WithDetail("issued by: %s", b.Certificate.Issuer).
			WithRemedy(remedy.NameTrustedRoot)
	}
	return evidence, err
}

func (b *Bundle) verifyKeyless(trusted *Root, signed Signed) (evidence Evidence, err error) {
	defer refuseOnPanic(&err)
	seen := sightings{}
	stampFailure := b.verifyTimestamps(trusted, signed, &seen)
	if len(trusted.material.RekorLogs()) > 0 {
		evidence.Entry, err = b.verifyEntries(trusted, signed, &seen)
		if err != nil {
			return Evidence{}, err
		}
	}
	if len(seen.times) == 0 {
		return Evidence{}, noVerifiedTime(trusted, stampFailure)
	}
	chains, err := b.verifyChains(trusted, seen.times)
	if err != nil {
		return Evidence{}, err
	}
	if len(trusted.material.CTLogs()) > 0 {
		if err := verify.VerifySignedCertificateTimestamp(chains, 1, trusted.material); err != nil {
			return Evidence{}, fault.Refusedf("the certificate has no valid SCT from a log of %s", trusted.name)
		}
	}
	evidence.Identity = b.identity
	evidence.Chain = chains[0]
	evidence.Time = seen.earliest()
	evidence.TSAChains = seen.tsaChains
	return evidence, nil
}

// VerifyLogged requires that one of the root's logs has the signature, whoever made it.
func (b *Bundle) VerifyLogged(trusted *Root, signed Signed) (evidence Evidence, err error) {
	defer refuseOnPanic(&err)
	if len(trusted.material.RekorLogs()) == 0 {
		return Evidence{}, fault.Invalidf("a transparency log is required, but %s has none", trusted.name)
	}
	seen := sightings{}
	_ = b.verifyTimestamps(trusted, signed, &seen) // a bare key needs no time
	entry, err := b.verifyEntries(trusted, signed, &seen)
	if err != nil {
		return Evidence{}, err
	}
	return Evidence{Entry: entry, Time: seen.earliest(), TSAChains: seen.tsaChains}, nil
}

// verifyChains requires the certificate to be good at each of the times, of which there is at least one.
func (b *Bundle) verifyChains(trusted *Root, times []time.Time) (chains [][]*x509.Certificate, err error) {
	for _, at := range slices.CompactFunc(slices.Clone(times), time.Time.Equal) {
		if at.Before(b.Certificate.NotBefore) || at.After(b.Certificate.NotAfter) {
			return nil, fault.Refusedf("the signature was not made in the life of its certificate").
				WithDetail("verified time: %s", at.UTC().Format(time.RFC3339)).
				WithDetail("certificate:   %s to %s",
					b.Certificate.NotBefore.Format(time.RFC3339), b.Certificate.NotAfter.Format(time.RFC3339))
		}
		chains, err = verify.VerifyLeafCertificate(at, b.Certificate, trusted.material)
		if err != nil {
			return nil, fault.Refusedf("%s does not trust the certificate's authority for the time of signing, %s",
				trusted.name, at.UTC().Format(time.RFC3339))
		}
	}
	return chains, nil
}

// refuseOnPanic is deferred around sigstore-go, which takes parts of a log entry for granted that anyone can omit.
func refuseOnPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = fault.Refusedf("the Sigstore bundle is malformed: %v", cause)
	}
}
