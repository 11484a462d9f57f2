// Package imagecheck resolves and verifies the images of many requests at once, with
// each pod's own logins and within each request's deadline.
package imagecheck

import (
	"sync/atomic"

	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/credprovider"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/cmd/internal/gate/mirror"
	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// maxEnvelopeBytes bounds the large signatures and attestations in memory. Checking one takes several times its size.
const maxEnvelopeBytes = 32 << 20

// Options are the parts of a Gate.
type Options struct {
	// Registry has the server's own credentials.
	Registry *registry.Client
	// Credential is the source of those credentials, or nil.
	Credential auth.CredentialFunc
	// Cache keeps verdicts between requests.
	Cache *signet.Cache
	// Secrets is nil where there is no Kubernetes API to ask.
	Secrets *pullsecret.Store
	// Providers are asked for a login after the pull secrets, and before the server's own is tried.
	Providers []*credprovider.Provider
	// PluginDir holds the verification plugins that a signature may name.
	PluginDir string
	// Mirrors have a scope and no location.
	Mirrors mirror.List
	// TrustedRoots outlives policies, so that a reload fetches nothing.
	TrustedRoots *signet.TrustedRoots
	// LargestEnvelope, unless zero, lowers the limit on the bytes of one signature or attestation.
	LargestEnvelope int64
	// PolicyNames are those of the policies besides the default one.
	PolicyNames []string
	// Grace is for callers who ask for it.
	Grace GraceOptions
}

// Gate is safe for concurrent use. The policies and Revocation must be set before
// the first Batch, and may be replaced at any time.
type Gate struct {
	Revocation atomic.Pointer[revocation.Checker]

	opts     Options
	policies map[string]*atomic.Pointer[policy.Policy]
	grace    *graceMemory
	clients  *memo.Cache[clientKey, *registry.Client]
	jobs     *jobs
	budget   *storage.Budget
}

// New makes a gate that has no policy yet. It makes no request.
func New(opts Options) *Gate {
	policies := map[string]*atomic.Pointer[policy.Policy]{"": {}}
	for _, name := range opts.PolicyNames {
		policies[name] = &atomic.Pointer[policy.Policy]{}
	}
	return &Gate{
		opts:     opts,
		policies: policies,
		grace:    newGraceMemory(opts.Grace),
		clients:  memo.New[clientKey, *registry.Client](maxClients, nil),
		jobs:     newJobs(defaultLimits()),
		budget:   storage.NewBudget(maxEnvelopeBytes, opts.LargestEnvelope),
	}
}

// SetPolicy puts a policy in force. Its name is one of Options.PolicyNames, or "" for the default policy.
func (g *Gate) SetPolicy(name string, loaded *policy.Policy) { g.policies[name].Store(loaded) }

// Waiting counts the checks that are waiting on a registry or a responder.
func (g *Gate) Waiting() int { return g.jobs.waiting() }
