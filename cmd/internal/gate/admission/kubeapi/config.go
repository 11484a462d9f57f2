// Package kubeapi is the admission server's client of the Kubernetes API. client-go finds the cluster and logs in.
// Its typed clients are left out: callers decode into structs with only the fields that they read, which
// keeps a large list small in memory.
package kubeapi

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/version"
)

const (
	serviceAccountDir = "/var/run/secrets/kubernetes.io/serviceaccount"
	// Admission waits for the API, so a dead connection must be noticed sooner than client-go does.
	pingAfter   = 10 * time.Second
	pingTimeout = 2 * time.Second
)

// Config says how to reach the Kubernetes API: by Server, or else by a kubeconfig file.
type Config struct {
	// Server is an https:// address, and TokenFile holds the bearer token for it.
	Server, TokenFile string
	// CAFile may be empty, for the system's roots.
	CAFile string
	// Kubeconfig and Context may be empty, for those that kubectl would use.
	Kubeconfig, Context string
}

// InCluster describes the cluster that the process runs in, if it has a service account's token.
func InCluster() (Config, bool) {
	host := os.Getenv("KUBERNETES_SERVICE_HOST")
	port := os.Getenv("KUBERNETES_SERVICE_PORT")
	if host == "" || port == "" {
		return Config{}, false
	}
	config := Config{
		Server:    "https://" + net.JoinHostPort(host, port),
		TokenFile: serviceAccountDir + "/token",
		CAFile:    serviceAccountDir + "/ca.crt",
	}
	_, err := os.Stat(config.TokenFile)
	return config, err == nil
}

// OwnNamespace is the namespace of the pod that the process runs in, or empty.
func OwnNamespace() string {
	if name := os.Getenv("POD_NAMESPACE"); name != "" {
		return name
	}
	name, _ := os.ReadFile(serviceAccountDir + "/namespace") // outside a pod there is none
	return strings.TrimSpace(string(name))
}

// New checks the files that config names. It makes no request.
func New(config Config) (*Client, error) {
	load := config.fromKubeconfig
	if config.Server != "" {
		load = config.fromFlags
	}
	settings, err := load()
	if err != nil {
		return nil, err
	}
	settings.UserAgent = version.Agent()
	server, _, err := rest.DefaultServerUrlFor(settings)
	if err != nil {
		return nil, fault.Invalidf("cannot use the Kubernetes API's address: %w", err)
	}
	roundTripper, err := rest.TransportFor(settings)
	if err != nil {
		return nil, fault.Invalidf("cannot log in to the Kubernetes API: %w", err)
	}
	return &Client{
		server: strings.TrimSuffix(server.String(), "/"),
		http: &http.Client{
			Transport: roundTripper,
			// The transport would send the login to wherever a redirect leads.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		slots: make(chan struct{}, maxRequests),
	}, nil
}

func (c Config) fromFlags() (*rest.Config, error) {
	server, err := url.Parse(c.Server)
	if err != nil || server.Scheme != "https" || server.Host == "" {
		return nil, fault.Invalidf("the Kubernetes API server %q is not an https:// address", c.Server)
	}
	if _, err := files.Read(c.TokenFile, maxTokenSize); err != nil {
		return nil, err
	}
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		authorities, err := trustfiles.Certificates(c.CAFile)
		if err != nil {
			return nil, err
		}
		secure.RootCAs = x509.NewCertPool()
		for _, authority := range authorities {
			secure.RootCAs.AddCert(authority)
		}
	}
	// It has no proxy: HTTPS_PROXY is set for the registries, and such a proxy cannot reach into the cluster.
	direct := &http.Transport{
		TLSClientConfig:     secure,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: maxRequests,
		IdleConnTimeout:     time.Minute,
		HTTP2:               &http.HTTP2Config{SendPingTimeout: pingAfter, PingTimeout: pingTimeout},
	}
	return &rest.Config{Host: c.Server, Transport: tokenTransport{file: c.TokenFile, next: direct}}, nil
}

func (c Config) fromKubeconfig() (*rest.Config, error) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = c.Kubeconfig
	rules.MigrationRules = nil // they would write files
	loaded, err := rules.Load()
	if err != nil {
		return nil, fault.Invalidf("cannot read the kubeconfig: %w", err)
	}
	overrides := &clientcmd.ConfigOverrides{CurrentContext: c.Context}
	settings, err := clientcmd.NewNonInteractiveClientConfig(*loaded, c.Context, overrides, rules).ClientConfig()
	switch {
	case clientcmd.IsEmptyConfig(err):
		return nil, fault.Invalidf("no cluster is configured").
			WithHint("name a kubeconfig file with --kubeconfig, and a context of it with --kube-context")
	case err != nil:
		return nil, fault.Invalidf("cannot use the kubeconfig: %w", err)
	}
	return settings, nil
}
