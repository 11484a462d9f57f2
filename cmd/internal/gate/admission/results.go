package admission

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/review"
	"github.com/signet-oci/signet/cmd/internal/gate/hint"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	maxImages       = 256
	maxNameLength   = 512
	maxReasonLength = 1024

	// statusPinned is that of a tag which was resolved and not verified.
	statusPinned signet.Status = "pinned"
)

// imageResult is what became of one image of a request.
type imageResult struct {
	signet.Result
	image string
	err   error
}

// imageResults has one entry for each distinct image, in the request's order.
type imageResults []imageResult

// imageCheck resolves or verifies one image.
type imageCheck func(ctx context.Context, image string) (signet.Result, error)

// checkImages checks each distinct image, all at the same time.
func checkImages(ctx context.Context, images []string, check imageCheck) (imageResults, error) {
	var results imageResults
	for _, image := range images {
		if results.index(image) >= 0 {
			continue
		}
		if len(results) == maxImages {
			return nil, fault.Invalidf("the request names more than the limit of %d images", maxImages)
		}
		results = append(results, imageResult{image: image})
	}
	var checking sync.WaitGroup
	for i := range results {
		result := &results[i]
		run := func() { result.Result, result.err = check(ctx, result.image) }
		if i < len(results)-1 {
			checking.Go(run)
		} else {
			run() // most requests have one image, and so need no goroutine
		}
	}
	checking.Wait()
	return results, nil
}

func (all imageResults) index(image string) int {
	return slices.IndexFunc(all, func(r imageResult) bool { return r.image == image })
}

// of needs an image that was checked.
func (all imageResults) of(image string) imageResult { return all[all.index(image)] }

// refusals explains each failure once, with the first place that has its image.
func (all imageResults) refusals(images []review.Image) []string {
	var refusals []string
	for _, r := range all {
		if r.err != nil {
			first := slices.IndexFunc(images, func(image review.Image) bool { return image.Reference == r.image })
			refusals = append(refusals, r.describe(images[first].Place))
		}
	}
	return refusals
}

func (r imageResult) status() signet.Status {
	switch {
	case errors.Is(r.err, signet.ErrRefused), errors.Is(r.err, signet.ErrInvalid):
		return signet.StatusRefused
	case r.err != nil:
		return signet.StatusUnavailable
	case r.Status == "":
		return statusPinned
	}
	return r.Status
}

// failsAgain reports a failure that waiting does not mend: a verdict, or a registry's 401 or 403.
func (r imageResult) failsAgain() bool {
	return r.status() == signet.StatusRefused || errors.Is(r.err, fault.ErrDenied)
}

// pinned is the image as written, with its digest if it has none and one was found.
func (r imageResult) pinned() string {
	if r.Digest == "" || strings.Contains(r.image, "@") {
		return r.image
	}
	return r.image + "@" + r.Digest.String()
}

// describe puts the reason first, since Kubernetes may cut a warning short.
func (r imageResult) describe(place review.Place) string {
	return fmt.Sprintf(`%s "%s": %s (image %s)`,
		place.Role, sanitize(place.Name, maxNameLength), explain(r.err), sanitize(r.image, maxNameLength))
}

// warnings are the failures in spite of which the image is admitted, such as those that the policy only logs.
func (r imageResult) warnings() []string {
	switch {
	case r.err != nil:
		return nil
	case r.Status == imagecheck.StatusDeferred:
		return []string{explain(r.Err)}
	case r.Status == imagecheck.StatusGrace:
		const warning = "admitted for the grace period, until %s, since %s verified earlier: %s"
		return []string{fmt.Sprintf(warning, r.GoodUntil.UTC().Format(time.RFC3339), r.Digest, explain(r.Err))}
	}
	var warnings []string
	for _, signature := range r.Signatures {
		if signature.Verified == nil {
			continue
		}
		for _, warning := range signature.Verified.Warnings {
			warnings = append(warnings, explain(warning))
		}
	}
	return shortList(warnings)
}

func explain(err error) string { return sanitize(hint.AtAdmission(err), maxReasonLength) }

// sanitize escapes and shortens text from a request or a registry, for a response or the log.
func sanitize(s string, limit int) string {
	escaped := text.Printable(s[:min(len(s), limit+1)])
	return text.Shorten(escaped, limit)
}
