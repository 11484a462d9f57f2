package containerd

import (
	"fmt"
	"path"
	"strings"

	"github.com/signet-oci/signet/registry"
)

// exemptions are registries with an optional path, from which pulls need neither the policy nor the network.
// A * stands for any part of one host label or path segment.
type exemptions []string

// check refuses an entry that references spell otherwise, since it would never match.
func (all exemptions) check() error {
	for _, entry := range all {
		name := strings.ReplaceAll(entry, "*", "x") + "/any/name"
		ref, err := registry.ParseReference(name)
		if err != nil || ref.Name() != name {
			return fmt.Errorf(`%q is not a registry with an optional path, such as "registry.k8s.io"`, entry)
		}
	}
	return nil
}

// covering finds the entry that is the repository, or above it.
func (all exemptions) covering(ref registry.Reference) (entry string, found bool) {
	segments := strings.Split(ref.Repository, "/")
	for _, entry := range all {
		host, below, hasPath := strings.Cut(entry, "/")
		if !matchParts(host, ref.Registry, ".") {
			continue
		}
		depth := min(strings.Count(below, "/")+1, len(segments))
		if !hasPath || matchParts(below, path.Join(segments[:depth]...), "/") {
			return entry, true
		}
	}
	return "", false
}

// matchParts matches a name with a pattern in which * crosses neither the separator nor the colon of a port.
func matchParts(pattern, name, separator string) bool {
	if pattern == name { // also an IPv6 address, whose brackets path.Match would read as a class
		return true
	}
	apart := strings.NewReplacer(separator, "/", ":", "/:")
	matched, _ := path.Match(apart.Replace(pattern), apart.Replace(name)) // a malformed pattern matches nothing
	return matched
}
