package imagecheck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

// Two more ways in which an image is admitted. The result's Err says why it could not be verified.
const (
	// StatusDeferred is for a template that lacks a pull secret. The check is left to its pods.
	StatusDeferred signet.Status = "deferred"
	// StatusGrace is for a digest that verified before its registry went down. It lasts until GoodUntil.
	StatusGrace signet.Status = "grace"
)

// ErrNotPinned is wrapped by the refusal of a tag that could have been pinned.
var ErrNotPinned = errors.New("the tag is not pinned to a digest")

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

// awaitsSecret reports whether err may be for want of a login, which a template may yet be given.
// Some registries answer "not found" to those who may not look.
func (b *Batch) awaitsSecret(err error) bool {
	denied := errors.Is(err, signet.ErrUnavailable) && errors.Is(err, fault.ErrDenied)
	mayNeedLogin := denied || errors.Is(err, registry.ErrNotFound)
	return mayNeedLogin && b.caller.Template && b.keyring().Incomplete
}

func deferred(t target, cause error) signet.Result {
	return signet.Result{Status: StatusDeferred, Err: cause, Policy: t.statement.Name()}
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
