package admission

import (
	"context"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/admission/gate"
	"github.com/signet-oci/signet/internal/admission/review"
)

// mutate pins tags. It verifies nothing, since a later webhook may still change the object.
func mutate(ctx context.Context, inquiry *gate.Inquiry, workload review.Workload) (findings, review.Answer, error) {
	var answer review.Answer
	if workload.Copied {
		return nil, answer, nil
	}
	replace := func(image review.Image, reference string) {
		image.Reference = reference
		answer.Replace = append(answer.Replace, image)
	}
	var open []review.Image
	for _, image := range workload.Images {
		if workload.Started && reapplies(image) {
			replace(image, image.Before)
		} else {
			open = append(open, image)
		}
	}
	found, err := examine(ctx, references(open), inquiry.Resolve)
	if err != nil {
		return nil, answer, err
	}
	decisive := map[string]bool{}
	for _, image := range open {
		switch f := found.of(image.Reference); {
		case f.err != nil && reapplies(image):
			replace(image, image.Before)
			answer.Warnings = append(answer.Warnings, "signet kept the earlier digest for "+f.describe(image.Place))
		case f.err != nil:
			decisive[f.image] = true
		case f.Digest != "":
			decisive[f.image] = true
			replace(image, f.pinned())
		}
	}
	return slices.DeleteFunc(found, func(f finding) bool { return !decisive[f.image] }), answer, nil
}

// reapplies reports an update that gives a place the tag that was pinned there before,
// as applying an unchanged manifest again does.
func reapplies(image review.Image) bool { return strings.HasPrefix(image.Before, image.Reference+"@") }

func validate(ctx context.Context, inquiry *gate.Inquiry, workload review.Workload) (findings, review.Answer, error) {
	verify := inquiry.VerifyPinned
	if workload.Copied {
		// Its tags could not be pinned. They are when its pods are made.
		verify = inquiry.Verify
	}
	found, err := examine(ctx, references(workload.Images), verify)
	var answer review.Answer
	for _, f := range found {
		for _, warning := range f.warnings() {
			answer.Warnings = append(answer.Warnings, "signet: "+clip(f.image, maxNameLength)+": "+warning)
		}
	}
	return found, answer, err
}

func references(images []review.Image) []string {
	written := make([]string, len(images))
	for i, image := range images {
		written[i] = image.Reference
	}
	return written
}
