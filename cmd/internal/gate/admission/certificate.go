package admission

import (
	"context"
	"crypto/tls"
	"net"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/servingcert"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	defaultLifetime   = 90 * 24 * time.Hour
	certificateSource = "certificate"
)

// ownCertificate has the flags for a certificate that the server makes itself.
type ownCertificate struct {
	secret   string
	names    []string
	lifetime time.Duration
	targets  []kubeapi.Ref
}

func (c *ownCertificate) register(set *pflag.FlagSet) {
	target := func(kind kubeapi.Resource) func(string) error {
		return func(name string) error {
			c.targets = append(c.targets, kind.Named("", name))
			return nil
		}
	}
	set.StringVar(&c.secret, "tls-secret", "",
		"make and renew the server's certificate, and share it through the Secret of this `name`")
	set.StringArrayVar(&c.names, "tls-name", nil, "DNS `name` or IP address of that certificate")
	set.DurationVar(&c.lifetime, "tls-lifetime", defaultLifetime,
		"lifetime of that certificate; it is renewed after a third of this")
	set.Func("mutating-webhook", "`name` of a MutatingWebhookConfiguration whose caBundle is to trust it",
		target(kubeapi.MutatingWebhooks))
	set.Func("validating-webhook", "`name` of a ValidatingWebhookConfiguration whose caBundle is to trust it",
		target(kubeapi.ValidatingWebhooks))
	set.Func("gatekeeper-provider", "`name` of a Gatekeeper Provider whose caBundle is to trust it",
		target(kubeapi.GatekeeperProviders))
}

// checkCertificate requires one source of the certificate.
func (o *options) checkCertificate() error {
	own := o.ownCertificate
	describesOwn := len(own.names) > 0 || len(own.targets) > 0 || own.lifetime != defaultLifetime
	switch {
	case own.secret == "" && describesOwn:
		return fault.Invalidf("--tls-name, --tls-lifetime and the flags that name a caBundle need --tls-secret")
	case own.secret == "" && (o.certFile == "" || o.keyFile == ""):
		return fault.Invalidf("--tls-cert and --tls-key are both required, or else --tls-secret").
			WithHint("Kubernetes calls webhooks over HTTPS only")
	case own.secret == "":
		return nil
	case o.certFile != "" || o.keyFile != "":
		return fault.Invalidf("give either --tls-secret, or --tls-cert and --tls-key")
	case len(own.names) == 0:
		return fault.Invalidf("--tls-secret needs --tls-name").WithHint("for a Service, that is NAME.NAMESPACE.svc")
	case own.lifetime < servingcert.ShortestLifetime:
		return fault.Invalidf("--tls-lifetime must be at least %s", servingcert.ShortestLifetime)
	}
	for _, name := range own.names {
		isHost := kubeapi.IsName(name) && !strings.Contains(name+".", "..")
		if !isHost && net.ParseIP(name) == nil {
			return fault.Invalidf("--tls-name %q is neither a DNS name in lower case nor an IP address", name)
		}
	}
	for _, target := range own.targets {
		if !kubeapi.IsName(target.Name) {
			return fault.Invalidf("%q is not a valid name for a %s", target.Name, target.Kind)
		}
	}
	return nil
}

// newKeeper gives nil if the certificate is in files.
func (s *server) newKeeper() (*servingcert.Keeper, error) {
	own := s.opts.ownCertificate
	if own.secret == "" {
		return nil, nil
	}
	api, secret, err := s.opts.ownObject("--tls-secret", kubeapi.Secrets, own.secret)
	if err != nil {
		return nil, err
	}
	if len(own.targets) == 0 {
		s.logger.Warn("no flag names a caBundle to keep, so callers must follow ca.crt in the Secret themselves")
	}
	var lastFailure string
	report := func(expiry time.Time, err error) {
		s.metrics.certificateExpiry.Set(float64(expiry.Unix()))
		failure := explain(err)
		switch {
		case failure == lastFailure:
		case err != nil:
			s.metrics.broken.WithLabelValues(certificateSource).Set(1)
			s.logger.Error("cannot keep the certificate", "source", certificateSource, "reason", failure)
		default:
			s.metrics.broken.WithLabelValues(certificateSource).Set(0)
			s.logger.Info("no longer broken", "source", certificateSource)
		}
		lastFailure = failure
	}
	s.metrics.broken.WithLabelValues(certificateSource).Set(0)
	return servingcert.New(servingcert.Options{
		API:      api,
		Secret:   secret,
		Targets:  own.targets,
		Names:    own.names,
		Lifetime: own.lifetime,
		Logger:   s.logger,
		Report:   report,
	})
}

// keepCertificate goes on while the server drains, until stop is called.
func (s *server) keepCertificate() (stop func()) {
	ctx, stop := context.WithCancel(context.Background())
	if s.keeper != nil {
		go s.keeper.Run(ctx)
	}
	return stop
}

// serverTLS has the server's certificate, from the keeper or from the files.
func (s *server) serverTLS() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}}
	if s.keeper != nil {
		config.GetCertificate = s.keeper.Certificate
		return config, nil
	}
	pair, err := readKeyPair(s.opts.certFile, s.opts.keyFile)
	config.Certificates = []tls.Certificate{pair}
	return config, err
}
