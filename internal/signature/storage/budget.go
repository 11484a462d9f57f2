package storage

import (
	"context"
	"errors"
	"time"

	"github.com/opencontainers/go-digest"
	"golang.org/x/sync/semaphore"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/registry"
)

const (
	// ordinarySize is the size up to which a manifest or an envelope never waits for a Budget.
	ordinarySize  = 128 << 10
	maxRegistries = 1024
	// maxBorrowings allows for the listing's size, the layer descriptor's and the true one.
	maxBorrowings = 3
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

func newPool(size int64) pool { return pool{Weighted: semaphore.NewWeighted(size), size: size} }

// NewBudget makes a budget of size bytes. An envelope above largest is refused, unless that is zero.
func NewBudget(size, largest int64) *Budget {
	return &Budget{whole: newPool(size), largest: largest, shares: memo.New[string, pool](maxRegistries, nil)}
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
	return context.WithValue(ctx, accountKey{}, account{pools: pools{share, b.whole}, largest: b.largest})
}

// take waits for room. The function that it returns gives the room back, and is never nil.
func (a pools) take(ctx context.Context, size int64) (func(), error) {
	if len(a) == 0 || size <= ordinarySize {
		return func() {}, nil
	}
	part := min(size, a[0].size)
	if a[0].Acquire(ctx, part) != nil {
		const cause = "too many large signatures or attestations are being checked"
		return func() {}, fault.Unavailablef("timed out waiting for memory to read %d bytes: %s", size, cause).
			WithHint("try again later")
	}
	releaseRest, err := a[1:].take(ctx, size)
	return func() {
		releaseRest()
		a[0].Release(part)
	}, err
}

// Borrow is Fetch within the Budget that ctx is charged to, if any. Whatever
// the error, call release once the envelope is no longer used.
//
// Listed sizes say how much room to wait for, and the bytes whether that was
// enough. If not, Borrow starts again with more. It holds nothing while it
// waits, since two that each held a part could wait for ever.
func Borrow(
	ctx context.Context, repo *registry.Repository, subject digest.Digest, entry Entry, kind Kind,
) (envelope Envelope, release func(), err error) {
	a, _ := ctx.Value(accountKey{}).(account)
	if a.pools == nil {
		envelope, err = Fetch(ctx, repo, subject, entry, kind)
		return envelope, func() {}, err
	}
	room := expectedSize(entry.Size, a.bounded(sizeLimit(kind&Attestations != 0)))
	for range maxBorrowings {
		release, err = a.take(ctx, room)
		if err != nil {
			return Envelope{}, release, err
		}
		found, err := locate(ctx, repo, subject, entry, kind)
		if err != nil {
			return Envelope{}, release, err
		}
		found.limit = a.bounded(found.limit)
		envelope, needed, err := found.downloadWithin(ctx, repo, room)
		if needed == 0 {
			return envelope, release, err
		}
		release()
		room = needed
	}
	return Envelope{}, func() {}, fault.Unavailablef("the registry gives %s a new size each time", entry.Digest)
}

func (a account) bounded(limit int64) int64 {
	if a.largest > 0 {
		return min(limit, a.largest)
	}
	return limit
}

// expectedSize reserves nothing extra for a size past the limit: that is either false, or refused unread.
func expectedSize(listed, limit int64) int64 {
	if listed > limit {
		return ordinarySize
	}
	return max(listed, ordinarySize)
}

// downloadWithin returns either a result or, if room is too little for the
// manifest and the envelope, the room that is needed.
func (l location) downloadWithin(
	ctx context.Context, repo *registry.Repository, room int64,
) (envelope Envelope, needed int64, err error) {
	forEnvelope := expectedSize(l.layer.Size, l.limit)
	var forManifest int64
	if max(l.manifestSize, forEnvelope) > ordinarySize {
		forManifest = l.manifestSize
	}
	if expected := forManifest + forEnvelope; expected > room {
		return Envelope{}, expected, nil
	}
	envelope, err = l.download(ctx, repo, room-forManifest)
	if !errors.Is(err, files.ErrTooLarge) {
		return envelope, 0, err
	}
	if declared := contentLength(err); declared > 0 {
		return Envelope{}, forManifest + declared, nil
	}
	return Envelope{}, forManifest + l.limit, nil
}
