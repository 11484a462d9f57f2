// Package servingcert makes and renews the admission server's certificate, and keeps its callers trusting it.
//
// The replicas share the certificate through a Secret. There is no leader: each does whatever is due, and every
// write is conditional on the version that was read. A renewal puts the new CA into every caBundle first, then
// makes the new certificate the current one, and drops the old CA when it expires.
package servingcert

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
)

const (
	// ShortestLifetime leaves time for a renewal, given that certificates count whole seconds.
	ShortestLifetime = 6 * time.Second

	// These three are shortened in step with a short lifetime. settleTime lets every API server hear of a caBundle.
	settleTime   = 2 * time.Second
	pollInterval = 30 * time.Second
	retryPause   = 2 * time.Second

	passTimeout = 15 * time.Second
	passBurst   = 10
)

// Options are the parts of a Keeper.
type Options struct {
	API    *kubeapi.Client
	Secret kubeapi.Ref
	// Targets are the webhook configurations and Gatekeeper providers that call the server. They need not exist yet.
	Targets []kubeapi.Ref
	// Names are the DNS names and IP addresses to certify.
	Names    []string
	Lifetime time.Duration
	Logger   *slog.Logger
	// Report is told after each pass when the certificate that is served expires, and what failed, if anything.
	Report func(expiry time.Time, err error)
}

// Keeper is one replica's part. Certificate and Ready are safe for concurrent use.
type Keeper struct {
	opts                Options
	settle, poll, retry time.Duration

	serving atomic.Pointer[pair]
	// accepted is set for good once every caller has trusted what is served.
	accepted atomic.Bool

	// trusted is set while every bundle has the CA of what is served.
	trusted bool
	// trustedSince has, by their DER, the CAs of the current and next pair that every bundle has.
	trustedSince map[string]time.Time
	// settling is set while the keeper waits for settleTime to pass.
	settling bool
	// lastRead is the Secret's metadata, for making it again.
	lastRead kubeapi.Metadata
}

// New makes no request.
func New(opts Options) (*Keeper, error) {
	// This answers the probes until the Secret has been read. Nobody trusts it.
	standIn, err := issue(opts.Names, time.Now(), opts.Lifetime)
	if err != nil {
		return nil, err
	}
	k := &Keeper{
		opts:   opts,
		settle: min(settleTime, opts.Lifetime/15),
		poll:   min(pollInterval, opts.Lifetime/30),
		retry:  min(retryPause, opts.Lifetime/30),
	}
	k.serving.Store(standIn)
	return k, nil
}

// Certificate is for tls.Config.GetCertificate.
func (k *Keeper) Certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return &k.serving.Load().served, nil
}

// Ready reports whether every caller has accepted the replica, and its certificate has not expired. A caller that
// stops trusting it changes nothing: all replicas would turn unready at once, and fail the other callers too.
func (k *Keeper) Ready() bool {
	return k.accepted.Load() && k.opts.API.Now().Before(k.serving.Load().ca.NotAfter)
}

// Run keeps the certificate until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	changed := make(chan struct{}, 1)
	var watching sync.WaitGroup
	defer watching.Wait()
	watching.Go(func() { k.watch(ctx, k.opts.Secret, changed) })
	for _, ref := range k.opts.Targets {
		watching.Go(func() { k.watch(ctx, ref, changed) })
	}
	// The limit holds if another controller keeps undoing the caBundle.
	passes := rate.NewLimiter(rate.Every(k.retry/4), passBurst)
	for passes.Wait(ctx) == nil {
		err := k.pass(ctx)
		lostRace := errors.Is(err, kubeapi.ErrConflict)
		if lostRace || ctx.Err() != nil {
			continue
		}
		k.opts.Report(k.serving.Load().ca.NotAfter, err)
		pause := k.poll
		switch {
		case err != nil:
			pause = k.retry
		case k.settling:
			pause = k.settle / 4
		}
		select {
		case <-ctx.Done():
		case <-changed:
		case <-time.After(pause):
		}
	}
}

// watch only makes the keeper act sooner. If it fails, polling does the same work and says what is wrong.
func (k *Keeper) watch(ctx context.Context, ref kubeapi.Ref, changed chan<- struct{}) {
	notify := func(kubeapi.Event[struct{}]) {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	pause := k.retry
	for ctx.Err() == nil {
		if err := kubeapi.Watch(ctx, k.opts.API, ref.Query(), notify); err == nil {
			pause = k.retry
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
		pause = min(2*pause, k.poll)
	}
}
