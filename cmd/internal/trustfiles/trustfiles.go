// Package trustfiles turns the files that users name into trust material, the
// same way for every front end.
package trustfiles

import (
	"crypto/x509"
	"fmt"
	"time"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/internal/keys/keysource"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// Certificates reads every certificate of the sources, each a file or env://VAR.
func Certificates(sources ...string) ([]*x509.Certificate, error) {
	var all []*x509.Certificate
	for _, source := range sources {
		data, err := keysource.Read(source)
		if err != nil {
			return nil, err
		}
		certs, err := x509chain.Parse(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", keysource.Redact(source), err)
		}
		all = append(all, certs...)
	}
	return all, nil
}

// Anchors reads trust anchors. It gives nil for no sources.
func Anchors(sources ...string) (*x509chain.Anchors, error) {
	certs, err := Certificates(sources...)
	if err != nil || len(certs) == 0 {
		return nil, err
	}
	return x509chain.NewAnchors(certs...)
}

// TSAAnchors is Anchors for files that may hold whole chains of timestamp authorities.
// A TSA's own certificate is no anchor: it only completes timestamps that leave it out.
func TSAAnchors(sources ...string) (*x509chain.Anchors, error) {
	certs, err := Certificates(sources...)
	if err != nil || len(certs) == 0 {
		return nil, err
	}
	var trusted, leaves []*x509.Certificate
	for _, cert := range certs {
		if _, err := x509chain.NewAnchors(cert); err == nil {
			trusted = append(trusted, cert)
		} else {
			leaves = append(leaves, cert)
		}
	}
	anchors, err := x509chain.NewAnchors(trusted...)
	if err != nil {
		return nil, err
	}
	return anchors.WithTSACertificates(leaves...)
}

// Revocation is the user's choices for revocation checks.
type Revocation struct {
	Offline  bool
	CRLFiles []string
	Timeout  time.Duration
}

// Checker is Load for a caller that needs only the checker.
func (r Revocation) Checker() (*revocation.Checker, error) {
	local, err := r.Load()
	if err != nil {
		return nil, err
	}
	return local.Checker, nil
}

// Authority prepares the TSA at url, whose root is in rootFile. It gives nil if both are empty.
func Authority(url, rootFile string, r Revocation) (*tsa.Authority, error) {
	if url == "" && rootFile == "" {
		return nil, nil
	}
	if url == "" || rootFile == "" {
		return nil, fault.Invalidf("timestamping needs both timestamp-url and timestamp-root-cert")
	}
	roots, err := TSAAnchors(rootFile)
	if err != nil {
		return nil, err
	}
	checker, err := r.Checker()
	if err != nil {
		return nil, err
	}
	return tsa.New(url, roots, tsa.Options{Revocation: checker})
}

// TLSRoots is the system's roots and those of the sources. It gives nil, which
// crypto/tls takes for the system's, if there are no sources.
func TLSRoots(sources ...string) (*x509.CertPool, error) {
	certs, err := Certificates(sources...)
	if remedy.HasNegativeSerial(err) {
		return nil, fault.Invalidf("%w", err).WithRemedy(remedy.AllowNegativeSerial)
	}
	if err != nil || len(certs) == 0 {
		return nil, err
	}
	pool, err := x509.SystemCertPool()
	if err != nil {
		pool = x509.NewCertPool()
	}
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool, nil
}
