package servingcert

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/kubeapi"
	"github.com/signet-oci/signet/internal/base/fault"
)

// pass does whatever is due. The order makes it safe: the Secret is read before the bundles and written before them,
// so a replica with an outdated view meets a conflict before it can remove a CA that another has added.
func (k *Keeper) pass(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, passTimeout)
	defer cancel()
	stored, err := kubeapi.GetOrCreate[secret](ctx, k.opts.API, k.opts.Secret, k.lastRead)
	if err != nil {
		return fmt.Errorf("cannot read or make the %s: %w", k.opts.Secret, err)
	}
	k.lastRead = stored.Metadata
	s, err := parseState(stored.Data)
	if err != nil {
		return fault.Invalidf("the %s is left alone: %w", k.opts.Secret, err).
			WithHint("give --tls-secret a Secret that is empty or does not exist")
	}
	all, unread := readTargets(ctx, k.opts.API, k.opts.Targets)
	now := k.opts.API.Now() // a node whose clock is ahead would issue a certificate that is not yet valid
	if err := k.renew(&s, now); err != nil {
		return err
	}
	if unread == nil {
		k.observe(s, all)
		k.promote(&s)
		s.forget(all, now)
	}
	k.retireOthers(&s, all, now)
	if err := k.save(ctx, stored, s, now); err != nil {
		return err
	}
	err = errors.Join(unread, k.setBundles(ctx, s, all, now))
	if unread != nil || errors.Is(err, kubeapi.ErrConflict) {
		return err
	}
	k.observe(s, all)
	return errors.Join(err, k.serve(s, all))
}

// renew issues the first pair, or the next one when that is due.
func (k *Keeper) renew(s *state, now time.Time) (err error) {
	if s.current == nil {
		s.current, err = issue(k.opts.Names, now, k.opts.Lifetime)
		return err
	}
	switch {
	case s.next != nil && now.Before(s.next.ca.NotAfter):
	case !s.current.covers(k.opts.Names):
		// Replicas with the other names may still run, and must not undo this.
		names := slices.Concat(k.opts.Names, s.current.names())
		slices.Sort(names)
		s.next, err = issue(slices.Compact(names), now, k.opts.Lifetime)
	case !now.Before(s.current.renewal(k.opts.Lifetime)):
		s.next, err = issue(k.opts.Names, now, k.opts.Lifetime)
	}
	return err
}

// observe notes since when every bundle has had each pair's CA.
func (k *Keeper) observe(s state, all targets) {
	since := map[string]time.Time{}
	for _, p := range []*pair{s.current, s.next} {
		if p == nil || !all.trust(p.ca) {
			continue
		}
		first, seen := k.trustedSince[string(p.ca.Raw)]
		if !seen {
			first = time.Now()
		}
		since[string(p.ca.Raw)] = first
	}
	k.trustedSince = since
}

func (k *Keeper) settled(p *pair) bool {
	since, trusted := k.trustedSince[string(p.ca.Raw)]
	return trusted && time.Since(since) >= k.settle
}

func (k *Keeper) promote(s *state) {
	if s.next == nil || !k.settled(s.next) {
		return
	}
	// A replica that is cut off from the API serves the old pair for as long as that lasts.
	old := s.current.ca
	s.retiring = append(s.retiring, retiringCA{DER: old.Raw, Until: old.NotAfter})
	s.current = s.next
	s.next = nil
}

// retireOthers takes over the CAs that the Secret does not know: another issuer's, or those of a deleted Secret.
func (k *Keeper) retireOthers(s *state, all targets, now time.Time) {
	for _, t := range all {
		for _, ca := range t.authorities() {
			s.retire(ca, t.ref.String(), now)
		}
	}
	if k.trusted {
		s.retire(k.serving.Load().ca, "", now)
	}
}

func (k *Keeper) save(ctx context.Context, stored secret, s state, now time.Time) error {
	data, err := s.encode(now)
	if err != nil || maps.EqualFunc(data, stored.Data, bytes.Equal) {
		return err
	}
	patch := secret{Data: data}
	patch.Metadata.ResourceVersion = stored.Metadata.ResourceVersion
	if _, err := kubeapi.Patch(ctx, k.opts.API, k.opts.Secret, kubeapi.MergePatch, patch); err != nil {
		return fmt.Errorf("cannot write the %s: %w", k.opts.Secret, err)
	}
	return nil
}

func (k *Keeper) setBundles(ctx context.Context, s state, all targets, now time.Time) error {
	var failures []error
	for _, t := range all {
		changed, err := t.setBundle(ctx, k.opts.API, s.bundle(t.ref.String(), now))
		failures = append(failures, err)
		if !changed {
			continue
		}
		k.opts.Logger.Info("caBundle set", "object", t.ref.String())
		if t.Metadata.Annotations[injectorAnnotation] != "" {
			k.opts.Logger.Warn("cert-manager will undo the caBundle until its annotation is removed",
				"object", t.ref.String(), "annotation", injectorAnnotation)
		}
	}
	return errors.Join(failures...)
}

// serve moves to the current pair: at once if nobody relies on the one in use, and otherwise once it has settled.
func (k *Keeper) serve(s state, all targets) error {
	serving := k.serving.Load()
	settled := k.settled(s.current)
	trusted := k.trusted && all.trust(serving.ca)
	if settled || !trusted {
		if !serving.ca.Equal(s.current.ca) {
			k.opts.Logger.Info("serving a new certificate", "expires", s.current.ca.NotAfter)
		}
		serving = s.current
		trusted = settled
	}
	k.serving.Store(serving)
	k.settling = !settled || s.next != nil
	err := all.checkNames(serving)
	k.trusted = trusted
	if trusted && err == nil {
		k.accepted.Store(true)
	}
	return err
}
