package policydraft

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/signet-oci/signet/registry"
)

// Draft collects images. What it writes does not depend on their order. The zero Draft is ready to use.
type Draft struct {
	// repositories has the claims on the signed images of each.
	repositories map[string][]imageClaim
	signed       int
	// These are items of the lists in the opening comment.
	unsigned, unusable, unasked, unread, passedOver []item
}

type imageClaim struct {
	claim
	image string
}

// item is an image with a place that names it, and what there is to say of it.
type item struct {
	image   string
	source  string
	reasons []string
}

// Add records what was found for one image, which source names if it is not empty.
// failure is why not all could be asked, or empty.
func (d *Draft) Add(ref registry.Reference, source string, found Signatures, failure string) {
	listed := item{image: ref.String(), source: source, reasons: found.flaws}
	if len(found.claims) > 0 && !canBeScope(ref) {
		listed.reasons = []string{`no scope but "*" can name this registry`}
		found.claims = nil
	}
	switch {
	case failure != "":
		listed.reasons = []string{failure}
		d.unasked = append(d.unasked, listed)
	case len(found.claims) > 0:
		d.signed++
		if len(found.flaws) > 0 {
			d.passedOver = append(d.passedOver, listed)
		}
	case len(listed.reasons) > 0:
		d.unusable = append(d.unusable, listed)
	default:
		if found.hasAttestations {
			listed.reasons = []string{"it has attestations only"}
		}
		d.unsigned = append(d.unsigned, listed)
	}
	if d.repositories == nil {
		d.repositories = map[string][]imageClaim{}
	}
	for _, claimed := range found.claims {
		d.repositories[ref.Name()] = append(d.repositories[ref.Name()], imageClaim{claim: claimed, image: listed.image})
	}
}

// AddUnread records an image that could not be worked out from its file.
func (d *Draft) AddUnread(written, source, reason string) {
	d.unread = append(d.unread, item{image: written, source: source, reasons: []string{reason}})
}

// canBeScope is false for an IPv6 address, and for a host that a policy would read as a pattern.
func canBeScope(ref registry.Reference) bool {
	isOther := func(r rune) bool { return !strings.ContainsRune("abcdefghijklmnopqrstuvwxyz0123456789.-:", r) }
	return !strings.ContainsFunc(ref.Registry, isOther)
}

// IsEmpty reports whether the policy has no statement, and so will not load.
func (d *Draft) IsEmpty() bool { return len(d.repositories) == 0 }

// Summary counts the images in one line.
func (d *Draft) Summary() string {
	summary := fmt.Sprintf("%d signed, %d unsigned", d.signed, len(d.unsigned))
	addCount := func(items []item, label string) {
		if len(items) > 0 {
			summary += fmt.Sprintf(", %d %s", len(items), label)
		}
	}
	addCount(d.unusable, "with no usable signature")
	addCount(d.unasked, "could not be asked")
	addCount(d.unread, "could not be worked out")
	return summary
}

// WithSeveralSigners lists the repositories in which more than one identity or key has signed, sorted.
// That is how a signature looks that an intruder has added.
func (d *Draft) WithSeveralSigners() []string {
	hasOne := func(repository string) bool { return countSigners(d.repositories[repository]) == 1 }
	return slices.DeleteFunc(slices.Sorted(maps.Keys(d.repositories)), hasOne)
}

func countSigners(claims []imageClaim) int {
	return len(groupBy(claims, func(c imageClaim) string { return c.anchor.name + "\n" + c.identity.yaml }))
}

// usesPublicSigstore reports whether some signer is trusted without anything being supplied.
func (d *Draft) usesPublicSigstore() bool {
	isPublic := func(c imageClaim) bool { return c.anchor.kind == publicSigstore }
	for _, claims := range d.repositories {
		if slices.ContainsFunc(claims, isPublic) {
			return true
		}
	}
	return false
}

// statement covers the repositories that have the very same signers.
type statement struct {
	scopes []string
	claims []imageClaim
}

func (d *Draft) statements() []*statement {
	var statements []*statement
	byTrust := map[string]*statement{}
	for _, repository := range slices.Sorted(maps.Keys(d.repositories)) {
		claims := d.repositories[repository]
		trust := strings.Join(distinct(claims, imageClaim.trust), "\n")
		shared := byTrust[trust]
		if shared == nil {
			shared = &statement{}
			byTrust[trust] = shared
			statements = append(statements, shared)
		}
		shared.scopes = append(shared.scopes, repository)
		shared.claims = append(shared.claims, claims...)
	}
	return statements
}

// trust is equal for two claims if a policy says the same of both.
func (c imageClaim) trust() string {
	return fmt.Sprintf("%q", []string{c.anchor.name, c.identity.yaml, c.timestamps.name, c.signatureRepository})
}

// anchors lists what the user has to supply, by kind and name.
func (d *Draft) anchors() []anchor {
	var anchors []anchor
	for _, claims := range d.repositories {
		for _, claimed := range claims {
			anchors = append(anchors, claimed.anchor, claimed.timestamps)
		}
	}
	anchors = slices.DeleteFunc(anchors, func(a anchor) bool { return a.instructions == "" })
	slices.SortFunc(anchors, func(a, b anchor) int {
		byKind := cmp.Compare(b.kind, a.kind)
		return cmp.Or(byKind, cmp.Compare(a.name, b.name), cmp.Compare(a.instructions, b.instructions))
	})
	return slices.Compact(anchors)
}

// distinct gives the sorted keys of claims, each once.
func distinct(claims []imageClaim, key func(imageClaim) string) []string {
	return slices.Sorted(maps.Keys(groupBy(claims, key)))
}

func groupBy(claims []imageClaim, key func(imageClaim) string) map[string][]imageClaim {
	groups := map[string][]imageClaim{}
	for _, claimed := range claims {
		groups[key(claimed)] = append(groups[key(claimed)], claimed)
	}
	return groups
}

// sortedGroups is groupBy in the order of the keys.
func sortedGroups(claims []imageClaim, key func(imageClaim) string) [][]imageClaim {
	groups := groupBy(claims, key)
	var sorted [][]imageClaim
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		sorted = append(sorted, groups[name])
	}
	return sorted
}
