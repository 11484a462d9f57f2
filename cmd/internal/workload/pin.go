package workload

import (
	"maps"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

// Digests has the digest for each reference, as written, that is to be pinned.
type Digests map[string]digest.Digest

// Change is a file before and after pinning. The two may be the same.
type Change struct {
	Path          string
	Before, After []byte
	// Added is the number of digests that were added.
	Added int

	realPath string
}

// plan is the insertions for one file, by offset. Each adds one digest.
type plan struct {
	file       *source.File
	insertions map[int][]string
}

func (p plan) insert(offset int, text string) {
	if !slices.Contains(p.insertions[offset], text) {
		p.insertions[offset] = append(p.insertions[offset], text)
	}
}

func (p plan) count() (digests int) {
	for _, texts := range p.insertions {
		digests += len(texts)
	}
	return digests
}

// Pin works out the new content of every file that was named, or that has an image
// and is in a named folder, and writes nothing. If images cannot be pinned, it
// gives the reason for each. The input must have no image with an error.
func (in *Input) Pin(digests Digests) ([]Change, []error) {
	plans, problems := in.plan(digests)
	if problems != nil {
		return nil, problems
	}
	var changes []Change
	for _, realPath := range slices.Sorted(maps.Keys(plans)) {
		p := plans[realPath]
		after, err := p.apply()
		if err != nil {
			return nil, []error{fault.Invalidf("cannot encode %s: %w", p.file.Path, err)}
		}
		changes = append(changes, Change{
			Path:     p.file.Path,
			Before:   p.file.Data,
			After:    after,
			Added:    p.count(),
			realPath: realPath,
		})
	}
	if err := in.check(changes, digests); err != nil {
		return nil, []error{err}
	}
	return changes, nil
}

func (in *Input) plan(digests Digests) (plans map[string]plan, problems []error) {
	plans = map[string]plan{}
	for _, file := range in.files.named {
		in.planFor(plans, file)
	}
	var failed []source.Image
	for _, image := range in.uses {
		in.planFor(plans, image.Place.File)
		pinned := digests[image.Reference]
		if pinned == "" || image.RenderedBy != "" {
			continue
		}
		image.Err = in.place(plans, image, pinned)
		if image.Err != nil {
			failed = append(failed, image)
		}
	}
	insertions, unpinnable := in.Renderer.Pin(in.uses, digests, in.isPinnable)
	for _, insertion := range insertions {
		p, _ := in.planFor(plans, insertion.Place.File)
		p.insert(insertion.Place.Offset, insertion.Text)
	}
	for _, image := range in.files.distinct(append(failed, unpinnable...)) {
		problems = append(problems, image.Err)
	}
	return plans, problems
}

func (in *Input) isPinnable(file *source.File) bool {
	return in.files.pinnable[in.files.realPath(file.Path)]
}

// planFor gives the plan for a file, unless it is not to be changed.
func (in *Input) planFor(plans map[string]plan, file *source.File) (plan, bool) {
	realPath := in.files.realPath(file.Path)
	if !in.files.pinnable[realPath] {
		return plan{}, false
	}
	if _, known := plans[realPath]; !known {
		plans[realPath] = plan{file: file, insertions: map[int][]string{}}
	}
	return plans[realPath], true
}

func (in *Input) place(plans map[string]plan, image source.Image, pinned digest.Digest) error {
	place, err := image.PinPlace()
	if err != nil {
		return fault.Invalidf("%s: cannot pin %s: %w", image.Place, image.Reference, err).
			WithHint("edit it so that it comes out as %s@%s", image.Reference, pinned)
	}
	p, pinnable := in.planFor(plans, place.File)
	if !pinnable {
		const problem = "its tag is in a file that was not named"
		return fault.Invalidf("%s: cannot pin %s: %s", image.Place, image.Reference, problem).
			WithHint("add -f %s, with --write", place.File.Path)
	}
	p.insert(place.Offset, "@"+pinned.String())
	return nil
}

func (p plan) apply() ([]byte, error) {
	var out strings.Builder
	done := 0
	for _, offset := range slices.Sorted(maps.Keys(p.insertions)) {
		out.WriteString(p.file.Content[done:offset] + strings.Join(p.insertions[offset], ""))
		done = offset
	}
	out.WriteString(p.file.Content[done:])
	return text.Detect(p.file.Data).Encode([]byte(out.String()))
}

// check reads everything again with the changes in force. The images must be
// those from before, each with its own digest and no other.
func (in *Input) check(changes []Change, digests Digests) error {
	pinnedFiles := newFileSet(nil)
	for _, change := range changes {
		pinnedFiles.overlay[change.realPath] = change.After
	}
	again, err := read(in.paths, in.opts, pinnedFiles)
	if err != nil {
		return fault.Invalidf("the pinned text cannot be read back: %w", err)
	}
	const hint = "if two images share a variable, give each its own; if a file was being edited, run again"
	missing, surplus := compareUses(in.uses, again.uses, digests)
	if len(missing) > 0 && len(surplus) > 0 {
		const problem = "%s: after pinning, %s would not read back as it should"
		return fault.Invalidf(problem, missing[0].Place, missing[0].Reference).
			WithDetail("expected: %s", digests.pinned(missing[0].Reference)).
			WithDetail("found: %s", surplus[0].Reference).
			WithHint(hint)
	}
	if len(again.uses) != len(in.uses) {
		const problem = "after pinning, the files would have %d images in place of %d"
		return fault.Invalidf(problem, len(again.uses), len(in.uses)).WithHint(hint)
	}
	return nil
}

// compareUses gives the uses that are not there after pinning, and those that are there in their place.
// It goes by no order, since an image that is pinned in an overlay is then found in another file.
func compareUses(before, after []source.Image, digests Digests) (missing, surplus []source.Image) {
	awaited := map[string]int{}
	for _, image := range before {
		awaited[digests.pinned(image.Reference)]++
	}
	for _, image := range after {
		if image.Err != nil || awaited[image.Reference] == 0 {
			surplus = append(surplus, image)
		} else {
			awaited[image.Reference]--
		}
	}
	for _, image := range before {
		if awaited[digests.pinned(image.Reference)] > 0 {
			missing = append(missing, image)
		}
	}
	return missing, surplus
}

// pinned gives a reference as it is to be after pinning.
func (d Digests) pinned(reference string) string {
	if d[reference] == "" {
		return reference
	}
	return reference + "@" + d[reference].String()
}
