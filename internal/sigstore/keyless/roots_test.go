package keyless_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/internal/testkit/tuftest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// mirrored is a Sigstore whose trusted root is in a TUF repository.
type mirrored struct {
	*testing.T
	*tuftest.Repository
	sigstore *sigstoretest.Instance
	mirror   keyless.Mirror
	cache    string
}

func newMirrored(t *testing.T) *mirrored {
	m := &mirrored{T: t, sigstore: sigstoretest.New(), cache: t.TempDir()}
	m.Repository = tuftest.Start(m.sigstore.TrustedRoot())
	t.Cleanup(m.Close)
	m.mirror = must(keyless.NewMirror(m.URL+"/", m.FirstRoot))
	return m
}

// process is a program that starts some time from now.
func (m *mirrored) process(later time.Duration) *keyless.Roots {
	now := func() time.Time { return time.Now().Add(later) }
	return &keyless.Roots{Default: keyless.Source{Mirror: m.mirror}, CacheDir: m.cache, Now: now}
}

func (m *mirrored) root(roots *keyless.Roots) (*keyless.Root, error) {
	return roots.Root(m.Context(), keyless.Source{})
}

func (m *mirrored) publish(sigstore *sigstoretest.Instance) {
	m.Publish(tuftest.Files{keyless.TrustedRootTarget: sigstore.TrustedRoot()}, time.Now())
}

func (m *mirrored) latest() ([]byte, error) {
	return m.process(0).Target(m.Context(), m.mirror, keyless.TrustedRootTarget)
}

func vouchesFor(root *keyless.Root, sigstore *sigstoretest.Instance) bool {
	bundle, signed := read(sigstore.DSSEBundle(statement))
	_, err := bundle.VerifyKeyless(root, signed)
	return err == nil
}

func fail(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }

func TestOneUpdateServesAllCallersAndLaterProcesses(t *testing.T) {
	m := newMirrored(t)
	roots := m.process(0)
	var callers sync.WaitGroup
	for range 16 {
		callers.Go(func() {
			_, err := m.root(roots)
			assert.NoError(t, err)
		})
	}
	callers.Wait()
	const oneUpdate = 5 // the next root, timestamp, snapshot, targets and the target
	require.Equal(t, oneUpdate, m.Requests())

	root := must(m.root(m.process(time.Minute)))
	assert.True(t, vouchesFor(root, m.sigstore))
	assert.WithinDuration(t, time.Now().Add(time.Hour), root.GoodUntil, 10*time.Minute)
	assert.Equal(t, oneUpdate, m.Requests())
}

func TestProcessesShareTheCacheSafely(t *testing.T) {
	m := newMirrored(t)
	var processes sync.WaitGroup
	for range 8 {
		processes.Go(func() {
			_, err := m.latest()
			assert.NoError(t, err)
		})
	}
	processes.Wait()
	assert.Len(t, must(os.ReadDir(m.cache)), 1)
	offline := m.process(0)
	offline.Offline = true
	must(m.root(offline))
}

func TestAServerFollowsTheMirror(t *testing.T) {
	for name, cache := range map[string]string{"on disk": t.TempDir(), "in memory": "", "unwritable": os.DevNull} {
		t.Run(name, func(t *testing.T) {
			m := newMirrored(t)
			m.cache = cache
			var clock sync.Mutex
			now := time.Now()
			roots := m.process(0)
			roots.Now = func() time.Time {
				clock.Lock()
				defer clock.Unlock()
				return now
			}
			must(m.root(roots))
			successor := sigstoretest.New()
			m.RotateKey()
			m.publish(successor)
			require.True(t, vouchesFor(must(m.root(roots)), m.sigstore))

			clock.Lock()
			now = now.Add(2 * time.Hour)
			clock.Unlock()
			for deadline := time.Now().Add(time.Minute); !vouchesFor(must(m.root(roots)), successor); {
				require.True(t, time.Now().Before(deadline))
			}
			assert.False(t, vouchesFor(must(m.root(roots)), m.sigstore))
		})
	}
}

func TestACopyOutlastsAnOutageUntilItExpires(t *testing.T) {
	m := newMirrored(t)
	must(m.root(m.process(0)))
	m.Intercept(fail)
	roots := m.process(2 * time.Hour)
	warnsOfCause := func() bool { return strings.Contains(fmt.Sprint(must(m.root(roots)).Warning), "code: 502") }
	require.Eventually(t, warnsOfCause, time.Minute, time.Millisecond)

	_, err := m.root(m.process(tuftest.Lifetime + time.Hour))
	require.ErrorIs(t, err, fault.ErrUnavailable)
	assert.Contains(t, fault.Hint(err), "--trusted-root")
}

func TestAFailureIsNotRepeatedForEachImage(t *testing.T) {
	m := newMirrored(t)
	m.Intercept(fail)
	now := time.Now()
	roots := m.process(0)
	roots.Now = func() time.Time { return now }
	for range 5 {
		_, err := m.root(roots)
		require.ErrorIs(t, err, fault.ErrUnavailable)
	}
	assert.Equal(t, 1, m.Requests())
	m.Intercept(nil)
	now = now.Add(time.Minute)
	must(m.root(roots))
}

func TestASilentMirrorHoldsNobodyUp(t *testing.T) {
	m := newMirrored(t)
	must(m.root(m.process(0)))
	released := make(chan struct{})
	defer close(released)
	m.Intercept(func(http.ResponseWriter, *http.Request) { <-released })
	assert.ErrorContains(t, must(m.root(m.process(2*time.Hour))).Warning, "did not answer in time")

	m.cache = ""
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := m.process(0).Root(ctx, keyless.Source{})
	assert.ErrorIs(t, err, fault.ErrUnavailable)
}

func TestOfflineMakesNoRequest(t *testing.T) {
	m := newMirrored(t)
	offline := func(later time.Duration) error {
		roots := m.process(later)
		roots.Offline = true
		before := m.Requests()
		_, err := m.root(roots)
		_, targetErr := roots.Target(t.Context(), m.mirror, keyless.TrustedRootTarget)
		assert.Equal(t, err, targetErr)
		assert.Equal(t, before, m.Requests())
		return err
	}
	assert.ErrorIs(t, offline(0), fault.ErrUnavailable)
	must(m.root(m.process(0)))
	assert.NoError(t, offline(48*time.Hour))
	assert.ErrorIs(t, offline(tuftest.Lifetime+time.Hour), fault.ErrUnavailable)
}

func TestADishonestMirrorIsNotBelieved(t *testing.T) {
	for reason, lie := range map[string]func(m *mirrored){
		"hash verification failed": func(m *mirrored) {
			files := m.Files()
			for path, data := range files {
				if strings.HasPrefix(path, "/targets/") {
					files[path] = []byte(strings.Replace(string(data), "sigstore.invalid", "attacker.invalid", 1))
				}
			}
			m.Serve(files)
		},
		"not enough signatures": func(m *mirrored) { m.Serve(newMirrored(m.T).Files()) },
		"timestamp.json is expired": func(m *mirrored) {
			m.Publish(tuftest.Files{keyless.TrustedRootTarget: nil}, time.Now().Add(-2*tuftest.Lifetime))
		},
		"timestamp version 1 must be >= 2": func(m *mirrored) {
			old := m.Files()
			m.publish(sigstoretest.New())
			must(m.latest())
			m.Serve(old)
		},
		"new timestamp version 1 must be": func(m *mirrored) {
			old := m.Files()
			m.PublishTimestamp(1)
			must(m.latest())
			m.Serve(old)
		},
		"seen before: bad version number error: expected targets.json version": func(m *mirrored) {
			m.publish(sigstoretest.New())
			must(m.latest())
			m.PublishSnapshot(map[string]int{"targets.json": 1})
		},
		"missing info for delegated.json": func(m *mirrored) {
			m.PublishSnapshot(map[string]int{"targets.json": 1, "delegated.json": 1})
			must(m.latest())
			m.publish(m.sigstore)
		},
		"Verifying timestamp failed": func(m *mirrored) {
			withOldKey := m.Files()
			m.RotateKey()
			m.publish(m.sigstore)
			must(m.latest())
			m.Serve(withOldKey)
		},
		"cannot refresh": func(m *mirrored) { m.Serve(tuftest.Files{"/timestamp.json": []byte(`{"signed":7}`)}) },
	} {
		t.Run(reason, func(t *testing.T) {
			m := newMirrored(t)
			lie(m)
			_, err := m.latest()
			require.ErrorIs(t, err, fault.ErrUnavailable)
			assert.ErrorContains(t, err, reason)
		})
	}
}

func TestNewKeysUndoVersionsThatWereRaised(t *testing.T) {
	m := newMirrored(t)
	m.PublishSnapshot(map[string]int{"targets.json": 1, "delegated.json": 1000})
	must(m.latest())
	m.RotateKey()
	m.publish(m.sigstore)
	_, err := m.latest()
	assert.NoError(t, err)
}

func TestEachMediaTypeOfATrustedRootIsRead(t *testing.T) {
	sigstore := sigstoretest.New()
	for _, ending := range []string{"+json;version=0.1", ".v0.1+json", ".v0.2+json"} {
		written := strings.Replace(string(sigstore.TrustedRoot()), "+json;version=0.1", ending, 1)
		require.Contains(t, written, "trustedroot"+ending)
		root, err := keyless.ParseRoot([]byte(written), "root.json")
		require.NoError(t, err, ending)
		assert.True(t, vouchesFor(root, sigstore), ending)
	}
}

func TestTheCacheIsVerifiedAndMended(t *testing.T) {
	m := newMirrored(t)
	other := newMirrored(t)
	must(m.latest())
	must(other.latest())
	path := must(filepath.Glob(m.cache + "/*"))[0]
	foreign := must(os.ReadFile(must(filepath.Glob(other.cache + "/*"))[0]))
	for _, planted := range [][]byte{foreign, foreign[:100], nil} {
		require.NoError(t, os.WriteFile(path, planted, 0o600))
		offline := m.process(0)
		offline.Offline = true
		_, err := m.root(offline)
		assert.ErrorIs(t, err, fault.ErrUnavailable)
		assert.True(t, vouchesFor(must(m.root(m.process(0))), m.sigstore))
	}
}

func TestThePublicRepositoryAsItOnceWas(t *testing.T) {
	server := httptest.NewServer(http.FileServer(http.Dir(peer.Vectors(t, "sigstore", "tuf"))))
	defer server.Close()
	mirror := must(keyless.NewMirror(server.URL, nil))
	in := func(year int, month time.Month, day int) *keyless.Roots {
		return &keyless.Roots{Now: func() time.Time { return time.Date(year, month, day, 0, 0, 0, 0, time.UTC) }}
	}
	want := must(os.ReadFile(peer.Vectors(t, "sigstore", "roots", "public-good.json")))
	assert.Equal(t, want, must(in(2026, time.August, 22).Target(t.Context(), mirror, keyless.TrustedRootTarget)))

	_, err := in(2026, time.December, 1).Root(t.Context(), keyless.Source{Mirror: mirror})
	require.ErrorIs(t, err, fault.ErrUnavailable)
	assert.ErrorContains(t, err, "root.json is expired")
}

func TestBadRootsAreInvalid(t *testing.T) {
	good := string(sigstoretest.New().TrustedRoot())
	for _, bad := range []string{
		"", "{", "[]", "{}", "null", good + good,
		strings.Replace(good, `"tlogs"`, `"tlog"`, 1),
		strings.Replace(good, "version=0.1", "version=9", 1),
		strings.Replace(good, "+json;version=0.1", ".v0.3+json", 1),
		strings.ReplaceAll(good, `"start"`, `"end"`),
		`{"mediaType":"application/vnd.dev.sigstore.trustedroot+json;version=0.1"}`,
	} {
		_, err := keyless.ParseRoot([]byte(bad), "root.json")
		assert.ErrorIs(t, err, fault.ErrInvalid, bad)
		_, err = keyless.NewMirror("https://tuf.invalid", []byte(bad))
		assert.ErrorIs(t, err, fault.ErrInvalid, bad)
	}
	for _, address := range []string{"tuf.invalid", "file:///tuf", "https://", "https://tuf.invalid/?a", "%"} {
		_, err := keyless.NewMirror(address, nil)
		assert.ErrorIs(t, err, fault.ErrInvalid, address)
	}
	asPowerShellSavesIt := must(text.Detect([]byte{0xFF, 0xFE}).Encode([]byte(good)))
	must(keyless.ParseRoot(asPowerShellSavesIt, "root.json"))

	m := newMirrored(t)
	m.Publish(tuftest.Files{keyless.TrustedRootTarget: []byte("{}")}, time.Now())
	_, err := m.root(m.process(0))
	assert.ErrorIs(t, err, fault.ErrInvalid)
}

func TestAMirrorsPasswordIsNotShown(t *testing.T) {
	m := newMirrored(t)
	m.Close()
	m.mirror = must(keyless.NewMirror(strings.Replace(m.URL, "//", "//user:hunter2@", 1), m.FirstRoot))
	_, err := m.latest()
	require.Error(t, err)
	assert.NotContains(t, err.Error(), "hunter2")
}
