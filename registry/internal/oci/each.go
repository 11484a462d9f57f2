package oci

import (
	"context"

	"golang.org/x/sync/errgroup"
)

// Each calls f for every item, limit at a time, and stops at the first error.
func Each[T any](ctx context.Context, limit int, items []T, f func(ctx context.Context, i int, item T) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(limit)
	for i, item := range items {
		group.Go(func() error {
			if running.Err() != nil {
				return context.Cause(running)
			}
			return f(running, i, item)
		})
	}
	return group.Wait()
}
