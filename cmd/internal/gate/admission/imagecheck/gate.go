// Package imagecheck resolves and verifies the images of many requests at once, with
// each pod's own logins and within each request's deadline.
package imagecheck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/credprovider"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/cmd/internal/gate/mirror"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/registry"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// maxEnvelopeBytes bounds the large signatures and attestations in memory. Checking one takes several times its size.
const maxEnvelopeBytes = 32 << 20

// Two more ways in which an image is admitted. The result's Err says why it could not be verified.
const (
	// StatusDeferred is for a template that lacks a pull secret. The check is left to its pods.
	StatusDeferred signet.Status = "deferred"
	// StatusGrace is for a digest that verified before its registry went down. It lasts until GoodUntil.
	StatusGrace signet.Status = "grace"
)

// ErrNotPinned is wrapped by the refusal of a tag that could have been pinned.
var ErrNotPinned = errors.New("the tag is not pinned to a digest")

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

// Batch checks the images of one request, all under the same policy.
type Batch struct {
	gate *Gate
	trust
	keyring func() pullsecret.Keyring
	caller  Caller
}

// Caller is who asks, and for whom.
type Caller struct {
	// Pod is the zero value if the images belong to no pod.
	Pod pullsecret.Pod
	// Authenticated is set if the request is known to come from the cluster.
	Authenticated bool
	// Policy must be one of Options.PolicyNames, or "" for the default policy.
	Policy string
	// Template is set if the images run only in pods that are yet to be checked. It allows StatusDeferred.
	Template bool
	// Grace allows StatusGrace.
	Grace bool
}

// NewBatch begins a request. It reads no secret until an image needs the registry.
func (g *Gate) NewBatch(ctx context.Context, caller Caller) *Batch {
	readKeyring := func() pullsecret.Keyring {
		if g.opts.Secrets == nil || caller.Pod.Namespace == "" {
			return pullsecret.Keyring{}
		}
		return g.opts.Secrets.Keyring(ctx, caller.Pod)
	}
	return &Batch{
		gate:    g,
		trust:   trust{policy: g.policies[caller.Policy].Load(), revocation: g.Revocation.Load()},
		keyring: sync.OnceValue(readKeyring),
		caller:  caller,
	}
}

// Resolve gives a result with the digest that a tag now names, and no status but perhaps StatusGrace.
// The digest is empty if there is nothing to pin: the image has a digest, the
// policy skips it, or Verify will refuse it whatever it resolves to.
func (b *Batch) Resolve(ctx context.Context, image string) (signet.Result, error) {
	t, err := b.lookUp(image)
	if err != nil || t.statement.Skips() || t.ref.Digest != "" {
		return signet.Result{}, nil
	}
	result, err := b.resolve(ctx, t)
	if b.caller.Template {
		return result, err // a digest from memory would stay in it after the outage
	}
	return b.excuse(t, result, err)
}

func (b *Batch) resolve(ctx context.Context, t target) (signet.Result, error) {
	resolve := func(ctx context.Context, client *registry.Client) (signet.Result, error) {
		repo, err := client.Repository(t.ref)
		if err != nil {
			return signet.Result{}, err
		}
		manifest, err := repo.Resolve(ctx, t.ref)
		return signet.Result{Digest: manifest.Digest, Policy: t.statement.Name()}, err
	}
	return b.run(ctx, resolving, t, resolve)
}

// VerifyPinned is Verify, but never passes a tag without a digest, which could move before the node
// pulls it. The error is why the tag does not resolve, or else wraps ErrNotPinned.
func (b *Batch) VerifyPinned(ctx context.Context, image string) (signet.Result, error) {
	t, err := b.lookUp(image)
	if err != nil {
		return signet.Result{}, err
	}
	if t.ref.Digest != "" || t.statement.Skips() {
		return b.verify(ctx, t)
	}
	unpinned := signet.Result{Policy: t.statement.Name()}
	_, err = b.resolve(ctx, t)
	switch {
	case b.awaitsSecret(err):
		return deferred(t, err), nil
	case err != nil:
		return unpinned, err
	}
	return unpinned, fault.Refusedf("%w", ErrNotPinned)
}

// Verify gives the verdict of signet.Verify. Only the error tells of a failure; the status may be empty.
func (b *Batch) Verify(ctx context.Context, image string) (signet.Result, error) {
	t, err := b.lookUp(image)
	if err != nil {
		return signet.Result{}, err
	}
	return b.verify(ctx, t)
}

func (b *Batch) verify(ctx context.Context, t target) (signet.Result, error) {
	verify := func(ctx context.Context, client *registry.Client) (signet.Result, error) {
		return signet.Verify(b.gate.budget.Charge(ctx, t.ref.Registry), t.ref, b.policy, signet.VerifyOptions{
			Registry:     client,
			Revocation:   b.revocation,
			TrustedRoots: b.gate.opts.TrustedRoots,
			Cache:        b.gate.opts.Cache,
			PluginDir:    b.gate.opts.PluginDir,
			Scope:        t.origin,
		})
	}
	if t.statement.Skips() {
		return verify(ctx, b.gate.opts.Registry)
	}
	result, err := b.run(ctx, verifying, t, verify)
	return b.excuse(t, result, err)
}

// excuse replaces a failure with StatusDeferred or StatusGrace, where one applies.
func (b *Batch) excuse(t target, result signet.Result, err error) (signet.Result, error) {
	if b.awaitsSecret(err) {
		return deferred(t, err), nil
	}
	if !b.caller.Grace || !errors.Is(err, signet.ErrUnavailable) {
		return result, err
	}
	remembered, found := b.gate.grace.recall(b.trust, t, cmp.Or(t.ref.Digest, result.Digest), err)
	if found {
		return remembered, nil
	}
	return result, err
}

// awaitsSecret reports whether err is for want of a login, which a template may yet be given.
func (b *Batch) awaitsSecret(err error) bool {
	denied := errors.Is(err, signet.ErrUnavailable) && errors.Is(err, fault.ErrDenied)
	return denied && b.caller.Template && b.keyring().Incomplete
}

func deferred(t target, cause error) signet.Result {
	return signet.Result{Status: StatusDeferred, Err: cause, Policy: t.statement.Name()}
}

// target is an image with the statement that applies to it.
type target struct {
	ref       registry.Reference
	statement *policy.Statement
	// origin is empty unless the image is on a mirror.
	origin string
	// signatures is zero unless the statement names a signature repository.
	signatures registry.Reference
}

func (b *Batch) lookUp(image string) (t target, err error) {
	t.ref, err = registry.ParseReference(image)
	if err != nil {
		return t, err
	}
	_, t.origin, err = b.gate.opts.Mirrors.Apply(t.ref)
	if err != nil {
		return t, err
	}
	t.statement, err = b.policy.ForRepository(cmp.Or(t.origin, t.ref.Name()))
	if err == nil && t.statement.SignatureRepository() != "" {
		t.signatures, err = storage.ParseRepository(t.statement.SignatureRepository())
	}
	return t, err
}

// registryIsNamed reports whether the operator spelled out the image's registry, in a mirror or a policy scope.
func (t target) registryIsNamed() bool {
	inRegistry := func(scope string) bool { return strings.HasPrefix(scope, t.ref.Registry+"/") }
	return t.origin != "" || slices.ContainsFunc(t.statement.Scopes(), inRegistry)
}

// attempt resolves or verifies an image with one login.
type attempt func(context.Context, *registry.Client) (signet.Result, error)

// verb is what a job does.
type verb string

const (
	resolving verb = "resolve"
	verifying verb = "verify"
)

// run shares a job between the requests that ask the same with the same logins.
func (b *Batch) run(ctx context.Context, does verb, t target, try attempt) (signet.Result, error) {
	// Anyone can claim to be a pod of some namespace. A secret for "*.registry.example"
	// must not let such a caller choose the host that is given the password.
	wildcards := b.caller.Authenticated || t.registryIsNamed()
	access := b.gate.accessTo(t, b.keyring(), wildcards)
	key := fmt.Sprintf("%s %s %p %p %s", does, t.ref, b.policy, b.revocation, access.identity())
	result, err := b.gate.jobs.do(ctx, t.ref.Registry, key, func(ctx context.Context) (signet.Result, error) {
		result, err := access.each(ctx, try)
		// Here, since a refusal must end the grace even if it comes after the request was answered.
		b.gate.grace.noteTag(t.ref, result, err)
		if does == verifying {
			b.gate.grace.noteVerdict(b.trust, t.ref, result, err)
		}
		return result, err
	})
	return result, access.explain(err)
}
