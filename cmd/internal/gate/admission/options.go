package admission

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/credprovider"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/cmd/internal/gate/mirror"
	"github.com/signet-oci/signet/cmd/internal/trustedroot"
	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

const usage = `Pin and verify images at Kubernetes admission.

This is the webhook server that the Helm chart runs. The API server sends it each
workload. It adds a digest to each image's name, and refuses the workload unless
the trust policy accepts all its images.

Usage:
  signet-admission --tls-cert FILE --tls-key FILE [flags]
  signet-admission --tls-secret NAME --tls-name NAME [flags]
  signet-admission scan [flags]

Examples:
  signet-admission --listen :8443 --tls-cert tls.crt --tls-key tls.key --config-dir /etc/signet
  signet-admission --tls-cert tls.crt --tls-key tls.key --client-ca api-server-ca.crt --mode audit

Commands:
  scan  Verify the images that already run; see signet-admission scan --help

Flags:
`

type options struct {
	listen, configDir             string
	certFile, keyFile, clientCA   string
	reloadInterval, shutdownDelay time.Duration
	version                       bool

	ownCertificate ownCertificate
	scan           scanOptions

	rules       ruleOptions
	gracePeriod time.Duration
	envelopeMiB uint16
	cache       signet.CacheOptions
	revocation  trustfiles.Revocation

	mirrors     mirror.List
	caFiles     []string
	insecure    bool
	concurrency int

	kube          kubeOptions
	noPullSecrets bool

	providerConfig, providerDir string

	// warnings name the values that are passed over.
	warnings []string
}

func parseOptions(args []string, help io.Writer) (*options, error) {
	var o options
	set := pflag.NewFlagSet("signet-admission", pflag.ContinueOnError)
	set.SortFlags = false
	set.SetOutput(io.Discard)
	set.Usage = func() { fmt.Fprint(help, usage, set.FlagUsages()) }
	o.register(set)
	warnings, err := parseFlags(set, args)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		return nil, err
	case err != nil:
		return nil, fault.Invalidf("%w", err).WithHint("see: signet-admission --help")
	case set.NArg() > 0:
		return nil, fault.Invalidf("unexpected argument %q", set.Arg(0)).WithHint("see: signet-admission --help")
	case set.Changed("client-ca") && o.clientCA == "": // it would let every client in
		return nil, fault.Invalidf("--client-ca is empty")
	case o.version:
		return &o, nil
	}
	o.warnings = slices.Concat(warnings, o.unusedValues(), o.unusedClusterFlags(set))
	return &o, o.check()
}

func (o *options) register(set *pflag.FlagSet) {
	set.StringVar(&o.listen, "listen", ":8443", "`address` to serve HTTPS on")
	set.StringVar(&o.certFile, "tls-cert", "", "the server's certificate `file`, in PEM")
	set.StringVar(&o.keyFile, "tls-key", "", "the server's key `file`, in PEM")
	o.ownCertificate.register(set)
	set.StringVar(&o.clientCA, "client-ca", "",
		"CA certificate `file`; reviews then need a client certificate that it issued")
	set.StringVar(&o.configDir, "config-dir", "",
		"`folder` with the trust policy and trust store (default: notation's)")
	o.rules.register(set)
	set.DurationVar(&o.gracePeriod, "grace-period", 0,
		"how long a digest that verified stays admitted while its registry is down (default: not at all)")
	set.IntVar(&o.cache.Size, "cache-size", 10_000, "verdicts to keep")
	set.DurationVar(&o.cache.MaxAge, "cache-max-age", 5*time.Minute, "longest time for which a pass is kept")
	set.Uint16Var(&o.envelopeMiB, "max-envelope-size", 0,
		"refuse a signature or attestation above this many `MiB` (default: as signet verify)")
	set.BoolVar(&o.revocation.Offline, "offline", false,
		"contact no revocation server or TUF mirror; use the cache, --crl and the policy's trusted roots")
	set.StringArrayVar(&o.revocation.CRLFiles, "crl", nil, "certificate revocation list `file`")
	set.DurationVar(&o.revocation.Timeout, "revocation-timeout", 0,
		"time allowed for each revocation request (default 2s for OCSP, 5s for a CRL)")
	set.StringArrayVar(&o.caFiles, "ca-file", nil,
		"CA certificate `file` for the registries' TLS, besides the system's")
	set.Func("mirror", "verify the images under a prefix by the name of their origin: `PREFIX=ORIGIN`", o.addMirror)
	set.BoolVar(&o.insecure, "insecure-registry", false, "use plain HTTP with every registry")
	set.IntVar(&o.concurrency, "concurrency", 32, "requests in flight to one registry")
	set.StringVar(&o.providerConfig, "image-credential-provider-config", "",
		"the kubelet's CredentialProviderConfig: a `file`, or a folder of them")
	set.StringVar(&o.providerDir, "image-credential-provider-bin-dir", "", "`folder` with those providers' programs")
	o.scan.register(set)
	o.kube.register(set)
	set.BoolVar(&o.noPullSecrets, "no-pull-secrets", false, "read no pull secrets from the Kubernetes API")
	set.DurationVar(&o.reloadInterval, "reload-interval", 2*time.Second,
		"how often to look for changed policy, CRL and TLS files")
	set.DurationVar(&o.shutdownDelay, "shutdown-delay", 0,
		"how long to go on serving after a signal, while /readyz fails")
	set.BoolVar(&o.version, "version", false, "print the version")
}

func (o *options) addMirror(pair string) error {
	prefix, origin, _ := strings.Cut(pair, "=")
	if origin == "" {
		return errors.New("write it as PREFIX=ORIGIN, such as mirror.example/hub=docker.io")
	}
	o.mirrors = append(o.mirrors, mirror.Mirror{Prefix: prefix, Scope: origin})
	return o.mirrors.Check()
}

// check refuses values that are out of range, and flags that contradict or lack another.
func (o *options) check() error {
	if err := o.checkCertificate(); err != nil {
		return err
	}
	switch {
	case o.gracePeriod < 0:
		return fault.Invalidf("--grace-period cannot be negative")
	case o.cache.Size < 1 || o.concurrency < 1:
		return fault.Invalidf("--cache-size and --concurrency must be at least 1")
	case o.cache.MaxAge <= 0 || o.reloadInterval <= 0:
		return fault.Invalidf("--cache-max-age and --reload-interval must be more than 0")
	}
	if err := o.rules.check(); err != nil {
		return err
	}
	return cmp.Or(o.checkKube(), o.scan.check())
}

// gateOptions reads the files that are not reloaded.
func (o *options) gateOptions(dirs config.Dirs, logger *slog.Logger) (imagecheck.Options, error) {
	settings, err := dirs.Settings()
	if err != nil {
		return imagecheck.Options{}, err
	}
	client := registry.Options{
		PlainHTTP:       o.insecure,
		PlainHTTPHosts:  settings.InsecureRegistries,
		Credential:      dirs.Credentials(),
		CertificateDirs: registry.DockerCertificateDirs(),
		Concurrency:     o.concurrency,
		Logger:          logger,
	}
	roots, err := trustfiles.TLSRoots(o.caFiles...)
	if err != nil {
		return imagecheck.Options{}, err
	}
	if roots != nil {
		client.TLS = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	trustedRoots, err := trustedroot.Choice{Offline: o.revocation.Offline}.Roots()
	if err != nil {
		return imagecheck.Options{}, err
	}
	providers, err := o.providers(logger)
	if err != nil {
		return imagecheck.Options{}, err
	}
	secrets, err := o.secrets()
	return imagecheck.Options{
		Registry:        registry.NewClient(client),
		Credential:      client.Credential,
		Cache:           signet.NewCache(o.cache),
		TrustedRoots:    trustedRoots,
		Secrets:         secrets,
		Providers:       providers,
		PluginDir:       dirs.Plugins,
		Mirrors:         o.mirrors,
		LargestEnvelope: int64(o.envelopeMiB) << 20,
		PolicyNames:     o.rules.Policies,
		Grace:           imagecheck.GraceOptions{Period: o.gracePeriod, Size: o.cache.Size},
	}, err
}

func (o *options) providers(logger *slog.Logger) ([]*credprovider.Provider, error) {
	switch {
	case o.providerConfig == "" && o.providerDir == "":
		return nil, nil
	case o.providerConfig == "" || o.providerDir == "":
		const reason = "--image-credential-provider-config and --image-credential-provider-bin-dir go together"
		return nil, fault.Invalidf(reason)
	}
	return credprovider.Load(o.providerConfig, o.providerDir, logger)
}

// secrets gives nil where there is no Kubernetes API to ask.
func (o *options) secrets() (*pullsecret.Store, error) {
	if o.noPullSecrets {
		return nil, nil
	}
	client, err := o.kubeClient()
	if client == nil {
		return nil, err
	}
	return pullsecret.NewStore(client), nil
}
