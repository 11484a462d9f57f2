// Package registry resolves images and stores, finds and copies their
// signatures, in OCI registries and OCI layouts. It knows nothing of
// cryptography, but checks every byte that it returns against its digest.
//
// Errors are of three kinds. Wrong, malformed or oversized content is refused.
// A bad reference or layout, or an image that does not exist, is invalid input.
// A registry that cannot be reached, throttles or denies access is unavailable,
// which is never reported as an image without referrers.
//
// oras-go supplies authentication and the grammar of names. Its remote
// repository is not used, because it takes a manifest's type from headers and
// loses signatures when two signers update a referrers tag at once.
package registry

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"slices"
	"time"

	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/registry/internal/layout"
	"github.com/signet-oci/signet/registry/internal/oci"
	"github.com/signet-oci/signet/registry/internal/remote"
	"github.com/signet-oci/signet/registry/internal/wire"
)

// DefaultConcurrency is what a Concurrency of zero stands for.
const DefaultConcurrency = 128

const maxLayouts = 16

// Options configures a Client. The zero value is anonymous and uses HTTPS,
// except for localhost.
type Options struct {
	// PlainHTTP turns TLS off for every registry, and PlainHTTPHosts for those named as "host:port".
	PlainHTTP      bool
	PlainHTTPHosts []string
	// TLS has the roots and client certificates to use in place of the system's.
	TLS *tls.Config
	// CertificateDirs are folders such as /etc/docker/certs.d. In their subfolder HOST[:PORT],
	// NAME.crt adds roots for that registry, and NAME.cert with NAME.key a client certificate.
	// They are read again every ten seconds while that registry is in use.
	CertificateDirs []string
	// Credential is asked, for each repository, when a registry wants a login. Nil is anonymous.
	// A login that the registry refuses is not sent again for a minute.
	Credential auth.CredentialFunc
	// Concurrency bounds the requests in flight to each host. The default is DefaultConcurrency.
	// A host that answers 429 is paced below that, and the Repository that was opened first is served first.
	Concurrency int
	// ForceReferrersTag keeps the referrers tag up to date even where there is a referrers API.
	ForceReferrersTag bool
	// NoSignatureTags turns off the tags that keep signers from losing each
	// other's signatures where there is no referrers API.
	NoSignatureTags bool
	// Logger gets each request at Debug, without secrets, and at Warn what the
	// user should hear, once for each cause and registry.
	Logger *slog.Logger
}

// Client is safe for concurrent use. It shares connections, tokens and what it
// learns of each registry, in bounded memory.
type Client struct {
	pool    *wire.Pool
	remote  *remote.Client
	layouts *memo.Cache[layoutKey, *layout.Layout]
}

type layoutKey struct {
	path     string
	archived bool
}

// NewClient makes a client. It does no I/O.
func NewClient(opts Options) *Client { return newClient(opts, wire.DefaultTiming()) }

func newClient(opts Options, timing wire.Timing) *Client {
	logger := cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	pool := wire.NewPool(wire.Options{
		PlainHTTP:      opts.PlainHTTP,
		PlainHTTPHosts: slices.Clone(opts.PlainHTTPHosts),
		TLS:            opts.TLS,
		HostTLS:        hostTLS(opts.TLS.Clone(), slices.Clone(opts.CertificateDirs), logger),
		Concurrency:    cmp.Or(max(opts.Concurrency, 0), DefaultConcurrency),
		Logger:         logger,
		Timing:         timing,
	})
	return &Client{
		pool: pool,
		remote: remote.NewClient(pool.NewSession(pool.Listening(opts.Credential)), remote.Options{
			ForceReferrersTag: opts.ForceReferrersTag,
			NoSignatureTags:   opts.NoSignatureTags,
			Warner:            oci.NewWarner(logger),
		}),
		layouts: memo.New[layoutKey, *layout.Layout](maxLayouts, nil),
	}
}

// WithCredential returns a client with the same connections and limits, but
// with its own tokens and its own memory of what they gave access to.
func (c *Client) WithCredential(f auth.CredentialFunc) *Client {
	session := c.pool.NewSession(c.pool.Listening(f))
	return &Client{pool: c.pool, remote: remote.NewClient(session, c.remote.Options), layouts: c.layouts}
}

// Repository returns the repository or layout that ref is in. It makes no
// request, and a layout that is missing or broken fails when it is used.
func (c *Client) Repository(ref Reference) (*Repository, error) {
	if err := ref.validate(); err != nil {
		return nil, err
	}
	if ref.Layout == "" {
		return &Repository{store: c.remote.Repository(ref.Registry, ref.Repository)}, nil
	}
	path, image := layout.SplitImageName(ref.Layout)
	key := layoutKey{path: path, archived: layout.IsArchive(path)}
	l, err := c.layouts.Do(context.Background(), key, func(context.Context) (*layout.Layout, time.Time, error) {
		return layout.New(key.path, key.archived, c.remote.Warner), memo.Forever, nil
	})
	if image != "" {
		return &Repository{store: layout.Image{Layout: l, Name: image}}, err
	}
	return &Repository{store: l}, err
}
