package registry

import (
	"crypto/tls"
	"log/slog"

	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/internal/dockerconfig"
)

const maxCertificateWarnings = 1024

// DockerCredentials finds logins where Docker and Podman keep them: in $DOCKER_AUTH_CONFIG,
// $REGISTRY_AUTH_FILE, config.json under $DOCKER_CONFIG or ~/.docker, Podman's auth.json, and the helpers
// that those name. The login with the longest path that covers the repository is used.
//
// It reads nothing until a registry wants a login. A file is read again when it changes, and a helper is
// asked again after ten minutes or a refusal. A Client goes on without a helper that is not installed.
func DockerCredentials() auth.CredentialFunc { return dockerconfig.NewFinder().Login }

// DockerCertificateDirs lists the certs.d folders of Docker and Podman, for Options.CertificateDirs.
func DockerCertificateDirs() []string { return dockerconfig.CertificateDirs() }

// hostTLS gives the wire's hook for the certs.d folders, or nil if there are none.
func hostTLS(base *tls.Config, dirs []string, logger *slog.Logger) func(registry string) *tls.Config {
	if len(dirs) == 0 {
		return nil
	}
	warned := memo.New[string, bool](maxCertificateWarnings, nil)
	return func(registry string) *tls.Config {
		config, passedOver := dockerconfig.HostTLS(base, dirs, registry)
		for _, cause := range passedOver {
			warning := registry + ": a certificate is not used: " + cause.Error()
			if _, said := warned.Get(warning); !said {
				warned.Put(warning, true, memo.Forever)
				logger.Warn(warning)
			}
		}
		return config
	}
}
