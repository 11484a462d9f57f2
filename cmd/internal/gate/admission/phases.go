package admission

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/review"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/rules"
	"github.com/signet-oci/signet/internal/base/fault"
)

// phase is the mutating or the validating half of admission. An error refuses the request as a whole.
type phase func(context.Context, *candidate) (findings, error)

// candidate is a workload with new images, and what applies in its namespace.
type candidate struct {
	review.Workload
	rules rules.Rules
	// rulesErr says why the namespace's policy is not known. The batch must not be used then.
	rulesErr error
	batch    *imagecheck.Batch
}

// findings are what a phase makes of a request, before the mode has its say.
type findings struct {
	images imageResults
	// answer holds no refusal yet.
	answer   review.Answer
	refusals []string
}

// needsPinning reports whether tags are pinned in this very object, and not just in its pods.
func (c *candidate) needsPinning() bool {
	if c.Template {
		return c.rules.Pin == rules.PinAll && !c.Copied
	}
	return c.rules.Pin != rules.PinNone
}

// keepsDigests reports whether a tag that is applied again gets back the digest that it has in the stored
// object. Otherwise a pod's container would restart, and the update of a Job would fail, even in an audit.
func (c *candidate) keepsDigests() bool {
	if c.Template {
		return c.Immutable
	}
	return c.rules.Pin != rules.PinNone
}

// mutate pins tags. It verifies nothing, and leaves a tag that does not resolve
// to validate, since a later webhook may still change the image.
func mutate(ctx context.Context, c *candidate) (findings, error) {
	var found findings
	var unresolved []review.Image
	for _, image := range c.Images {
		if c.keepsDigests() && reapplies(image) {
			found.replace(image, image.Before)
		} else {
			unresolved = append(unresolved, image)
		}
	}
	if !c.needsPinning() || c.rulesErr != nil {
		return found, nil
	}
	results, err := checkImages(ctx, references(unresolved), c.batch.Resolve)
	if err != nil {
		return findings{}, err
	}
	for _, image := range unresolved {
		result := results.of(image.Reference)
		switch {
		case result.err != nil && reapplies(image):
			found.replace(image, image.Before)
			found.warn("signet kept the earlier digest for " + result.describe(image.Place))
		case result.err == nil && result.Digest != "":
			found.replace(image, result.pinned())
		}
	}
	nothingToPin := func(result imageResult) bool { return result.err == nil && result.Digest == "" }
	found.images = slices.DeleteFunc(results, nothingToPin)
	found.warnOfImages()
	return found, nil
}

// reapplies reports an update that gives a place the tag that was pinned there before,
// as applying an unchanged manifest again does.
func reapplies(image review.Image) bool { return strings.HasPrefix(image.Before, image.Reference+"@") }

// validate verifies the images. Those that need pinning must have a digest by now.
func validate(ctx context.Context, c *candidate) (findings, error) {
	var found findings
	if c.rules.Warning != "" {
		found.warn("signet: " + sanitize(c.rules.Warning, maxReasonLength))
	}
	if c.rulesErr != nil {
		return found, c.rulesErr
	}
	results, err := checkImages(ctx, references(c.Images), c.verify)
	if err != nil {
		return found, err
	}
	found.images = results
	found.refusals = results.refusals(c.Images)
	found.answer.Temporary = !slices.ContainsFunc(results, imageResult.failsAgain)
	found.warnOfImages()
	return found, nil
}

func (c *candidate) verify(ctx context.Context, image string) (signet.Result, error) {
	if !c.needsPinning() {
		return c.batch.Verify(ctx, image)
	}
	result, err := c.batch.VerifyPinned(ctx, image)
	if !errors.Is(err, imagecheck.ErrNotPinned) {
		return result, err
	}
	hint := "try again if its registry was just down; otherwise install the mutating webhook, or use signet pin"
	if c.rules.Mode == rules.Audit {
		hint = "to audit tags as they are, start the server with --pin none"
	}
	return result, fault.Refusedf("%w", err).WithHint("%s", hint)
}

func (f *findings) replace(image review.Image, reference string) {
	image.Reference = reference
	f.answer.Replace = append(f.answer.Replace, image)
}

func (f *findings) warn(warning string) { f.answer.Warnings = append(f.answer.Warnings, warning) }

func (f *findings) warnOfImages() {
	for _, result := range f.images {
		for _, warning := range result.warnings() {
			image := sanitize(result.image, maxNameLength)
			if result.Status == imagecheck.StatusDeferred {
				f.warn("signet could not check this yet, and will check its pods: " + image + ": " + warning)
			} else {
				f.warn("signet: " + image + ": " + warning)
			}
		}
	}
}

func references(images []review.Image) []string {
	written := make([]string, len(images))
	for i, image := range images {
		written[i] = image.Reference
	}
	return written
}
