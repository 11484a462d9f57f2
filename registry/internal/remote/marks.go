package remote

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/registry/internal/oci"
)

const (
	// idLength is how much of a manifest's digest goes into its signature tag.
	idLength = 32
	// maxGeneration keeps a tag within 128 characters.
	maxGeneration = 1_000_000
)

// A signature tag marks a manifest as a referrer of a subject:
//
//	REFERRERS-TAG.ID              generation 0
//	REFERRERS-TAG.ID.removed-1    generation 1
//	REFERRERS-TAG.ID.restored-1   generation 2, and so on
//
// Tags are only ever added, so writers cannot overwrite each other. The highest
// generation decides: an odd one means that the referrer has been removed.
type mark struct {
	id         string
	generation int
}

func idOf(manifest digest.Digest) string { return manifest.Encoded()[:idLength] }

func (m mark) tag(referrersTag string) string {
	switch {
	case m.generation == 0:
		return referrersTag + "." + m.id
	case m.generation%2 == 1:
		return fmt.Sprintf("%s.%s.removed-%d", referrersTag, m.id, (m.generation+1)/2)
	default:
		return fmt.Sprintf("%s.%s.restored-%d", referrersTag, m.id, m.generation/2)
	}
}

// parseMark accepts exactly the tags that mark.tag writes.
func parseMark(tag string) (referrersTag string, m mark, ok bool) {
	referrersTag, rest, _ := strings.Cut(tag, ".")
	m.id, rest, _ = strings.Cut(rest, ".")
	if len(m.id) != idLength || strings.Trim(m.id, "0123456789abcdef") != "" {
		return "", mark{}, false
	}
	state, number, _ := strings.Cut(rest, "-")
	if n, err := strconv.Atoi(number); err == nil && n > 0 && n <= maxGeneration/2 {
		if m.generation = 2 * n; state == "removed" {
			m.generation--
		}
	}
	return referrersTag, m, m.tag(referrersTag) == tag
}

func isTagOf(tag string, manifest digest.Digest) bool {
	_, m, ok := parseMark(tag)
	return ok && m.id == idOf(manifest)
}

// marks is the state of one subject's signature tags.
type marks struct {
	referrersTag string
	generations  map[string]int // the highest, by ID
}

func marksOf(subject digest.Digest, list []mark) marks {
	ms := marks{oci.ReferrersTag(subject), map[string]int{}}
	for _, m := range list {
		if m.id != "" {
			ms.generations[m.id] = max(ms.generations[m.id], m.generation)
		}
	}
	return ms
}

func (ms marks) has(manifest digest.Digest) bool {
	_, ok := ms.generations[idOf(manifest)]
	return ok
}

func (ms marks) removed(manifest digest.Digest) bool { return ms.generations[idOf(manifest)]%2 == 1 }

// advance returns the tag that removes a live referrer or restores a removed one.
func (ms marks) advance(manifest digest.Digest) string {
	id := idOf(manifest)
	ms.generations[id]++
	return mark{id, ms.generations[id]}.tag(ms.referrersTag)
}

// liveTagsOutside names the live referrers that are not among known.
func (ms marks) liveTagsOutside(known map[digest.Digest]bool) []string {
	ids := make(map[string]bool, len(known))
	for d := range known {
		ids[idOf(d)] = true
	}
	var tags []string
	for id, generation := range ms.generations {
		if generation%2 == 0 && !ids[id] {
			tags = append(tags, mark{id, generation}.tag(ms.referrersTag))
		}
	}
	slices.Sort(tags)
	return tags
}
