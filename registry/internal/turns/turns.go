// Package turns lets goroutines take turns at a named job.
package turns

import (
	"context"
	"sync"
)

// Table has a lock and a value for each name, for as long as anybody holds or
// awaits the lock. The zero value is ready for use.
type Table[V any] struct {
	mu    sync.Mutex
	turns map[string]*turn[V]
}

type turn[V any] struct {
	held  chan struct{}
	users int
	value V
}

// Take waits for name's lock. The value is the caller's until it calls release.
func (t *Table[V]) Take(ctx context.Context, name string) (value *V, release func(), err error) {
	mine := t.join(name)
	select {
	case mine.held <- struct{}{}:
		return &mine.value, func() { <-mine.held; t.leave(name, mine) }, nil
	case <-ctx.Done():
		t.leave(name, mine)
		return nil, nil, context.Cause(ctx)
	}
}

func (t *Table[V]) join(name string) *turn[V] {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.turns == nil {
		t.turns = map[string]*turn[V]{}
	}
	if t.turns[name] == nil {
		t.turns[name] = &turn[V]{held: make(chan struct{}, 1)}
	}
	t.turns[name].users++
	return t.turns[name]
}

func (t *Table[V]) leave(name string, mine *turn[V]) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if mine.users--; mine.users == 0 {
		delete(t.turns, name)
	}
}
