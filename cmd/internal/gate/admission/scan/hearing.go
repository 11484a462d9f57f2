package scan

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

// maxManifests bounds what is fetched to compare one index with another image.
const maxManifests = 64

// hearing finds out what a node runs and has it verified, under one policy and with one pod's pull secrets.
type hearing struct {
	*judge
	policy string
	batch  *imagecheck.Batch
}

func (h *hearing) decide(ctx context.Context, v *variant) *Verdict {
	statement, err := h.batch.Statement(v.asked.String())
	if err != nil {
		return failed(v.reference(), v.node.digest, err)
	}
	err = statement.CheckArtifact(v.node.digest)
	if err == nil && statement.Skips() {
		err = statement.CheckArtifact(v.asked.Digest)
	}
	var verdict *Verdict
	switch {
	case err != nil:
		verdict = failed(v.reference(), v.node.digest, err)
	case statement.Skips():
		verdict = &Verdict{Reference: v.reference(), Digest: v.node.digest, Status: signet.StatusSkipped}
	case v.node.digest == "":
		verdict = failed(v.reference(), "", fault.Unavailablef("the node reports no digest for the image").
			WithHint("pin it to a digest, or make the pod anew"))
	case v.node.repository == "":
		verdict = h.byLocalID(ctx, v)
	default:
		verdict = h.byDigest(ctx, v)
	}
	decided := *verdict
	decided.Policy = statement.Name()
	decided.NamedPolicy = h.policy
	if v.admittedAs != "" && decided.Passed() {
		const warning = "the node found this short name elsewhere, but admission reads it as %s: write the name in full"
		decided.Warnings = append(slices.Clip(decided.Warnings), fmt.Sprintf(warning, v.admittedAs))
	}
	return &decided
}

// byDigest judges the node's digest. A node may report one platform of a signed index, or another
// manifest with the same content. So if that is refused, what the pod asked for counts if it holds the image.
func (h *hearing) byDigest(ctx context.Context, v *variant) *Verdict {
	own := h.verify(ctx, v.asked.WithDigest(v.node.digest))
	if own.Status != signet.StatusRefused {
		return own
	}
	verdict, err := h.asAsked(ctx, v)
	switch {
	case errors.Is(err, signet.ErrUnavailable):
		return failed(v.reference(), v.node.digest, err)
	case verdict != nil:
		return verdict
	}
	return own
}

// asAsked gives the verdict on what the pod asked for, or nil if that is not what the node runs.
func (h *hearing) asAsked(ctx context.Context, v *variant) (*Verdict, error) {
	asked, err := h.resolve(ctx, v.asked)
	if err != nil || asked.Digest == v.node.digest {
		return nil, err
	}
	index, err := h.manifest(ctx, asked)
	if err != nil {
		return nil, err
	}
	verdict := h.verify(ctx, asked)
	if slices.Contains(index.Children, v.node.digest) {
		return verdict, nil
	}
	if verdict.Status == signet.StatusRefused {
		return nil, nil
	}
	running, err := h.runningConfigs(ctx, v)
	if err != nil || len(running) == 0 {
		return nil, err
	}
	held, err := h.configs(ctx, asked)
	if err != nil || slices.ContainsFunc(running, func(d digest.Digest) bool { return !slices.Contains(held, d) }) {
		return nil, err
	}
	return verdict, nil
}

// runningConfigs looks for the node's digest where the pod asked, and then under the node's name for it.
func (h *hearing) runningConfigs(ctx context.Context, v *variant) ([]digest.Digest, error) {
	configs, err := h.configs(ctx, v.asked.WithDigest(v.node.digest))
	if !errors.Is(err, registry.ErrNotFound) || v.node.repository == v.asked.Name() {
		return configs, err
	}
	elsewhere, err := registry.ParseReference(v.node.repository + "@" + v.node.digest.String())
	if err != nil {
		return nil, err
	}
	return h.configs(ctx, elsewhere)
}

// byLocalID judges an image that the node knows by no registry's digest, as after it was loaded from a file.
func (h *hearing) byLocalID(ctx context.Context, v *variant) *Verdict {
	asked, err := h.resolve(ctx, v.asked)
	if err != nil {
		return failed(v.reference(), "", err)
	}
	if asked.Digest == v.node.digest { // Docker's ID, if it stores images in containerd
		return h.verify(ctx, asked)
	}
	configs, err := h.configs(ctx, asked)
	if err != nil {
		return failed(v.reference(), "", err)
	}
	if slices.Contains(configs, v.node.digest) {
		return h.verify(ctx, asked)
	}
	err = fault.Unavailablef("the node reports only a local image ID, and the registry has another image by that name").
		WithDetail("image ID: %s", v.node.digest).
		WithHint("make the pod anew, with an image that is pulled from the registry")
	return failed(v.reference(), "", err)
}

// configs lists the configurations of an image's platforms. A configuration fixes the content of every layer.
func (h *hearing) configs(ctx context.Context, ref registry.Reference) ([]digest.Digest, error) {
	var configs []digest.Digest
	queue := []digest.Digest{ref.Digest}
	for i := 0; i < len(queue); i++ {
		manifest, err := h.manifest(ctx, ref.WithDigest(queue[i]))
		if err != nil {
			return nil, err
		}
		queue = append(queue, manifest.Children...)
		switch {
		case len(queue) > maxManifests:
			return nil, fault.Unavailablef("the index %s lists more than %d manifests", ref.Digest, maxManifests)
		case manifest.Config != "":
			configs = append(configs, manifest.Config)
		case len(manifest.Children) == 0:
			return nil, fault.Refusedf("the manifest %s is not that of an image", queue[i])
		}
	}
	return configs, nil
}
