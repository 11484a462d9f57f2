package imagecheck

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/credprovider"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/loginquery"
	"github.com/signet-oci/signet/registry"
)

const (
	maxClients     = 256
	clientLifetime = 10 * time.Minute
	maxLogins      = 16
	maxNotes       = 4
)

// loginKey is a login from a pull secret, or the provider to ask for one. Its zero value stands for the server's own.
type loginKey struct {
	registry, username, password string
	provider                     *credprovider.Provider
}

// clientKey is the logins of one client. All but image are zero where the signatures are beside the image.
type clientKey struct {
	image, signatures   loginKey
	signatureRepository registry.Reference
}

// access is the ways in which one pod may reach one repository.
type access struct {
	// clients end with the server's own.
	clients []*registry.Client
	// secrets and providers name the pull secrets and the credential providers that the clients use.
	secrets, providers []string
	// notes say which pull secrets were not used, and why.
	notes []string
	// unanswered is that of the keyring.
	unanswered bool
}

// accessTo pairs the pod's logins for the image with those for its signatures. One
// whose host is a wildcard counts for the image only if wildcards is set.
func (g *Gate) accessTo(t target, keyring pullsecret.Keyring, wildcards bool) access {
	a := access{notes: slices.Clip(keyring.Problems), unanswered: keyring.Unanswered}
	forImage := a.loginsFor(t.ref, keyring, wildcards, g.opts.Providers)
	forSignatures := []loginKey{{}}
	if t.signatures != (registry.Reference{}) {
		forSignatures = a.loginsFor(t.signatures, keyring, true, g.opts.Providers) // the policy names that host
	}
	for _, image := range forImage {
		for _, signatures := range forSignatures {
			key := clientKey{image: image, signatures: signatures, signatureRepository: t.signatures}
			isNotServersOwn := image != loginKey{} || signatures != loginKey{}
			if isNotServersOwn && len(a.clients) < maxLogins {
				a.clients = append(a.clients, g.clientFor(key))
			}
		}
	}
	if len(forImage)*len(forSignatures) > maxLogins+1 {
		a.notes = append(a.notes, fmt.Sprintf("logins past the limit of %d were not tried", maxLogins))
	}
	a.clients = append(a.clients, g.opts.Registry)
	return a
}

// loginsFor lists the distinct logins for a repository, ending with the server's own.
func (a *access) loginsFor(
	ref registry.Reference, keyring pullsecret.Keyring, wildcards bool, providers []*credprovider.Provider,
) []loginKey {
	var keys []loginKey
	for _, login := range keyring.For(ref.Registry, ref.Repository) {
		key := loginKey{registry: ref.Registry, username: login.Username, password: login.Password}
		switch {
		case !wildcards && !login.Names(ref.Registry):
			a.notes = append(a.notes, fmt.Sprintf(
				"pull secret %q matches by a wildcard, which needs --client-ca or a policy scope that names %s",
				login.Secret, ref.Registry))
		case len(keys) > maxLogins || slices.Contains(keys, key):
		default:
			keys = append(keys, key)
			if len(keys) <= maxLogins && !slices.Contains(a.secrets, login.Secret) {
				a.secrets = append(a.secrets, login.Secret)
			}
		}
	}
	for _, provider := range providers {
		if !provider.Matches(ref.Registry, ref.Repository) {
			continue
		}
		keys = append(keys, loginKey{registry: ref.Registry, provider: provider})
		if !slices.Contains(a.providers, provider.Name()) {
			a.providers = append(a.providers, provider.Name())
		}
	}
	return append(keys, loginKey{})
}

// clientFor keeps a client for each pair of logins, so that its tokens are used again.
func (g *Gate) clientFor(key clientKey) *registry.Client {
	credential := func(ctx context.Context, hostport string) (auth.Credential, error) {
		repository := loginquery.Repository(ctx, hostport)
		login := key.loginFor(hostport, repository)
		switch {
		case login.provider != nil:
			provided := login.provider.Login(ctx, login.registry, repository)
			return auth.StaticCredential(login.registry, provided)(ctx, hostport)
		case login != loginKey{}:
			secret := auth.Credential{Username: login.username, Password: login.password}
			return auth.StaticCredential(login.registry, secret)(ctx, hostport)
		case g.opts.Credential != nil:
			return g.opts.Credential(ctx, hostport)
		}
		return auth.EmptyCredential, nil
	}
	// Neither the context nor the computation can fail.
	client, _ := g.clients.Do(context.Background(), key, func(context.Context) (*registry.Client, time.Time, error) {
		return g.opts.Registry.WithCredential(credential), time.Now().Add(clientLifetime), nil
	})
	return client
}

// loginFor keeps the image's login from the signature repository, and the reverse.
func (k clientKey) loginFor(hostport, repository string) loginKey {
	asked, err := registry.ParseDestination(hostport + "/" + repository)
	if err == nil && asked == k.signatureRepository {
		return k.signatures
	}
	return k.image
}

// identity is the same for two pods only if their logins are. It holds no secret.
func (a access) identity() string {
	var identity []byte
	for _, client := range a.clients {
		identity = fmt.Appendf(identity, "%p", client)
	}
	return string(identity)
}

// each tries the clients until one gets a verdict. Failing that, it reports the likeliest one's
// error, or an outage that kept another from being tried, or that the image is missing if any could tell.
func (a access) each(ctx context.Context, try attempt) (signet.Result, error) {
	var result signet.Result
	var failure error
	for _, client := range a.clients {
		got, err := try(ctx, client)
		if !dependsOnLogin(err) {
			return got, err
		}
		mightHaveWorked := errors.Is(failure, fault.ErrDenied) && errors.Is(err, fault.ErrRegistryDown)
		if failure == nil || mightHaveWorked || errors.Is(err, registry.ErrNotFound) {
			result = got
			failure = err
		}
		if ctx.Err() != nil {
			break
		}
	}
	return result, failure
}

// explain adds what became of the pull secrets to a failure that they may have caused.
func (a access) explain(err error) error {
	if !dependsOnLogin(err) {
		return err
	}
	explained := fault.Unavailablef("%w", err)
	switch {
	case errors.Is(err, registry.ErrNotFound):
		explained = fault.Refusedf("%w", err)
	case a.unanswered && errors.Is(err, fault.ErrDenied):
		// Not wrapped, since a denial is not final while the pod's own login is untried.
		explained = fault.Unavailablef("%s", err.Error()).WithDetailsOf(err)
	}
	if len(a.secrets) > 0 {
		explained = explained.WithDetail("pull secrets tried: %s", strings.Join(a.secrets, ", "))
	}
	if len(a.providers) > 0 {
		explained = explained.WithDetail("credential providers tried: %s", strings.Join(a.providers, ", "))
	}
	for _, note := range a.notes[:min(len(a.notes), maxNotes)] {
		explained = explained.WithDetail("%s", note)
	}
	return explained
}

// dependsOnLogin includes "not found", which some registries answer to those who may not look.
func dependsOnLogin(err error) bool {
	return errors.Is(err, signet.ErrUnavailable) || errors.Is(err, registry.ErrNotFound)
}
