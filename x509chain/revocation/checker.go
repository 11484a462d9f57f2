// Package revocation finds out whether the certificates of a trusted chain are
// revoked. For each one it reads the local CRLs, then asks the OCSP responders,
// then downloads the CRLs and delta CRLs, until it has an answer. A certificate
// that names no address, and of whose issuer there is no local CRL, is good.
//
// An answer is valid from its thisUpdate to its nextUpdate, give or take two
// minutes. An OCSP response without nextUpdate, which RFC 6960 allows and
// notation refuses, is valid for five minutes. A revocation, unlike a hold,
// counts even when the answer that reports it has expired.
//
// A cached answer is used for an hour without asking again. After that it is
// the fallback, while it is valid, for servers that give no usable answer.
//
// A CA may drop a certificate from its answers once that has expired. It then
// counts as good, unless a local CRL, of any age, lists it.
//
// The package reads OCSP responses itself because golang.org/x/crypto/ocsp hides
// the issuer hashes and every enclosed certificate but the first. It splits CRLs
// itself because crypto/x509 refuses version 1 and decodes every entry before
// the signature is checked.
package revocation

import (
	"context"
	"crypto/x509"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/x509chain"
)

// How many answers are held in memory.
const (
	maxResponses = 4096
	maxCRLs      = 256
)

// Options configures a Checker. The zero value is ready to use.
type Options struct {
	// CacheDir keeps answers for later runs and other processes. With "" they
	// are kept in memory only.
	CacheDir string
	// Offline contacts nothing: only the cache and CRLs are used.
	Offline bool
	// CRLs are local CRLs, from ParseCRLs. A listing in one revokes whatever a
	// server says, and a current one that covers a certificate spares the network.
	CRLs []*x509.RevocationList
	// Timeout limits each request; 0 means 2 s for OCSP and 5 s for a CRL.
	Timeout time.Duration
	// Client makes the requests; nil means http.DefaultClient.
	Client *http.Client
	// Now tells the time; nil means time.Now.
	Now func() time.Time
}

// Checker checks chains. It is safe for concurrent use, and shares answers
// and requests among its callers.
type Checker struct {
	now     func() time.Time
	offline bool
	crls    []*x509.RevocationList
	network *network

	// usedCRLs is the set of those crls that have borne on a certificate.
	usedCRLs sync.Map
	// inherited is the Checker that this one was derived from, if any.
	inherited *Checker

	// The answers as they were downloaded.
	responseCache *cache
	crlCache      *cache

	// The results of verifying them.
	responseLookups *memo.Cache[cacheKey, ocspLookup]
	crlLookups      *memo.Cache[cacheKey, crlLookup]
	local           *memo.Cache[cacheKey, localCRLs]
}

// New makes a Checker. It does no I/O.
func New(opts Options) *Checker {
	now := opts.Now
	if now == nil {
		now = time.Now
	}
	disk := &diskCache{dir: opts.CacheDir}
	return &Checker{
		now:     now,
		offline: opts.Offline,
		crls:    slices.Clone(opts.CRLs),
		network: newNetwork(opts.Client, opts.Timeout, now),
		responseCache: &cache{
			memory: memo.New[cacheKey, cacheRecord](maxResponses, now),
			disk:   disk,
			suffix: responseSuffix,
		},
		crlCache: &cache{
			memory: memo.New[cacheKey, cacheRecord](maxCRLs, now),
			disk:   disk,
			suffix: crlSuffix,
		},
		responseLookups: memo.New[cacheKey, ocspLookup](maxResponses, now),
		crlLookups:      memo.New[cacheKey, crlLookup](maxCRLs, now),
		local:           memo.New[cacheKey, localCRLs](maxCRLs, now),
	}
}

// Check checks every certificate up to the chain's anchor, and the anchor too
// if it is an intermediate. The addresses in those above it are never contacted.
// An anchor that ends the chain is only looked up in the local CRLs.
//
// The error is a refusal if a certificate is revoked, and otherwise says
// "unavailable" if a status is unknown. A non-zero signedAt must be an authentic
// time: a revocation with a later invalidity date does not count.
//
// goodUntil is the earliest expiry of the answers used, zero if none was needed.
func (c *Checker) Check(
	ctx context.Context, chain x509chain.Trusted, signedAt time.Time,
) (goodUntil time.Time, err error) {
	certs := chain.Chain()
	if len(certs) == 0 {
		return time.Time{}, fault.Invalidf("cannot check the revocation of a chain that has not been trusted")
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var pending []chan status
	// The last certificate has no issuer in the chain. Where it is the anchor, a local CRL may still list it.
	last := len(certs) - 1
	if chain.Anchor() == last && len(c.crls) > 0 {
		done := make(chan status, 1)
		done <- c.checkLast(ctx, certs[last], signedAt)
		pending = append(pending, done)
	}
	highest := min(chain.Anchor(), last-1)
	for i := highest; i >= 0; i-- {
		if len(c.crls) == 0 && !namesAddress(certs[i]) {
			continue
		}
		done := make(chan status, 1)
		pending = append(pending, done)
		go func() { done <- c.checkCertificate(ctx, certs[i], certs[i+1], signedAt) }()
	}
	return combine(pending)
}

// combine returns at the first revocation, and does not wait for the checks after it.
func combine(pending []chan status) (goodUntil time.Time, err error) {
	for _, done := range pending {
		result := <-done
		if result.revoked != nil {
			return time.Time{}, result.revoked
		}
		if err == nil {
			err = result.unknown
		}
		goodUntil = earlier(goodUntil, result.goodUntil)
	}
	if err != nil {
		return time.Time{}, err
	}
	return goodUntil, nil
}

func (c *Checker) checkCertificate(ctx context.Context, cert, issuer *x509.Certificate, signedAt time.Time) status {
	check := &statusCheck{cert: cert, issuer: issuer, signedAt: signedAt}
	c.checkLocalCRLs(ctx, check)
	c.checkOCSP(ctx, check)
	c.checkDistributionPoints(ctx, check)
	return check.status(c.offline)
}

// checkLast looks for a listing in the local CRLs. It asks no server, and needs no proof of a good status.
func (c *Checker) checkLast(ctx context.Context, cert *x509.Certificate, signedAt time.Time) status {
	check := &statusCheck{cert: cert, issuer: cert, signedAt: signedAt}
	if !certpath.IsSelfIssued(cert) {
		check.issuer = &x509.Certificate{RawSubject: cert.RawIssuer}
	}
	c.checkLocalCRLs(ctx, check)
	if !check.isListed() {
		return status{}
	}
	return check.status(c.offline)
}

func namesAddress(cert *x509.Certificate) bool {
	return len(cert.OCSPServer) > 0 || extensionValue(cert.Extensions, oidDistributionPoints) != nil
}
