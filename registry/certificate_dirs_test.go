package registry_test

import (
	"crypto/x509"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/testregistry"
	"github.com/signet-oci/signet/registry"
)

func TestCertificateDirs(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the folders' names have colons")
	}
	ca := pki.Root("clients")
	me := ca.Leaf("me", pki.Edit(func(c *x509.Certificate) {
		c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}
	}))
	s := start(t, testregistry.MutualTLS(ca.Cert), testregistry.BearerAuth("", ""))
	other := start(t, testregistry.TLS())
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CONFIG_HOME", "")
	write := func(dir, name string, data []byte) {
		folder := filepath.Join(os.Getenv("HOME"), dir, "certs.d", s.Host)
		require.NoError(t, os.MkdirAll(folder, 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), data, 0o600))
	}
	opts := registry.Options{CertificateDirs: registry.DockerCertificateDirs()}

	write(".config/containers", "ca.crt", pki.PEM(other.CA, s.CA))
	write(".docker", "client.cert", pki.PEM(me.Cert))
	write(".docker", "broken.crt", []byte("not a certificate"))
	_, err := s.open(opts).Resolve(t.Context(), s.ref)
	require.ErrorIs(t, err, fault.ErrUnavailable)
	require.NotContains(t, err.Error(), "cannot trust")
	require.Contains(t, s.log.String(), "client.cert has no key client.key")
	require.Contains(t, s.log.String(), "broken.crt")

	write(".docker", "client.key", me.KeyPEM())
	client := s.client(opts)
	_, err = open(t, client, s.ref).Resolve(t.Context(), s.ref)
	require.NoError(t, err)
	_, err = open(t, client, other.ref).Resolve(t.Context(), other.ref)
	requireFault(t, err, fault.ErrUnavailable, "cannot trust the TLS certificate")

	// The roots that are given for all registries are not added to.
	opts.TLS = start(t, testregistry.TLS()).ClientTLS()
	client = s.client(opts)
	_, err = open(t, client, s.ref).Resolve(t.Context(), s.ref)
	require.NoError(t, err)
	_, err = open(t, client, other.ref).Resolve(t.Context(), other.ref)
	requireFault(t, err, fault.ErrUnavailable, "cannot trust the TLS certificate")
}

func TestCertificateDirsAreReadAgain(t *testing.T) {
	s := start(t, testregistry.TLS())
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, s.Host), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, s.Host, "broken.crt"), []byte("?"), 0o600))
	var log strings.Builder
	opts := registry.Options{
		TLS:             start(t, testregistry.TLS()).ClientTLS(),
		CertificateDirs: []string{dir},
		Logger:          slog.New(slog.NewTextHandler(&log, nil)),
	}
	repo := open(t, registry.NewImpatientClient(opts, 3*time.Second, time.Millisecond), s.ref)
	var err error
	resolves := func() bool {
		_, err = repo.Resolve(t.Context(), s.ref)
		return err == nil
	}
	require.False(t, resolves())
	require.NoError(t, os.WriteFile(filepath.Join(dir, s.Host, "ca.crt"), s.CA.Raw, 0o600))
	require.Eventually(t, resolves, time.Minute, 50*time.Millisecond)

	require.NoError(t, os.WriteFile(filepath.Join(dir, s.Host, "ca.crt"), pki.Root("next").Cert.Raw, 0o600))
	require.Eventually(t, func() bool { return !resolves() }, time.Minute, 50*time.Millisecond)
	requireFault(t, err, fault.ErrUnavailable, "cannot trust the TLS certificate")
	assert.Equal(t, 1, strings.Count(log.String(), "broken.crt"))
}

func TestCertificateDirsKeepToHTTP2(t *testing.T) {
	s := start(t, testregistry.HTTP2())
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, s.Host), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, s.Host, "ca.crt"), s.CA.Raw, 0o600))
	s.on("", func(w http.ResponseWriter, req *http.Request, next http.Handler) {
		assert.Equal(t, 2, req.ProtoMajor)
		next.ServeHTTP(w, req)
	})
	_, err := s.open(registry.Options{CertificateDirs: []string{dir}}).Resolve(t.Context(), s.ref)
	require.NoError(t, err)
}

func TestAHelperThatIsNotInstalled(t *testing.T) {
	dockerConfig(t, `{"credsStore":"absent"}`)
	public := start(t, testregistry.BearerAuth("", ""))
	_, err := public.open(registry.Options{Credential: registry.DockerCredentials()}).Resolve(t.Context(), public.ref)
	require.NoError(t, err)
	require.Contains(t, public.log.String(), "docker-credential-absent")

	for _, login := range logins {
		s := start(t, login)
		_, err := s.open(registry.Options{Credential: registry.DockerCredentials()}).Resolve(t.Context(), s.ref)
		requireFault(t, err, fault.ErrUnavailable, "access is denied")
		require.Contains(t, strings.Join(fault.Details(err), "\n"), "docker-credential-absent")
	}
}
