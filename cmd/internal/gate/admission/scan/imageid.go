package scan

import (
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/registry"
)

// nodeImage is what a node says that it runs.
type nodeImage struct {
	// digest is empty if the node gave none.
	digest digest.Digest
	// repository is empty if the digest is a local image ID: that of the image's configuration, as a rule.
	repository string
}

// parseImageID reads NAME@DIGEST, DIGEST and bare hexadecimal, each with or without a prefix such as docker://.
func parseImageID(imageID string) nodeImage {
	if _, rest, found := strings.Cut(imageID, "://"); found {
		imageID = rest
	}
	for _, local := range []digest.Digest{digest.Digest(imageID), digest.Digest("sha256:" + imageID)} {
		if local.Validate() == nil {
			return nodeImage{digest: local}
		}
	}
	ref, err := registry.ParseReference(imageID)
	if err != nil {
		return nodeImage{}
	}
	return nodeImage{digest: ref.Digest, repository: ref.Name()}
}

// asked is the image that the pod asked for. Its repository picks the policy statement: a runtime that has one
// image under several names reports any of them, and a laxer statement for another must not pass it.
// The exception is a short name under CRI-O. Then admittedAs is what admission, which cannot know, takes it for.
func (r report) asked(node nodeImage) (ref registry.Reference, admittedAs string, err error) {
	ref, err = registry.ParseReference(r.written)
	if err != nil || !r.searches || node.repository == ref.Name() {
		return ref, "", err
	}
	short := shortName(r.written)
	if short == "" || !strings.HasSuffix(node.repository, "/"+short) {
		return ref, "", nil
	}
	found, err := registry.ParseReference(node.repository + strings.TrimPrefix(r.written, short))
	return found, ref.Name(), err
}

// shortName is an image's name as it is written, if that has no registry.
func shortName(image string) string {
	first, _, hasPath := strings.Cut(image, "/")
	if hasPath && (strings.ContainsAny(first, ".:") || first == "localhost") {
		return ""
	}
	name, _, _ := strings.Cut(image, "@")
	name, _, _ = strings.Cut(name, ":")
	return name
}
