package containerd

import (
	"context"
	"crypto/tls"
	"slices"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/trustedroot"
	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
)

func verify(ctx context.Context, conf settings, trust *policy.Policy, p pull) (signet.Result, error) {
	opts, err := conf.verifyOptions()
	if err != nil {
		return signet.Result{}, err
	}
	location, scope, err := conf.Mirrors.Apply(p.ref)
	if err != nil {
		return signet.Result{}, err
	}
	opts.Scope = scope
	result, err := signet.Verify(ctx, location, trust, opts)
	if err != nil || result.Status == signet.StatusSkipped {
		return result, err
	}
	return result, p.matchVerified(ctx, opts.Registry, location)
}

// matchVerified makes sure that containerd will read the manifest as what it was signed as.
// The client remembers the descriptor that Verify held the signature to.
func (p pull) matchVerified(ctx context.Context, client *registry.Client, location registry.Reference) error {
	repo, err := client.Repository(location)
	if err != nil {
		return err
	}
	signed, err := repo.Resolve(ctx, location)
	if err != nil {
		return err
	}
	if signed.MediaType != p.descriptor.MediaType || signed.Size != p.descriptor.Size {
		return fault.Refusedf("containerd's descriptor is not the one that was signed").
			WithDetail("containerd: %.200s, %d bytes", p.descriptor.MediaType, p.descriptor.Size).
			WithDetail("signed: %s, %d bytes", signed.MediaType, signed.Size)
	}
	return nil
}

func (s settings) verifyOptions() (signet.VerifyOptions, error) {
	if err := s.export(); err != nil {
		return signet.VerifyOptions{}, err
	}
	dirs := config.Locate(s.dir)
	notation, err := dirs.Settings()
	if err != nil {
		return signet.VerifyOptions{}, err
	}
	client := registry.Options{
		PlainHTTPHosts:  slices.Concat(s.InsecureRegistries, notation.InsecureRegistries),
		Credential:      dirs.Credentials(),
		CertificateDirs: registry.DockerCertificateDirs(),
	}
	roots, err := trustfiles.TLSRoots(s.paths(s.CAFiles...)...)
	if err != nil {
		return signet.VerifyOptions{}, err
	}
	if roots != nil {
		client.TLS = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	opts := signet.VerifyOptions{Registry: registry.NewClient(client), PluginDir: dirs.Plugins}
	opts.TrustedRoots, err = (trustedroot.Choice{Offline: s.Offline}).Roots()
	if err != nil {
		return signet.VerifyOptions{}, err
	}
	opts.Revocation, err = trustfiles.Revocation{Offline: s.Offline, CRLFiles: s.paths(s.CRLFiles...)}.Checker()
	return opts, err
}
