package signet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
	"weak"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/internal/signature/verifier"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// CacheOptions bound a [Cache].
type CacheOptions struct {
	// Size is the number of verdicts kept. Zero means 10,000.
	Size int
	// MaxAge bounds the life of a pass, which also ends at Result.GoodUntil. Zero means 5 minutes.
	MaxAge time.Duration
	// RefusalAge is the life of a refusal. Zero means 5 seconds.
	RefusalAge time.Duration
	// Now is the clock. Nil means time.Now.
	Now func() time.Time
}

// Cache keeps verdicts by repository, digest, policy and options, never by tag,
// and makes concurrent calls for one digest share one verification.
type Cache struct {
	verdicts *memo.Cache[cacheKey, cached]
	opts     CacheOptions
}

type cacheKey struct {
	repository, policy, options string
	digest                      digest.Digest
	// revocation is weak, so that a verdict does not keep a replaced checker's CRLs in memory.
	revocation   weak.Pointer[revocation.Checker]
	trustedRoots *TrustedRoots
	// client is set only for a second try, after another client's failure.
	client *registry.Client
}

type cached struct {
	result Result
	err    error
	client *registry.Client
	// ranOutAt is set if the deadline of the caller who began the work cut it short.
	ranOutAt time.Time
}

// NewCache makes an empty cache. It is safe for concurrent use.
func NewCache(opts CacheOptions) *Cache {
	opts.MaxAge = cmp.Or(opts.MaxAge, 5*time.Minute)
	opts.RefusalAge = cmp.Or(opts.RefusalAge, 5*time.Second)
	opts.Now = clockOrDefault(opts.Now)
	opts.Size = cmp.Or(opts.Size, 10_000)
	return &Cache{verdicts: memo.New[cacheKey, cached](opts.Size, opts.Now), opts: opts}
}

func newCacheKey(ref registry.Reference, trust *policy.Policy, opts VerifyOptions) cacheKey {
	options := fmt.Sprintf("%q %q %q %q %t %t %d %q %q",
		opts.Scope, opts.Metadata, opts.Attestations, opts.Provenance, opts.AttestationsOnly,
		opts.Recursive, opts.MaxSignatures, opts.PluginDir, opts.PluginConfig)
	repository := fmt.Sprintf("%q %q %q %q %q",
		ref.Registry, ref.Repository, ref.Layout, opts.SignatureRepository, opts.FallbackSignatureRepository)
	return cacheKey{
		repository:   repository,
		digest:       ref.Digest,
		policy:       trust.Fingerprint(),
		revocation:   weak.Make(opts.Revocation),
		trustedRoots: opts.TrustedRoots,
		options:      options,
	}
}

// share gives a kept verdict, or that of a verification under way, or else calls verify. c may be nil.
func (c *Cache) share(
	ctx context.Context, ref registry.Reference, trust *policy.Policy, opts VerifyOptions,
	verify func(context.Context) (Result, error),
) (Result, error) {
	if c == nil || opts.KeepPredicates {
		return verify(ctx)
	}
	key := newCacheKey(ref, trust, opts)
	compute := func(shared context.Context) (cached, time.Time, error) {
		if deadline, ok := ctx.Deadline(); ok {
			var cancel context.CancelFunc
			shared, cancel = context.WithDeadline(shared, deadline)
			defer cancel()
		}
		result, err := verify(shared)
		made := cached{result: result, err: err, client: opts.Registry}
		if fault.IsUnavailable(err) && shared.Err() != nil {
			made.ranOutAt, _ = shared.Deadline()
		}
		return made, c.expiry(result, err), nil
	}
	got, err := c.verdicts.Do(ctx, key, compute)
	for err == nil && got.hasTimeLeft(ctx) {
		got, err = c.verdicts.Do(ctx, key, compute)
	}
	otherClientFailed := err == nil && dependsOnAccess(got.err) && got.client != opts.Registry
	if otherClientFailed {
		own := key
		own.client = opts.Registry
		got, err = c.verdicts.Do(ctx, own, compute)
		if err == nil && got.err == nil {
			c.verdicts.Put(key, got, c.expiry(got.result, nil))
		}
	}
	if err != nil {
		return Result{}, fault.Unavailablef("no verdict on %s in time: %w", ref.Name(), err)
	}
	return got.result, got.err
}

// hasTimeLeft reports whether the work ran into another caller's deadline, which was before that of ctx.
func (c cached) hasTimeLeft(ctx context.Context) bool {
	deadline, limited := ctx.Deadline()
	return !c.ranOutAt.IsZero() && ctx.Err() == nil && (!limited || deadline.After(c.ranOutAt))
}

func (c *Cache) expiry(result Result, err error) time.Time {
	switch {
	case err == nil:
		return verifier.Earliest(c.opts.Now().Add(c.opts.MaxAge), result.GoodUntil)
	case dependsOnAccess(err):
		return time.Time{}
	}
	return c.opts.Now().Add(c.opts.RefusalAge)
}

// dependsOnAccess reports whether other credentials, or a second try, might fare better.
// Some registries answer "not found" to those who may not look.
func dependsOnAccess(err error) bool {
	return fault.IsUnavailable(err) || errors.Is(err, registry.ErrNotFound)
}
