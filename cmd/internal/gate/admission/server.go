package admission

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/rules"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/servingcert"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/version"
)

const (
	maxHeaderBytes = 32 << 10
	readTimeout    = 10 * time.Second
	// The API server keeps a connection for 90 seconds, and should be the one to close it.
	idleTimeout = 2 * time.Minute
)

type server struct {
	opts    *options
	gate    *imagecheck.Gate
	rules   *rules.Selector
	logger  *slog.Logger
	metrics *metrics

	// keeper is nil if the certificate is in files.
	keeper   *servingcert.Keeper
	tls      atomic.Pointer[tls.Config]
	stopping atomic.Bool
	// requests, largeBodies and policyChecks hold a token for each one in flight.
	requests, largeBodies, policyChecks chan struct{}
	// scanning holds a token during a scan.
	scanning chan struct{}
}

func serve(ctx context.Context, opts *options, logger *slog.Logger) error {
	for _, warning := range opts.warnings {
		logger.Warn(warning)
	}
	dirs := config.Locate(opts.configDir)
	gateOptions, err := opts.gateOptions(dirs, logger)
	if err != nil {
		return err
	}
	selector, err := opts.selector()
	if err != nil {
		return err
	}
	s := &server{
		rules:        selector,
		opts:         opts,
		gate:         imagecheck.New(gateOptions),
		logger:       logger,
		requests:     make(chan struct{}, maxRequests),
		largeBodies:  make(chan struct{}, maxLargeBodies),
		policyChecks: make(chan struct{}, maxPolicyChecks),
		scanning:     make(chan struct{}, 1),
	}
	s.metrics = newMetrics(s.gate.Waiting)
	s.keeper, err = s.newKeeper()
	if err != nil {
		return err
	}
	schedule, err := s.newSchedule()
	if err != nil {
		return err
	}
	sources := s.sources(dirs.Config)
	for _, source := range sources {
		if err := s.reload(source); err != nil {
			return err
		}
	}
	listener, err := net.Listen("tcp", opts.listen)
	if err != nil {
		return fault.Invalidf("cannot serve: %w", err)
	}
	logger.Info("listening",
		"address", listener.Addr().String(),
		"version", version.String(),
		"mode", opts.rules.Mode,
		"pin", opts.rules.Pin,
		"pullSecrets", gateOptions.Secrets != nil,
		"clientCertificates", opts.clientCA != "",
	)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	for _, source := range sources {
		go s.watch(ctx, source)
	}
	stopKeeper := s.keepCertificate()
	defer stopKeeper()
	stopScans := s.startScans(ctx, schedule)
	defer stopScans()
	return s.serveUntil(ctx, listener)
}

func (s *server) serveUntil(ctx context.Context, listener net.Listener) error {
	currentTLS := func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.tls.Load(), nil }
	web := &http.Server{
		Handler:        s.sheddingConnections(s.routes()),
		TLSConfig:      &tls.Config{GetConfigForClient: currentTLS},
		MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout:    readTimeout,
		WriteTimeout:   maxTimeout + readTimeout,
		IdleTimeout:    idleTimeout,
		ErrorLog:       slog.NewLogLogger(s.logger.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- web.ServeTLS(listener, "", "") }()
	select {
	case err := <-failed:
		return fault.Unavailablef("stopped serving: %w", err)
	case <-ctx.Done():
	}
	// Requests keep arriving until every node has heard that this replica is going.
	s.stopping.Store(true)
	s.logger.Info("stopping")
	time.Sleep(s.opts.shutdownDelay)
	draining, cancel := context.WithTimeout(context.Background(), maxTimeout)
	defer cancel()
	if err := web.Shutdown(draining); err != nil {
		return fault.Unavailablef("stopped with requests in flight: %w", err)
	}
	return nil
}

// sheddingConnections has a stopping replica end each connection with its next answer. Closing the idle
// ones instead would fail a review that is on its way, since the API server does not send it again.
func (s *server) sheddingConnections(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if s.stopping.Load() {
			w.Header().Set("Connection", "close")
		}
		next.ServeHTTP(w, req)
	})
}

func (s *server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("POST /mutate", s.endpoint("mutate", s.webhook(mutate)))
	mux.Handle("POST /validate", s.endpoint("validate", s.webhook(validate)))
	mux.Handle("POST /validate-policy", s.endpoint("policy", s.checkPolicies))
	mux.Handle("POST /gatekeeper", s.endpoint("gatekeeper", s.gatekeeper))
	mux.Handle("GET /metrics", s.metrics.handler())
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if s.stopping.Load() {
			http.Error(w, "stopping", http.StatusServiceUnavailable)
			return
		}
		if s.keeper != nil && !s.keeper.Ready() {
			http.Error(w, "the certificate is not trusted yet; see the log", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}
