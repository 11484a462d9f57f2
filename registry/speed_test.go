package registry_test

import (
	"fmt"
	"net/http"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

// inRounds runs a job against a registry that answers the requests of a round
// only once all of them have arrived. It thus pins both the requests and which
// of them share a round trip.
func (s *site) inRounds(job func(), rounds ...string) {
	s.t.Helper()
	names := regexp.MustCompile(`/v2/app/|/sha256:\w+|/\d+$|/[0-9a-f-]{36}$`)
	var mu sync.Mutex
	var got, arrived []string
	full := make(chan struct{})
	s.on("", func(w http.ResponseWriter, req *http.Request, next http.Handler) {
		name := strings.Replace(names.ReplaceAllString(req.URL.Path, ""), "manifests/"+referrersTag(s.image), "index", 1)
		if strings.HasPrefix(name, "index.") {
			name = "signature-tag"
		}
		mu.Lock()
		mine := full
		if arrived = append(arrived, req.Method+" "+name); len(got) >= len(rounds) || len(arrived) == strings.Count(rounds[len(got)], ",")+1 {
			slices.Sort(arrived)
			got, arrived, full = append(got, strings.Join(arrived, ", ")), nil, make(chan struct{})
			close(mine)
		}
		mu.Unlock()
		select {
		case <-mine:
			next.ServeHTTP(w, req)
		case <-time.After(20 * time.Second):
			http.Error(w, "the rest of the round never came", http.StatusForbidden)
		}
	})
	job()
	s.heal()
	mu.Lock()
	defer mu.Unlock()
	require.Equal(s.t, rounds, got)
}

func (s *site) signing(repo *registry.Repository) func() {
	return func() {
		subject, _, err := repo.Manifest(s.t.Context(), s.ref)
		require.NoError(s.t, err)
		attach(s.t, repo, subject, signature())
	}
}

const (
	getImage    = "GET manifests/v1"
	firstUpload = "GET referrers, POST blobs/uploads/, POST blobs/uploads/"
)

func TestRoundTripsOfSigning(t *testing.T) {
	s := start(t, conformant)
	job := s.signing(s.open())
	s.inRounds(job, getImage, firstUpload, "PUT manifests", "GET referrers")
	s.seed().inRounds(job, getImage, "POST blobs/uploads/", "PUT manifests")

	s = start(t)
	job = s.signing(s.open())
	s.inRounds(job, getImage, firstUpload, "PUT manifests", "GET referrers", "DELETE manifests, PUT manifests")
	s.seed().inRounds(job, getImage, "POST blobs/uploads/", "PUT manifests", "GET referrers")

	s = startDistribution(t)
	s.inRounds(s.signing(s.open()), getImage, firstUpload, "PUT blobs/uploads, PUT blobs/uploads",
		"GET index, PUT signature-tag", "PUT index", "GET index, GET tags/list")
}

func TestRoundTripsOfVerifying(t *testing.T) {
	for _, start := range kinds {
		s := start(t)
		s.sign()
		repo := s.open()
		s.inRounds(func() {
			referrers, err := repo.Referrers(t.Context(), s.image.Digest)
			require.NoError(t, err)
			_, err = repo.Attachment(t.Context(), s.image.Digest, referrers[0], limit)
			require.NoError(t, err)
		}, "GET index, GET referrers", "GET manifests")
	}
}

func TestConcurrencyIsBoundedAndConnectionsAreKept(t *testing.T) {
	const concurrency = 4
	s := start(t)
	var running, most atomic.Int32
	var connections sync.Map
	s.on("", func(w http.ResponseWriter, req *http.Request, next http.Handler) {
		connections.Store(req.RemoteAddr, true)
		for now, seen := running.Add(1), most.Load(); now > seen && !most.CompareAndSwap(seen, now); {
			seen = most.Load()
		}
		time.Sleep(2 * time.Millisecond)
		running.Add(-1)
		next.ServeHTTP(w, req)
	})
	client := s.client(registry.Options{Concurrency: concurrency})
	for range 5 {
		inParallel(t, 40, func(int) error {
			_, err := open(t, client.WithCredential(nil), s.ref).Referrers(t.Context(), s.image.Digest)
			return err
		})
	}
	require.EqualValues(t, concurrency, most.Load())
	opened := 0
	connections.Range(func(_, _ any) bool { opened++; return true })
	require.LessOrEqual(t, opened, 3*concurrency, "for 400 requests")
}

func TestSlowHostHoldsUpNoOther(t *testing.T) {
	slow, quick := start(t), start(t)
	stuck := make(chan struct{})
	slow.on("", first(1, func(w http.ResponseWriter, req *http.Request, next http.Handler) {
		close(stuck)
		hang(w, req, next)
	}))
	client := slow.client(registry.Options{Concurrency: 1})
	repo := open(t, client, slow.ref)
	go func() { _, _ = repo.Resolve(t.Context(), slow.ref) }()
	<-stuck
	_, err := open(t, client, quick.ref).Resolve(t.Context(), quick.ref)
	require.NoError(t, err)
	require.Len(t, slow.Requests(), 1)
}

// BenchmarkTenThousandRepositories reports what a client keeps, where the tokens alone have 117 MiB.
func BenchmarkTenThousandRepositories(b *testing.B) {
	s := &site{}
	s.Registry = testregistry.Start(testregistry.Middleware(s.front))
	defer s.Close()
	s.seed()
	s.on("", func(w http.ResponseWriter, req *http.Request, next http.Handler) {
		switch {
		case req.URL.Path == "/token":
			fmt.Fprintf(w, `{"token":%q}`, strings.Repeat("t", 12<<10))
		case req.Header.Get("Authorization") == "":
			w.Header().Set("WWW-Authenticate", `Bearer realm="http://`+s.Host+`/token"`)
			w.WriteHeader(http.StatusUnauthorized)
		default:
			req.URL.Path = "/v2/app/manifests/v1"
			next.ServeHTTP(w, req)
		}
	})
	for b.Loop() {
		client := s.client(registry.Options{})
		inParallel(b, 8, func(worker int) (err error) {
			for i := 0; i < 1250 && err == nil; i++ {
				_, err = open(b, client, s.at(fmt.Sprintf("team%d/app%d", worker, i), "")).Resolve(b.Context(), s.ref)
			}
			return err
		})
		s.ResetRequests()
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		b.ReportMetric(float64(stats.HeapAlloc)/(1<<20), "MiB")
		runtime.KeepAlive(client)
	}
}
