// Package wire carries requests to registries: connections, authentication,
// pacing, deadlines and retries. It knows no routes. oras-go
// answers the challenges; its retries are not used, because they cover neither
// a reply that stalls or is cut off nor an upload that must start over.
package wire

import (
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signet-oci/signet/internal/base/memo"
)

const (
	maxHosts       = 1024
	maxHeaderBytes = 256 << 10
	idleTimeout    = 90 * time.Second
)

// Options configures a pool. Concurrency, Logger and Timing are required.
type Options struct {
	PlainHTTP      bool
	PlainHTTPHosts []string
	TLS            *tls.Config
	Concurrency    int
	Logger         *slog.Logger
	Timing         Timing
	// HostTLS, which may be nil, gives what to use for one registry in place of TLS, or nil.
	// It is asked again after a third of Timing.Stall.
	HostTLS func(registry string) *tls.Config
}

// Timing is how long a client waits.
type Timing struct {
	// Stall is the time that a request gets to move its next progressBytes.
	Stall time.Duration
	// Backoff is the longest first pause before a retry. Later ones double. The times of pacing scale with it.
	Backoff time.Duration
}

// DefaultTiming suits real registries.
func DefaultTiming() Timing { return Timing{Stall: 30 * time.Second, Backoff: 100 * time.Millisecond} }

// Pool is what all credentials share: connections and per-host limits.
type Pool struct {
	Options
	client *http.Client
	orders atomic.Int64

	mu    sync.Mutex
	hosts *memo.Cache[string, *host]

	passedOver *passedOver
}

type host struct {
	queue *queue
	plain atomic.Bool
	// either is set for localhost, which is spoken to as it answers.
	either bool
}

// NewPool makes a pool. It opens no connection.
func NewPool(opts Options) *Pool {
	transport := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: opts.Timing.Stall}).DialContext,
		TLSClientConfig:     opts.TLS.Clone(),
		TLSHandshakeTimeout: opts.Timing.Stall,
		ForceAttemptHTTP2:   true,
		HTTP2: &http.HTTP2Config{
			SendPingTimeout: opts.Timing.Stall / 2,
			PingTimeout:     opts.Timing.Stall / 2,
		},
		MaxIdleConns:           max(maxHosts, opts.Concurrency),
		MaxIdleConnsPerHost:    opts.Concurrency,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxHeaderBytes,
		DisableCompression:     true, // a compressed layer must arrive as it is
	}
	next := introduce(withHostTLS(transport, opts), opts.Logger)
	return &Pool{
		passedOver: newPassedOver(),

		Options: opts,
		client:  &http.Client{Transport: logged{next: next, logger: opts.Logger}, CheckRedirect: checkRedirect},
		hosts:   memo.New[string, *host](maxHosts, nil),
	}
}

// NextOrder numbers a job. Giving all its requests that Order lets jobs finish in the order in which they began.
func (p *Pool) NextOrder() int64 { return p.orders.Add(1) }

func (p *Pool) host(name string) *host {
	p.mu.Lock()
	defer p.mu.Unlock()
	h, ok := p.hosts.Get(name)
	if !ok {
		isThisHost := func(listed string) bool { return strings.EqualFold(listed, name) }
		named := p.PlainHTTP || slices.ContainsFunc(p.PlainHTTPHosts, isThisHost)
		h = &host{queue: newQueue(p.Concurrency, p.Timing.Backoff), either: isLocalhost(name)}
		h.plain.Store(named || h.either && p.TLS == nil)
		p.hosts.Put(name, h, memo.Forever)
	}
	return h
}

func (h *host) scheme() string {
	if h.plain.Load() {
		return "http"
	}
	return "https"
}

func isLocalhost(hostport string) bool {
	name, _, _ := strings.Cut(hostport, ":")
	return strings.EqualFold(name, "localhost")
}

// logged reports every request, redirects and token requests included.
type logged struct {
	next   http.RoundTripper
	logger *slog.Logger
}

func (l logged) RoundTrip(req *http.Request) (*http.Response, error) {
	if !l.logger.Enabled(req.Context(), slog.LevelDebug) {
		return l.next.RoundTrip(req)
	}
	start := time.Now()
	resp, err := l.next.RoundTrip(req)
	outcome := slog.Any("error", err)
	if err == nil {
		outcome = slog.Int("status", resp.StatusCode)
	}
	l.logger.DebugContext(req.Context(), "registry request",
		"method", req.Method, "url", redact(req.URL), outcome, "took", time.Since(start))
	return resp, err
}
