package servingcert

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/fault"
)

const injectorAnnotation = "cert-manager.io/inject-ca-from"

// target is a webhook configuration or a Gatekeeper provider.
type target struct {
	kubeapi.Header
	Webhooks []webhook `json:"webhooks,omitempty"`
	Provider *client   `json:"spec,omitempty"`

	ref kubeapi.Ref
}

type webhook struct {
	Name   string  `json:"name"`
	Client *client `json:"clientConfig"`
}

// client says how the server is called.
type client struct {
	URL      string   `json:"url,omitempty"`
	Service  *service `json:"service,omitempty"`
	CABundle []byte   `json:"caBundle"`
}

type service struct {
	Name      string `json:"name"`
	Namespace string `json:"namespace"`
}

// targets are those that exist.
type targets []*target

// readTargets gives those that it could read, with the errors of the rest.
func readTargets(ctx context.Context, api *kubeapi.Client, refs []kubeapi.Ref) (targets, error) {
	var all targets
	var failures []error
	for _, ref := range refs {
		found, err := kubeapi.Get[target](ctx, api, ref)
		switch {
		case err == nil:
			found.ref = ref
			all = append(all, &found)
		case !errors.Is(err, kubeapi.ErrNotFound):
			failures = append(failures, fmt.Errorf("cannot read the %s: %w", ref, err))
		}
	}
	return all, errors.Join(failures...)
}

func (t *target) clients() []*client {
	clients := []*client{t.Provider}
	for _, hook := range t.Webhooks {
		clients = append(clients, hook.Client)
	}
	return slices.DeleteFunc(clients, func(c *client) bool { return c == nil })
}

// setBundle changes nothing else, and fails if the object has changed since it was read.
func (t *target) setBundle(ctx context.Context, api *kubeapi.Client, bundle []byte) (changed bool, err error) {
	if !slices.ContainsFunc(t.clients(), func(c *client) bool { return !bytes.Equal(c.CABundle, bundle) }) {
		return false, nil
	}
	var patch target
	patch.Metadata.ResourceVersion = t.Metadata.ResourceVersion
	for _, hook := range t.Webhooks {
		patch.Webhooks = append(patch.Webhooks, webhook{Name: hook.Name, Client: &client{CABundle: bundle}})
	}
	format := kubeapi.StrategicMergePatch
	if t.Provider != nil {
		patch.Provider = &client{CABundle: bundle}
		format = kubeapi.MergePatch
	}
	patched, err := kubeapi.Patch(ctx, api, t.ref, format, patch)
	if err != nil {
		return false, fmt.Errorf("cannot set the caBundle of the %s: %w", t.ref, err)
	}
	patched.ref = t.ref
	*t = patched
	return true, nil
}

func (t *target) authorities() []*x509.Certificate {
	var found []*x509.Certificate
	for _, c := range t.clients() {
		found = append(found, parseCertificates(c.CABundle)...)
	}
	return found
}

// host is the name that the caller expects in the certificate.
func (c *client) host() string {
	if c.Service != nil {
		return c.Service.Name + "." + c.Service.Namespace + ".svc"
	}
	address, err := url.Parse(c.URL)
	if err != nil {
		return c.URL
	}
	return address.Hostname()
}

// trust reports whether every bundle has the CA.
func (all targets) trust(ca *x509.Certificate) bool {
	for _, t := range all {
		for _, c := range t.clients() {
			if !slices.ContainsFunc(parseCertificates(c.CABundle), ca.Equal) {
				return false
			}
		}
	}
	return true
}

// mention reports whether any bundle has the CA.
func (all targets) mention(der []byte) bool {
	return slices.ContainsFunc(all, func(t *target) bool {
		return slices.ContainsFunc(t.authorities(), func(ca *x509.Certificate) bool { return bytes.Equal(ca.Raw, der) })
	})
}

// checkNames finds a caller that would refuse the certificate for its name.
func (all targets) checkNames(p *pair) error {
	for _, t := range all {
		for _, c := range t.clients() {
			if !p.covers([]string{c.host()}) {
				return fault.Invalidf("the %s calls %q, which the certificate is not for", t.ref, c.host()).
					WithHint("add that name with --tls-name")
			}
		}
	}
	return nil
}
