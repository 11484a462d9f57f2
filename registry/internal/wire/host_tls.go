package wire

import (
	"bytes"
	"context"
	"crypto/tls"
	"net/http"
	"slices"
	"time"

	"github.com/signet-oci/signet/internal/base/memo"
)

// registryKey holds, in a request's context, the registry on whose behalf it is made.
type registryKey struct{}

// byRegistry gives a registry that has certificates of its own a transport of its own. As in Docker,
// that also carries the requests to its token service and to wherever it redirects.
type byRegistry struct {
	shared    *http.Transport
	configFor func(registry string) *tls.Config
	// transports holds each choice for the time recheck, after which configFor is asked again.
	transports *memo.Cache[string, *http.Transport]
	recheck    time.Duration
	// owned outlasts that, so that connections stay open while the certificates stay the same.
	owned *memo.Cache[string, ownTransport]
}

type ownTransport struct {
	*http.Transport
	config *tls.Config
}

func withHostTLS(shared *http.Transport, opts Options) http.RoundTripper {
	if opts.HostTLS == nil {
		return shared
	}
	return byRegistry{
		shared:     shared,
		configFor:  opts.HostTLS,
		transports: memo.New[string, *http.Transport](maxHosts, nil),
		recheck:    opts.Timing.Stall / 3,
		owned:      memo.New[string, ownTransport](maxHosts, nil),
	}
}

func (b byRegistry) RoundTrip(req *http.Request) (*http.Response, error) {
	registry, _ := req.Context().Value(registryKey{}).(string)
	if registry == "" || req.URL.Scheme != "https" {
		return b.shared.RoundTrip(req)
	}
	choose := func(context.Context) (*http.Transport, time.Time, error) {
		return b.transportFor(registry), time.Now().Add(b.recheck), nil
	}
	transport, err := b.transports.Do(req.Context(), registry, choose)
	if err != nil {
		return b.shared.RoundTrip(req) // the context has ended, which it reports after closing the body
	}
	return transport.RoundTrip(req)
}

// transportFor leaves the connections of a transport that it replaces to their idle time-out.
func (b byRegistry) transportFor(registry string) *http.Transport {
	config := b.configFor(registry)
	if config == nil {
		return b.shared
	}
	own, found := b.owned.Get(registry)
	if !found || !sameCertificates(own.config, config) {
		own = ownTransport{Transport: b.shared.Clone(), config: config}
		own.TLSClientConfig = config.Clone() // the transport changes it
		b.owned.Put(registry, own, memo.Forever)
	}
	return own.Transport
}

func sameCertificates(a, b *tls.Config) bool {
	sameChain := func(a, b tls.Certificate) bool { return slices.EqualFunc(a.Certificate, b.Certificate, bytes.Equal) }
	return a.RootCAs.Equal(b.RootCAs) && slices.EqualFunc(a.Certificates, b.Certificates, sameChain)
}
