package trustfiles

import (
	"crypto/x509"

	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/crlfile"
	"github.com/signet-oci/signet/x509chain"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// LocalCRLs is a checker that knows the file of each of its CRLs.
type LocalCRLs struct {
	Checker *revocation.Checker
	files   map[*x509.RevocationList]string
}

// UnusedCRL names a CRL that had no bearing on any chain.
type UnusedCRL struct {
	File   string
	Issuer string
}

// Load reads the CRL files, and makes a checker on the user's disk cache.
func (r Revocation) Load() (*LocalCRLs, error) {
	if r.Timeout < 0 {
		return nil, fault.Invalidf("the revocation time-out cannot be negative")
	}
	opts := revocation.Options{CacheDir: config.Locate("").Revocation, Offline: r.Offline, Timeout: r.Timeout}
	files := map[*x509.RevocationList]string{}
	for _, path := range r.CRLFiles {
		lists, err := crlfile.Read(path)
		if err != nil {
			return nil, err
		}
		for _, crl := range lists {
			files[crl] = path
		}
		opts.CRLs = append(opts.CRLs, lists...)
	}
	return &LocalCRLs{Checker: revocation.New(opts), files: files}, nil
}

// Unused lists the CRLs that the checker has passed over so far.
func (l *LocalCRLs) Unused() []UnusedCRL {
	var unused []UnusedCRL
	for _, crl := range l.Checker.UnusedCRLs() {
		issuer := x509chain.Issuer(&x509.Certificate{Issuer: crl.Issuer})
		unused = append(unused, UnusedCRL{File: l.files[crl], Issuer: issuer})
	}
	return unused
}
