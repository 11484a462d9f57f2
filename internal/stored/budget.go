package stored

import (
	"context"
	"errors"
	"time"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/sync/semaphore"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/memo"
	"github.com/signet-oci/signet/internal/strictjson"
	"github.com/signet-oci/signet/registry"
)

const (
	// ordinarySize is the size up to which a manifest or an envelope never waits for a Budget.
	ordinarySize  = 128 << 10
	maxRegistries = 1024
)

// Budget bounds the bytes of large envelopes that many verifications hold at
// once. One registry gets half of it, so that a slow one leaves room for the
// others. An envelope that is larger than the whole budget is held alone.
type Budget struct {
	whole   pool
	largest int64
	shares  *memo.Cache[string, pool]
}

type pool struct {
	*semaphore.Weighted
	size int64
}

func newPool(size int64) pool { return pool{semaphore.NewWeighted(size), size} }

// NewBudget makes a budget of size bytes. An envelope above largest is refused, unless that is zero.
func NewBudget(size, largest int64) *Budget {
	return &Budget{newPool(size), largest, memo.New[string, pool](maxRegistries, nil)}
}

// account is what a registry's envelopes draw on.
type account struct {
	pools
	largest int64
}

// pools are drawn on in order.
type pools []pool

type accountKey struct{}

// Charge returns a context under which Borrow draws on the registry's share.
func (b *Budget) Charge(ctx context.Context, registry string) context.Context {
	// Neither the context nor the computation can fail.
	share, _ := b.shares.Do(context.WithoutCancel(ctx), registry, func(context.Context) (pool, time.Time, error) {
		return newPool(b.whole.size / 2), memo.Forever, nil
	})
	return context.WithValue(ctx, accountKey{}, account{pools{share, b.whole}, b.largest})
}

// take waits for room. The function that it returns gives the room back, and is never nil.
func (a pools) take(ctx context.Context, size int64) (func(), error) {
	if len(a) == 0 || size <= ordinarySize {
		return func() {}, nil
	}
	part := min(size, a[0].size)
	if a[0].Acquire(ctx, part) != nil {
		return func() {}, fault.Unavailablef("timed out waiting for memory to read %d bytes: too many large signatures or attestations are being checked", size).
			WithHint("try again later")
	}
	rest, err := a[1:].take(ctx, size)
	return func() { rest(); a[0].Release(part) }, err
}

// Borrow is Fetch within the Budget that ctx is charged to, if any. Whatever
// the error, call release once the envelope is no longer used.
func Borrow(ctx context.Context, repo *registry.Repository, subject digest.Digest, entry Entry, kind Kind) (e Envelope, release func(), err error) {
	limit := entry.sizeLimit(kind)
	a, _ := ctx.Value(accountKey{}).(account)
	if a.largest > 0 {
		limit = min(limit, a.largest)
	}
	if release, err = a.take(ctx, min(entry.Size, limit)); err != nil {
		return Envelope{}, release, err
	}
	if a.pools == nil || entry.isLayer {
		e, err = fetch(ctx, repo, subject, entry, limit)
		return e, release, err
	}
	// Only the manifest tells a layer's size. It is asked for again only if the envelope is not an ordinary one.
	if e, err = fetch(ctx, repo, subject, entry, ordinarySize); !errors.Is(err, fault.ErrRefused) {
		return e, release, err
	}
	size, unread := layerSize(ctx, repo, entry)
	if errors.Is(unread, fault.ErrUnavailable) {
		return Envelope{}, release, unread
	} else if size <= ordinarySize {
		return Envelope{}, release, err
	}
	if size <= limit {
		release() // two that each waited while holding a part could wait for ever
		if release, err = a.take(ctx, min(entry.Size, limit)+size); err != nil {
			return Envelope{}, release, err
		}
	}
	e, err = fetch(ctx, repo, subject, entry, min(size, limit))
	return e, release, err
}

// layerSize is zero unless the entry is a manifest with one layer.
func layerSize(ctx context.Context, repo *registry.Repository, entry Entry) (int64, error) {
	_, data, err := repo.Manifest(ctx, registry.Reference{Digest: entry.Digest})
	if err != nil {
		return 0, err
	}
	manifest, err := strictjson.Decode[ocispec.Manifest](data)
	if err != nil || len(manifest.Layers) != 1 {
		return 0, err
	}
	return manifest.Layers[0].Size, nil
}
