package admission

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"

	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/pemfile"
	"github.com/signet-oci/signet/policy"
)

const maxTLSFileSize = 1 << 20

func (s *server) sources(configDir string) []*source {
	crls := &source{name: "crl", load: s.loadCRLs}
	keyPair := &source{name: "tls", load: s.loadTLS}
	return append(s.policySources(configDir), crls, keyPair)
}

// policySources are apart, so that one broken policy does not hold back a change to another.
func (s *server) policySources(configDir string) []*source {
	sourceFor := func(label, name string) *source {
		load := func(current string) (string, error) { return s.loadPolicy(configDir, name, current) }
		return &source{name: label, load: load}
	}
	sources := []*source{sourceFor("policy", "")}
	for _, name := range s.opts.rules.Policies {
		sources = append(sources, sourceFor("policy/"+name, name))
	}
	return sources
}

// loadPolicy takes the name "" for the default policy.
func (s *server) loadPolicy(configDir, name, current string) (string, error) {
	loaded, err := loadWhole(configDir, policy.LoadOptions{File: s.opts.rules.policyFiles[name], FollowSymlinks: true})
	if err != nil {
		return "", err
	}
	if loaded.Fingerprint() == current {
		return current, nil
	}
	for _, warning := range loaded.Warnings() {
		s.logger.Warn("doubtful policy", "reason", sanitize(warning, maxReasonLength))
	}
	s.gate.SetPolicy(name, loaded)
	return loaded.Fingerprint(), nil
}

// loadWhole also refuses a broken trust store, which policy.Load may leave to the first image that needs it.
func loadWhole(configDir string, opts policy.LoadOptions) (*policy.Policy, error) {
	loaded, err := policy.Load(configDir, opts)
	if err != nil {
		return nil, err
	}
	for _, statement := range loaded.Statements() {
		for _, kind := range []policy.StoreType{policy.CA, policy.SigningAuthority, policy.TSA} {
			if _, err := statement.Anchors(kind); err != nil {
				return nil, err
			}
		}
	}
	return loaded, nil
}

// loadCRLs goes by what the file system says of the files, which can be too large to read each time.
// A new checker also ends the cached verdicts, which are kept by checker.
func (s *server) loadCRLs(current string) (string, error) {
	sum := sha256.New()
	for _, path := range s.opts.revocation.CRLFiles {
		// A file that cannot be looked at changes the version, and reading it says why.
		target, _ := filepath.EvalSymlinks(path)
		if info, err := os.Stat(target); err == nil {
			fmt.Fprintln(sum, target, info.Size(), info.ModTime().UnixNano())
		}
	}
	version := hex.EncodeToString(sum.Sum(nil))
	if version == current {
		return current, nil
	}
	checker, err := s.opts.revocation.Checker()
	if err != nil {
		return "", err
	}
	s.gate.Revocation.Store(checker)
	return version, nil
}

func (s *server) loadTLS(current string) (string, error) {
	config, err := s.serverTLS()
	if err != nil {
		return "", err
	}
	sum := sha256.New()
	for _, pair := range config.Certificates {
		fmt.Fprintf(sum, "%x\n", pair.Certificate)
	}
	if s.opts.clientCA != "" {
		authorities, err := trustfiles.Certificates(s.opts.clientCA)
		if err != nil {
			return "", err
		}
		config.ClientAuth = tls.VerifyClientCertIfGiven
		config.ClientCAs = x509.NewCertPool()
		for _, authority := range authorities {
			config.ClientCAs.AddCert(authority)
			sum.Write(authority.Raw)
		}
	}
	version := hex.EncodeToString(sum.Sum(nil))
	if version != current {
		s.tls.Store(config)
		for _, pair := range config.Certificates {
			s.metrics.certificateExpiry.Set(float64(pair.Leaf.NotAfter.Unix()))
		}
	}
	return version, nil
}

func readKeyPair(certFile, keyFile string) (tls.Certificate, error) {
	cert, err := readAsPEM(certFile, "CERTIFICATE")
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := readAsPEM(keyFile, "PRIVATE KEY")
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return pair, fault.Invalidf("cannot serve with %s and %s: %w", certFile, keyFile, err)
	}
	return pair, nil
}

func readAsPEM(path, bareType string) ([]byte, error) {
	data, err := files.Read(path, maxTLSFileSize)
	if err != nil {
		return nil, err
	}
	blocks, err := pemfile.Decode(data)
	if err != nil {
		return nil, fault.Invalidf("cannot serve with %s: %w", path, err)
	}
	return pemfile.Encode(blocks, bareType), nil
}
