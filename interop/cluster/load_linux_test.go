package cluster

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/stretchr/testify/require"
)

// check makes one request, and returns what was wrong with the answer.
type check func() error

// admits checks that a workload with the image written is stored with the image stored.
func (n team) admits(kind, written, stored string) check {
	return func() error {
		verdict := n.dryRun(kind, specOf(written))
		if verdict.err == nil && !verdict.holds(stored) {
			return fmt.Errorf("a %s was not stored with %s", kind, stored)
		}
		return verdict.err
	}
}

// admitsOrWantsPinned is the check for a signed tag while the replicas differ on what they pin.
func (n team) admitsOrWantsPinned(kind, tagged string) check {
	return func() error {
		err := n.dryRun(kind, specOf(tagged)).err
		if err != nil && strings.Contains(err.Error(), "the tag is not pinned to a digest") {
			return nil
		}
		return err
	}
}

// refuses checks that a pod is refused because its image is not signed.
func (n team) refuses(image string) check {
	return func() error {
		err := n.pod(image).err
		if err == nil {
			return fmt.Errorf("%s was admitted", image)
		}
		if strings.Contains(err.Error(), notSigned) {
			return nil
		}
		return err
	}
}

// underLoad repeats each check, from two clients, from before change begins until it has ended. It returns what failed.
func (c *cluster) underLoad(change func(), checks ...check) (failures []string) {
	c.t.Helper()
	for _, check := range checks {
		require.NoError(c.t, check(), "before the load")
	}
	var mu sync.Mutex
	var clients sync.WaitGroup
	requests := 0
	ctx, stop := context.WithCancel(c.t.Context())
	defer clients.Wait()
	defer stop()
	for _, check := range slices.Repeat(checks, 2) {
		clients.Go(func() {
			for ctx.Err() == nil {
				err := check()
				mu.Lock()
				requests++
				if err != nil {
					failures = append(failures, time.Now().Format("15:04:05.000 ")+err.Error())
				}
				mu.Unlock()
				time.Sleep(30 * time.Millisecond)
			}
		})
	}
	change()
	stop()
	clients.Wait()
	c.t.Logf("%d of %d requests failed", len(failures), requests)
	require.Greater(c.t, requests, 2*len(checks))
	return failures
}
