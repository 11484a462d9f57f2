package signet

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/opencontainers/go-digest"
	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/policy"
)

const (
	signaturesAtOnce = 32
	// headStart is how long the likeliest signature is tried alone. It is
	// nearly always the right one, but if it stalls it must not hide the rest.
	headStart = 500 * time.Millisecond
)

// findSignature examines candidates until one passes.
func (v *verification) findSignature(ctx context.Context, subject ocispec.Descriptor, candidates []ocispec.Descriptor) ([]verdict, error) {
	if len(candidates) == 0 {
		return nil, fault.Refusedf("the artifact is not signed").WithHint("sign it with: signet sign")
	}
	v.likeliestFirst(candidates)
	tried := candidates[:min(len(candidates), v.maxSignatures)]
	passed := func(verdicts []verdict) bool {
		return slices.ContainsFunc(verdicts, func(each verdict) bool { return each.Err == nil })
	}
	verdicts := search(ctx, len(tried), passed, func(ctx context.Context, i int) verdict {
		return v.examine(ctx, subject, tried[i])
	})
	if passed(verdicts) {
		return verdicts, nil
	}
	err := mostTelling(verdicts)
	if len(tried) < len(candidates) && errors.Is(err, ErrRefused) {
		err = fault.Refusedf("%w", err).
			WithDetail("only %d of %d signatures were tried; --max-signatures raises the limit", len(tried), len(candidates))
	}
	return verdicts, err
}

func (v *verification) examine(ctx context.Context, subject, manifest ocispec.Descriptor) verdict {
	fetched, err := stored.Fetch(ctx, v.repo, subject.Digest, manifest)
	if err != nil {
		return verdict{SignatureResult: SignatureResult{Digest: manifest.Digest, Err: absentIsRefused(err)}}
	}
	result := v.judgeEnvelope(ctx, fetched, func(envelope.Signature) (ocispec.Descriptor, error) { return subject, nil })
	result.Digest = manifest.Digest
	return result
}

// likeliestFirst orders by the thumbprint annotation, which is unsigned and so decides nothing.
func (v *verification) likeliestFirst(candidates []ocispec.Descriptor) {
	if len(candidates) < 2 {
		return
	}
	// A broken store is reported by the check that needs it.
	cas, _ := v.statement.Anchors(policy.CA)
	authorities, _ := v.statement.Anchors(policy.SigningAuthority)
	rank := map[digest.Digest]int{}
	for _, candidate := range candidates {
		switch claimed := stored.Thumbprints(candidate); {
		case slices.ContainsFunc(claimed, cas.HasThumbprint), slices.ContainsFunc(claimed, authorities.HasThumbprint):
			rank[candidate.Digest] = -1
		case len(claimed) > 0:
			rank[candidate.Digest] = 1
		}
	}
	slices.SortStableFunc(candidates, func(a, b ocispec.Descriptor) int { return cmp.Compare(rank[a.Digest], rank[b.Digest]) })
}

// search examines the first of count candidates alone and then the others side
// by side, until the verdicts so far are enough. They come back in order.
func search(ctx context.Context, count int, enough func([]verdict) bool, examine func(context.Context, int) verdict) []verdict {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	finished := make(chan verdict, count)
	impatient := time.NewTimer(headStart)
	defer impatient.Stop()
	var verdicts []verdict
	for started, width := 0, 1; len(verdicts) < count && !enough(verdicts); width = signaturesAtOnce {
		for ; started < count && started-len(verdicts) < width; started++ {
			go func(i int) {
				result := examine(ctx, i)
				result.order, result.Err = i, classified(result.Err)
				finished <- result
			}(started)
		}
		select {
		case result := <-finished:
			verdicts = append(verdicts, result)
		case <-impatient.C:
		}
	}
	slices.SortFunc(verdicts, func(a, b verdict) int { return cmp.Compare(a.order, b.order) })
	return verdicts
}

// mostTelling picks the failure to report. One that could not be told comes
// first, since that signature might have passed; then the one that got furthest.
func mostTelling(verdicts []verdict) error {
	weight := func(v verdict) int {
		if isUnavailable(v.Err) {
			return v.progress + 100
		}
		return v.progress
	}
	return slices.MaxFunc(verdicts, func(a, b verdict) int { return cmp.Compare(weight(a), weight(b)) }).Err
}
