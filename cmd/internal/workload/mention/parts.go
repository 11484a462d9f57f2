package mention

import (
	"strconv"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// Parts are the fields of an image that is given in parts, as in a chart's values. Any may be nil.
type Parts struct {
	Registry, Repository, Tag, Digest *tree.Node
}

// PartsOf reports whether a mapping, which is the value of key, gives an image in parts.
func PartsOf(mapping *tree.Node, key string) (Parts, bool) {
	isAboutImages := evidenceOf(key) >= named
	parts := Parts{
		Registry:   first(mapping, "registry imageRegistry defaultRegistry"),
		Repository: first(mapping, "image imageName baseImage imageRepository newName"),
		Tag:        first(mapping, "tag imageTag newTag versionTag"),
		Digest:     first(mapping, "digest imageDigest sha sha256"),
	}
	repository := first(mapping, "repository repo")
	namesImage := isAboutImages || parts.Repository != nil
	if namesImage && parts.Tag == nil {
		parts.Tag = first(mapping, "version imageVersion")
	}
	hasVersion := parts.Tag != nil || parts.Digest != nil
	if isAboutImages && hasVersion && parts.Repository == nil {
		parts.Repository = first(mapping, "name")
	}
	switch {
	case parts.Repository == nil:
		parts.Repository = repository
	case parts.Registry == nil:
		parts.Registry = repository // with a name beside it, the repository is what comes before the name
	}
	if parts.Repository == nil {
		return parts, isAboutImages && hasVersion && mapping.Get("version") == nil
	}
	name, _ := masked(parts.Repository.Value)
	if !parts.Repository.Is(tree.String) {
		return parts, false
	}
	if hasTag(name) {
		parts.Tag = nil
		return parts, isAboutImages && parts.Registry != nil
	}
	if namesImage {
		return parts, (hasVersion || parts.Registry != nil || repository != nil) && !strings.Contains(name, "://")
	}
	return parts, hasVersion && strings.Contains(name, "/") && looksLikeImage(name, named)
}

func hasTag(reference string) bool {
	return strings.ContainsAny(reference[strings.LastIndex(reference, "/")+1:], ":@")
}

// IsTaken reports whether a reader has dealt with these parts.
func (p Parts) IsTaken() bool {
	isLeft := func(node *tree.Node) bool { return node != nil && !node.Taken }
	return !isLeft(p.Repository) && !isLeft(p.Tag) && !isLeft(p.Digest)
}

// first gives the first of the keys that has a value, if that is a scalar.
func first(mapping *tree.Node, keys string) *tree.Node {
	for key := range strings.FieldsSeq(keys) {
		node := mapping.Get(key)
		if (node.Is(tree.String) || node.Is(tree.OtherScalar)) && node.Value != "" {
			return node
		}
	}
	return nil
}

// Add records the image, where the parts are known to be joined in the usual way.
func (p Parts) Add(found *source.Findings) {
	if reference, isWhole := p.take(found); isWhole {
		found.AddIfKnown(p.Repository.Place, reference)
	}
}

// Guess records the image, where only its controller or chart knows how the parts are joined.
func (p Parts) Guess(found *source.Findings) {
	if reference, isWhole := p.take(found); isWhole {
		found.Guess(p.Repository.Place, reference, "it is given in parts, which Signet joins by a guess")
	}
}

// take marks the parts as taken, and joins them or else records what is missing.
func (p Parts) take(found *source.Findings) (source.Text, bool) {
	var some *tree.Node
	for _, node := range []*tree.Node{p.Registry, p.Digest, p.Tag, p.Repository} {
		if node != nil {
			node.Taken = true
			some = node
		}
	}
	switch {
	case p.Repository == nil:
		found.Unknown(some.Place, "", "it is given in parts, and its repository is not among them")
	case !hasTag(p.joined()):
		found.Unknown(some.Place, p.joined(), "it is given in parts, and its tag is not among them")
	case p.Tag.Is(tree.OtherScalar) && isRespelled(p.Tag.Value):
		found.Unknown(p.Tag.Place, p.joined(), "its tag is a number that YAML respells; put it in quotes")
	default:
		return source.External(p.joined()), true
	}
	return source.Text{}, false
}

func (p Parts) joined() string {
	reference := p.Repository.Value
	if p.Registry != nil && !strings.HasPrefix(reference, p.Registry.Value+"/") {
		reference = strings.TrimSuffix(p.Registry.Value, "/") + "/" + reference
	}
	if p.Tag != nil && strings.HasPrefix(p.Tag.Value, "sha256:") {
		return reference + "@" + p.Tag.Value
	}
	if p.Tag != nil {
		reference += ":" + p.Tag.Value
	}
	switch {
	case p.Digest == nil || strings.Contains(reference, "@"):
		return reference
	case strings.Contains(p.Digest.Value, ":"):
		return reference + "@" + p.Digest.Value
	}
	return reference + "@sha256:" + p.Digest.Value
}

// isRespelled reports whether a number, such as 1.10, reaches a template as something else.
func isRespelled(written string) bool {
	number, err := strconv.ParseFloat(written, 64)
	return err == nil && strconv.FormatFloat(number, 'g', -1, 64) != written
}
