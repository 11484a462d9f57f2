package flags

import (
	"cmp"
	"context"
	"crypto/tls"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/keys"
	"github.com/signet-oci/signet/internal/pluginwire"
	"github.com/signet-oci/signet/internal/trustfiles"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain"
)

const maxConcurrency = 1024

// Registry says how to reach registries.
type Registry struct {
	// Concurrency bounds the requests in flight to one host.
	Concurrency int

	username, password, credentialsHost string
	insecure                            bool
	caFiles                             []string
	certFile, keyFile                   string
	forceReferrersTag, noSignatureTags  bool
}

// Register adds the flags to set.
func (r *Registry) Register(set *pflag.FlagSet) {
	set.StringVarP(&r.username, "username", "u", "", "registry user (default: $NOTATION_USERNAME, then notation's and Docker's logins)")
	set.StringVarP(&r.password, "password", "p", "", "registry password or identity token (default: $NOTATION_PASSWORD)")
	AllowEmpty(set.Lookup("username")) // as with an identity token
	set.StringVar(&r.credentialsHost, "credentials-host", "", "the `registry` that the user and password belong to, where there are several")
	set.BoolVar(&r.insecure, "insecure-registry", false, "use plain HTTP")
	set.StringArrayVar(&r.caFiles, "ca-file", nil, "CA certificate `file` for the registry's TLS, besides the system's")
	set.StringVar(&r.certFile, "cert-file", "", "client certificate `file` for the registry's TLS")
	set.StringVar(&r.keyFile, "key-file", "", "key `file` of the client certificate")
	set.IntVar(&r.Concurrency, "concurrency", registry.DefaultConcurrency, "requests in flight to one registry")
	set.Bool("allow-referrers-api", false, "no effect: the referrers API is used wherever it exists")
	_ = set.MarkHidden("allow-referrers-api") // it was defined just above
}

// RegisterPush adds the flags of the commands that write.
func (r *Registry) RegisterPush(set *pflag.FlagSet) {
	set.BoolVar(&r.forceReferrersTag, "force-referrers-tag", false, "keep the referrers tag even where the registry has the referrers API")
	set.BoolVar(&r.noSignatureTags, "no-signature-tags", false, "without the referrers API, leave out the extra tags that keep concurrent signers from losing signatures")
}

// Client makes the client for refs.
func (r *Registry) Client(g *Global, refs []registry.Reference) (*registry.Client, error) {
	if r.Concurrency < 1 || r.Concurrency > maxConcurrency {
		return nil, fault.Invalidf("--concurrency must be at least 1 and at most %d", maxConcurrency)
	}
	settings, err := g.Dirs().Settings()
	if err != nil {
		return nil, err
	}
	opts := registry.Options{
		PlainHTTP: r.insecure, PlainHTTPHosts: settings.InsecureRegistries, Concurrency: r.Concurrency,
		ForceReferrersTag: r.forceReferrersTag, NoSignatureTags: r.noSignatureTags, Logger: g.logger(),
	}
	if opts.TLS, err = r.tlsConfig(); err != nil {
		return nil, err
	}
	if opts.Credential, err = r.credential(refs, g.Dirs().Credentials()); err != nil {
		return nil, err
	}
	return registry.NewClient(opts), nil
}

// credential gives a typed user and password to one registry only.
func (r *Registry) credential(refs []registry.Reference, saved auth.CredentialFunc) (auth.CredentialFunc, error) {
	typed := auth.Credential{
		Username: cmp.Or(r.username, os.Getenv("NOTATION_USERNAME")),
		Password: cmp.Or(r.password, os.Getenv("NOTATION_PASSWORD")),
	}
	switch {
	case typed == auth.EmptyCredential:
		return saved, nil
	case typed.Password == "":
		return nil, fault.Invalidf("a registry user is given without a password").WithHint("set NOTATION_PASSWORD")
	case typed.Username == "":
		typed = auth.Credential{RefreshToken: typed.Password}
	}
	hosts := hostsOf(refs)
	if r.credentialsHost != "" {
		// It is spelt as in a reference, so that it matches one.
		named, err := registry.ParseReference(r.credentialsHost + "/a/b")
		if err != nil || named.Repository != "a/b" {
			return nil, fault.Invalidf("--credentials-host %q is not a registry", r.credentialsHost).WithHint("write it as in a reference, such as registry.example:5000")
		}
		hosts = []string{named.Registry}
	}
	if len(hosts) == 0 {
		return saved, nil
	}
	if len(hosts) > 1 {
		return nil, fault.Invalidf("one password is given for several registries: %s", strings.Join(hosts, ", ")).
			WithHint("say which it belongs to with --credentials-host, or use docker login")
	}
	own := auth.StaticCredential(hosts[0], typed)
	return func(ctx context.Context, host string) (auth.Credential, error) {
		if credential, err := own(ctx, host); err != nil || credential != auth.EmptyCredential {
			return credential, err
		}
		return saved(ctx, host)
	}, nil
}

func hostsOf(refs []registry.Reference) []string {
	var hosts []string
	for _, ref := range refs {
		if ref.Registry != "" {
			hosts = append(hosts, ref.Registry)
		}
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}

func (r *Registry) tlsConfig() (*tls.Config, error) {
	if len(r.caFiles) == 0 && r.certFile == "" && r.keyFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	var err error
	if config.RootCAs, err = trustfiles.TLSRoots(r.caFiles...); err != nil {
		return nil, err
	}
	if r.certFile == "" && r.keyFile == "" {
		return config, nil
	}
	key, err := keys.Open(cmp.Or(r.keyFile, r.certFile), keys.Options{Certificates: r.certFile, Prompt: keys.TerminalPrompt})
	if err != nil {
		return nil, err
	}
	// A client's chain need not reach its root, so only the leaf has to be found.
	chain, err := x509chain.Order(key.Certificates, key.Signer.Public())
	if len(chain) == 0 {
		return nil, fault.Invalidf("the client certificate: %w", err)
	}
	config.Certificates = []tls.Certificate{{Certificate: pluginwire.EncodeChain(chain), PrivateKey: key.Signer}}
	return config, nil
}
