package tsa

import (
	"context"
	"crypto/x509"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/x509chain"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// errUntrusted is wrapped when no path leads to an anchor.
var errUntrusted = errors.New("the TSA's certificate does not lead to a trusted root")

// A revocationCheck fails unless a chain is known not to be revoked, and says how long that answer holds.
type revocationCheck func(x509chain.Trusted) (goodUntil time.Time, err error)

func skipRevocation(x509chain.Trusted) (time.Time, error) { return time.Time{}, nil }

var defaultChecker = sync.OnceValue(func() *revocation.Checker { return revocation.New(revocation.Options{}) })

// askChecker uses a default checker if given nil.
func askChecker(ctx context.Context, checker *revocation.Checker) revocationCheck {
	if checker == nil {
		checker = defaultChecker()
	}
	return func(chain x509chain.Trusted) (time.Time, error) {
		// No signing time is given: whoever has stolen a TSA's key can state any time.
		return checker.Check(ctx, chain, time.Time{})
	}
}

// trustedChain tries each path from the TSA's certificate to an anchor, and
// returns the first that breaks no rule and is not revoked.
func (t *parsedToken) trustedChain(
	cert *x509.Certificate, roots *x509chain.Anchors, check revocationCheck,
) ([]*x509.Certificate, time.Time, error) {
	chains, err := t.validatedPaths(cert, roots)
	for _, chain := range chains {
		goodUntil, failure := check(chain)
		switch {
		case failure == nil:
			return chain.Chain(), goodUntil, nil
		case errors.Is(failure, fault.ErrUnavailable):
			err = fault.Unavailablef("the TSA's chain: %w", failure)
		case err == nil: // a path that may yet be good outweighs a revoked one
			err = fault.Refusedf("the TSA's chain: %w", failure)
		}
	}
	return nil, time.Time{}, err
}

// validatedPaths returns the paths that pass every check that needs no network,
// or, if there is none, the reason.
func (t *parsedToken) validatedPaths(cert *x509.Certificate, roots *x509chain.Anchors) ([]x509chain.Trusted, error) {
	times, err := t.statedTimes()
	if err != nil {
		return nil, err
	}
	anchors := roots.Certificates()
	firstAnchor := func(path []*x509.Certificate) int {
		return slices.IndexFunc(path, func(c *x509.Certificate) bool { return slices.ContainsFunc(anchors, c.Equal) })
	}
	issuers := slices.Concat(anchors, t.Certificates, roots.TSACertificates())
	paths, finished := findPaths(cert, issuers, func(path certpath.Path) bool { return firstAnchor(path) >= 0 })
	var chains []x509chain.Trusted
	var broken error
	for _, path := range paths {
		chain, err := roots.Trust(path)
		if err == nil {
			err = checkRules(path, times)
		}
		if err == nil {
			chains = append(chains, chain)
		} else if broken == nil && keysMatch(path[:firstAnchor(path)+1]) {
			broken = err
		}
	}
	switch {
	case len(chains) > 0:
		return chains, nil
	case broken != nil:
		return nil, fault.Refusedf("the TSA's chain: %w", broken)
	case !finished:
		return nil, fault.Refusedf("the timestamp's certificates form too many paths to try")
	}
	return nil, t.untrusted(cert)
}

// findPaths lists the wanted paths from leaf, and whether that is all of them. It checks no signature.
func findPaths(
	leaf *x509.Certificate, issuers []*x509.Certificate, wanted func(certpath.Path) bool,
) (found []certpath.Path, finished bool) {
	anyIssuer := func(_, _ *x509.Certificate) bool { return true }
	finished = certpath.Walk([]*x509.Certificate{leaf}, issuers, anyIssuer, func(path certpath.Path) bool {
		if wanted(path) {
			found = append(found, path)
		}
		return len(found) < maxPaths
	})
	return found, finished
}

// keysMatch tells a real path, which may still break rules, from one that only has the right names.
func keysMatch(path certpath.Path) bool {
	for i, issuer := range path[1:] {
		if issuer.CheckSignature(path[i].SignatureAlgorithm, path[i].RawTBSCertificate, path[i].Signature) != nil {
			return false
		}
	}
	return true
}

// statedTimes are the moments at which the TSA says that it signed.
func (t *parsedToken) statedTimes() ([]time.Time, error) {
	if !t.has(signingTimeAttribute) {
		return []time.Time{t.Time}, nil
	}
	signingTime, err := attributeValue[time.Time](t, signingTimeAttribute)
	return []time.Time{t.Time, signingTime}, err
}

func checkRules(chain []*x509.Certificate, times []time.Time) error {
	if err := x509chain.Check(chain, x509chain.Timestamping); err != nil {
		return err
	}
	for _, ca := range chain[1:] {
		if !mayIssueTimestampers(ca) {
			return fault.Refusedf("the extended key usage of CA %q does not allow time-stamping", x509chain.Subject(ca))
		}
	}
	earliest := slices.MinFunc(times, time.Time.Compare)
	latest := slices.MaxFunc(times, time.Time.Compare)
	return x509chain.ValidDuring(chain, earliest, latest)
}

// mayIssueTimestampers is true of a CA with no extended key usage, which is not restricted.
func mayIssueTimestampers(ca *x509.Certificate) bool {
	return len(ca.ExtKeyUsage)+len(ca.UnknownExtKeyUsage) == 0 ||
		slices.Contains(ca.ExtKeyUsage, x509.ExtKeyUsageTimeStamping) ||
		slices.Contains(ca.ExtKeyUsage, x509.ExtKeyUsageAny)
}

// untrusted names the roots to which the token's own certificates lead.
func (t *parsedToken) untrusted(cert *x509.Certificate) error {
	var tops []*x509.Certificate
	paths, _ := findPaths(cert, t.Certificates, func([]*x509.Certificate) bool { return true })
	for _, path := range paths {
		top := path[len(path)-1]
		if !slices.ContainsFunc(tops, top.Equal) {
			tops = append(tops, top)
		}
	}
	err := fault.Refusedf("%w, but to %q", errUntrusted, x509chain.Issuer(tops[0])).
		WithDetail("TSA certificate: %s", x509chain.Subject(cert)).
		WithHint("to trust this TSA, get its root certificate from its operator and add it to the TSA roots")
	for _, top := range tops {
		if certpath.IsSelfIssued(top) {
			err = err.WithDetail("its root: %s (SHA-256 %s)", x509chain.Subject(top), x509chain.Thumbprint(top))
		} else {
			err = err.WithDetail("its chain goes on to a CA that the timestamp leaves out: %s", x509chain.Issuer(top))
		}
	}
	return err
}
