package admission

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/admission/hint"
	"github.com/signet-oci/signet/internal/admission/review"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/text"
)

const (
	maxImages       = 256
	maxNameLength   = 512
	maxReasonLength = 1024

	// statusPinned is that of a tag which was resolved and not judged.
	statusPinned signet.Status = "pinned"
)

// finding is what became of one image.
type finding struct {
	signet.Result
	image string
	err   error
}

type findings []finding

// examine checks each distinct image, all side by side.
func examine(ctx context.Context, images []string, check func(context.Context, string) (signet.Result, error)) (findings, error) {
	var found findings
	for _, image := range images {
		if slices.ContainsFunc(found, func(f finding) bool { return f.image == image }) {
			continue
		}
		if len(found) == maxImages {
			return nil, fault.Invalidf("the request names more than the limit of %d images", maxImages)
		}
		found = append(found, finding{image: image})
	}
	var checking sync.WaitGroup
	for i := range found {
		run := func() { found[i].Result, found[i].err = check(ctx, found[i].image) }
		if i < len(found)-1 {
			checking.Go(run)
		} else {
			run()
		}
	}
	checking.Wait()
	return found, nil
}

// of needs an image that was examined.
func (all findings) of(image string) finding {
	return all[slices.IndexFunc(all, func(f finding) bool { return f.image == image })]
}

func (all findings) has(status signet.Status) bool {
	return slices.ContainsFunc(all, func(f finding) bool { return f.status() == status })
}

// refusals explains each failure once, with the first place that has its image.
func (all findings) refusals(images []review.Image) []string {
	var refusals []string
	for _, f := range all {
		if f.err != nil {
			first := slices.IndexFunc(images, func(image review.Image) bool { return image.Reference == f.image })
			refusals = append(refusals, f.describe(images[first].Place))
		}
	}
	return refusals
}

func (f finding) status() signet.Status {
	switch {
	case errors.Is(f.err, signet.ErrRefused), errors.Is(f.err, signet.ErrInvalid):
		return signet.StatusRefused
	case f.err != nil:
		return signet.StatusUnavailable
	case f.Status == "":
		return statusPinned
	}
	return f.Status
}

// pinned is the image as written, with its digest if it has none and one was found.
func (f finding) pinned() string {
	if f.Digest == "" || strings.Contains(f.image, "@") {
		return f.image
	}
	return f.image + "@" + f.Digest.String()
}

// describe puts the reason first, since Kubernetes may cut a warning short.
func (f finding) describe(place review.Place) string {
	return fmt.Sprintf(`%s "%s": %s (image %s)`, place.Role, clip(place.Name, maxNameLength), explain(f.err), clip(f.image, maxNameLength))
}

// warnings are the failures that the policy logs and does not enforce.
func (f finding) warnings() []string {
	var warnings []string
	for _, signature := range f.Signatures {
		if f.err == nil && signature.Verified != nil {
			for _, warning := range signature.Verified.Warnings {
				warnings = append(warnings, explain(warning))
			}
		}
	}
	return shortList(warnings)
}

func explain(err error) string { return clip(hint.AtAdmission(err), maxReasonLength) }

// clip makes foreign text fit for an answer or the log.
func clip(s string, limit int) string {
	s = text.Printable(s[:min(len(s), limit+1)])
	if len(s) > limit {
		return strings.ToValidUTF8(s[:limit], "") + "…"
	}
	return s
}
