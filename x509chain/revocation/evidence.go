package revocation

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// refreshAge is how long a cached answer is used without asking again. It
	// bounds the delay of a revocation when a CA's answers are valid for days.
	refreshAge = time.Hour
	// failureMemory is how long a failure is repeated without trying again.
	failureMemory = 10 * time.Second
	// standInMemory is failureMemory when a cached answer stands in for the server's.
	standInMemory = time.Minute
)

var (
	errNotCached  = errors.New("offline, and no current answer is cached")
	errRolledBack = errors.New("it is older than an answer that was seen before")
)

// answer is an OCSP response or a CRL whose signature has been verified.
type answer[T any] interface {
	comparable
	period() validity
	olderThan(other T) bool
}

// source says how to get one answer.
type source[T answer[T]] struct {
	store    *store
	key      cacheKey
	download func(context.Context) ([]byte, error)
	// verify checks all but the answer's own validity.
	verify func(context.Context, []byte) (T, error)
	// outdated has the server asked however recent the cached answer is.
	outdated bool
}

// evidence is what a source gave.
type evidence[T answer[T]] struct {
	valid   T         // zero if there is no valid answer
	seen    []T       // valid and those that are genuine but out of date
	problem error     // why valid is zero, or only stands in for the server's answer
	recheck time.Time // when to go back to the source
}

// obtain prefers a recent cached answer, then the server's, then any valid cached one.
func obtain[T answer[T]](ctx context.Context, c *Checker, s source[T]) evidence[T] {
	var none T
	cached, fetched := s.cached(ctx)
	if c.offline {
		return standIn(c.now(), cached, errNotCached)
	}
	if now := c.now(); cached != none && !s.outdated && isRecent(cached.period(), fetched, now) {
		return confirmed(now, cached, fetched)
	}
	der, got, err := s.fetch(ctx)
	now := c.now()
	if err != nil {
		return standIn(now, cached, err)
	}
	err = got.period().check(now)
	if err == nil && cached != none && got.olderThan(cached) {
		err = errRolledBack
	}
	if err != nil {
		e := standIn(now, cached, err)
		e.seen = append(e.seen, got)
		return e
	}
	s.store.put(s.key, record{der: der, fetched: now, expiry: got.period().until})
	return confirmed(now, got, now)
}

// cached verifies the cached answer anew. It is zero if there is none that passes.
func (s source[T]) cached(ctx context.Context) (found T, fetched time.Time) {
	for _, r := range s.store.get(s.key) {
		if verified, err := s.verify(ctx, r.der); err == nil {
			return verified, r.fetched
		}
	}
	return found, fetched
}

func (s source[T]) fetch(ctx context.Context) (der []byte, got T, err error) {
	if der, err = s.download(ctx); err == nil {
		got, err = s.verify(ctx, der)
	}
	return der, got, err
}

func isRecent(v validity, fetched, now time.Time) bool {
	return v.check(now) == nil && now.Before(v.until) && now.Sub(fetched).Abs() < refreshAge
}

func confirmed[T answer[T]](now time.Time, a T, fetched time.Time) evidence[T] {
	return evidence[T]{valid: a, seen: []T{a}, recheck: recheckTime(a.period(), now, fetched.Add(refreshAge))}
}

// standIn makes do with the cached answer, which may be zero.
func standIn[T answer[T]](now time.Time, cached T, problem error) evidence[T] {
	e := evidence[T]{problem: problem, recheck: now.Add(failureMemory)}
	var none T
	if cached == none {
		return e
	}
	e.seen = []T{cached}
	if err := cached.period().check(now); err != nil {
		e.problem = fmt.Errorf("%w; the cached answer is of no use, as %w", problem, err)
		return e
	}
	e.valid, e.recheck = cached, recheckTime(cached.period(), now, now.Add(standInMemory))
	return e
}

// recheckTime is never later than the moment at which v.check starts to fail.
func recheckTime(v validity, now, latest time.Time) time.Time {
	if now.Before(v.until) {
		return earlier(latest, v.until)
	}
	return earlier(now.Add(failureMemory), v.until.Add(clockSkew))
}
