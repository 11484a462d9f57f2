package layout

import (
	"context"
	"errors"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry/internal/keyedlock"
	"github.com/signet-oci/signet/registry/internal/oci"
)

const (
	lockPoll = 5 * time.Millisecond
	// maxLockWait allows for another process that is rewriting a large archive.
	maxLockWait = 10 * time.Minute
)

// change is one caller's edit of the index.
type change struct {
	add    []ocispec.Descriptor
	remove digest.Digest
	staged string

	done bool // guarded by the queue's writer lock
}

// commitQueue lets the goroutine that holds the writer lock write the changes of all who wait.
type commitQueue struct {
	writer  keyedlock.Table[struct{}]
	mu      sync.Mutex
	pending []*change
}

func (l *Layout) commit(ctx context.Context, c *change) error {
	q := &l.queue
	q.mu.Lock()
	q.pending = append(q.pending, c)
	q.mu.Unlock()
	defer func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.pending = slices.DeleteFunc(q.pending, func(other *change) bool { return other == c })
	}()

	// The wait is not cut short, because the writer may be reading c's staged
	// blobs. If the writer fails, each change is tried again by its own caller.
	_, release, _ := q.writer.Lock(context.WithoutCancel(ctx), "")
	defer release()
	if c.done {
		return nil
	}
	return l.locked(ctx, func() error {
		q.mu.Lock()
		batch := slices.DeleteFunc(slices.Clone(q.pending), func(c *change) bool { return c.done })
		q.mu.Unlock()
		err := l.apply(ctx, batch)
		for _, c := range batch {
			c.done = err == nil
		}
		return err
	})
}

func (l *Layout) apply(ctx context.Context, batch []*change) error {
	index, err := l.indexToEdit()
	if err != nil {
		return err
	}
	index.Entries, err = edit(index.Entries, batch)
	if err != nil {
		return err
	}
	raw := index.Bytes()
	if len(raw) > maxIndexSize || len(index.Entries) > maxEntries {
		return fault.Invalidf(
			"the index of %s would be past the limit of %d entries and %d bytes",
			l.path,
			maxEntries,
			maxIndexSize,
		)
	}
	var staged []string
	for _, c := range batch {
		if c.staged != "" {
			staged = append(staged, c.staged)
		}
	}
	if err := l.storage.publish(ctx, raw, staged); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.current = newSnapshot(raw, index)
	l.current.file, _ = l.storage.stat() // without it, the next reader compares the bytes
	return nil
}

// indexToEdit believes no timestamp. An archive that does not exist yet is empty.
func (l *Layout) indexToEdit() (oci.Index, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.reload(); errors.Is(err, oci.ErrNotFound) {
		return oci.Index{}, nil
	} else if err != nil {
		return oci.Index{}, err
	}
	return l.current.index, nil
}

// edit keeps an image listed when its tag moves to another, so that nothing is lost.
func edit(old []oci.Entry, batch []*change) ([]oci.Entry, error) {
	var added []ocispec.Descriptor
	tags := map[string]digest.Digest{}
	removed := map[digest.Digest]bool{}
	for _, c := range batch {
		added = append(added, c.add...)
		removed[c.remove] = c.remove != ""
		for _, desc := range c.add {
			tags[tagOf(desc)] = desc.Digest
		}
	}
	moved := func(desc ocispec.Descriptor) bool {
		holder, set := tags[tagOf(desc)]
		return set && tagOf(desc) != "" && holder != desc.Digest
	}
	entries := make([]oci.Entry, 0, len(old)+len(added))
	listed := make(map[digest.Digest]bool, len(old))
	tagged := map[string]bool{}
	for _, entry := range old {
		if moved(entry.Descriptor) {
			added = append(added, entry.Descriptor)
		} else if !removed[entry.Digest] {
			entries = append(entries, entry)
			listed[entry.Digest] = true
			if _, set := tags[tagOf(entry.Descriptor)]; set {
				tagged[tagOf(entry.Descriptor)] = true
			}
		}
	}
	for _, desc := range added {
		if moved(desc) {
			desc.Annotations = nil
		}
		tag := tagOf(desc)
		present := tag == "" && listed[desc.Digest] || tag != "" && tagged[tag]
		if present {
			continue
		}
		entry, err := oci.NewEntry(desc)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
		listed[desc.Digest] = true
		tagged[tag] = true
	}
	return entries, nil
}

func tagOf(desc ocispec.Descriptor) string { return desc.Annotations[ocispec.AnnotationRefName] }

// locked runs f while no other process writes. The system frees the lock of a process that dies.
func (l *Layout) locked(ctx context.Context, f func() error) error {
	ctx, cancel := context.WithTimeout(ctx, maxLockWait)
	defer cancel()
	for {
		lock := flock.New(l.storage.lockPath(), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
		held, err := lock.TryLockContext(ctx, lockPoll)
		if !held && ctx.Err() != nil {
			return fault.Unavailablef("stopped waiting for the lock %s: %w", lock.Path(), context.Cause(ctx))
		} else if !held {
			return l.invalid(err)
		}
		// Each holder removes the file, so a lock on one that has lost its name is worth nothing.
		opened, err := lock.Stat()
		named, nameErr := os.Stat(lock.Path())
		if err == nil && nameErr == nil && os.SameFile(opened, named) {
			defer unlock(lock)
			return l.invalid(f())
		}
		_ = lock.Close()
	}
}

func unlock(lock *flock.Flock) {
	os.Remove(lock.Path())
	_ = lock.Close()
}
