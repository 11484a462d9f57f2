// Package responder plays a CA's OCSP responder and CRL server on loopback, for
// tests and the demo. It panics on failure, and imports none of the product.
package responder

import (
	"crypto/x509"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"github.com/signet-oci/signet/internal/testkit/pki"
)

// Lifetime is how long an answer stays valid after it is made.
const Lifetime = 24 * time.Hour

// Responder answers for the certificates of one CA: good, until they are
// revoked. It is safe for concurrent use.
type Responder struct {
	ca     *pki.Entity
	server *httptest.Server
	closed chan struct{}
	close  sync.Once

	mu       sync.Mutex
	settings settings
	requests []string
}

// Start serves until Close is called.
func Start(ca *pki.Entity) *Responder {
	r := &Responder{ca: ca, closed: make(chan struct{})}
	r.settings = settings{now: time.Now, ocspSigner: ca, number: 1}
	r.server = httptest.NewServer(http.HandlerFunc(r.serve))
	return r
}

// Close stops the server, after which connections are refused. It may be called again.
func (r *Responder) Close() {
	r.close.Do(func() {
		close(r.closed)
		r.server.Close()
	})
}

// URL is the address of a path on the server. Anything under "/ocsp" is OCSP.
func (r *Responder) URL(path string) string { return r.server.URL + path }

// OCSPURL is the address to give to pki.OCSP.
func (r *Responder) OCSPURL() string { return r.URL(ocspPath) }

// CRLURL is the address to give to pki.CRL.
func (r *Responder) CRLURL() string { return r.URL(crlPath) }

// Revoke revokes cert for key compromise, in OCSP and in the CRL.
func (r *Responder) Revoke(cert *x509.Certificate) {
	r.RevokeAs(Entry{Cert: cert, Reason: KeyCompromise})
}

// RevokeAs revokes a certificate with a chosen reason or invalidity date.
func (r *Responder) RevokeAs(entry Entry) {
	r.change(func(s *settings) {
		s.entries = append(s.entries, entry)
		s.number++
	})
}

// CRL is the current list, in DER.
func (r *Responder) CRL() []byte { return r.snapshot().crl(r.ca) }

// Requests counts the requests received, of any kind.
func (r *Responder) Requests() int { return len(r.Log()) }

// Log lists the requests received, as "GET /ocsp", "POST /ocsp" or "GET /ca.crl".
func (r *Responder) Log() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return append([]string(nil), r.requests...)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
