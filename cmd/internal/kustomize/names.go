package kustomize

import (
	"regexp"
	"sync"
)

var remoteStart = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^(?:git::|[a-z][a-z0-9+.-]*://|[a-z][a-z0-9-]*@.*[:/]|github\.com[:/])`)
})

// LooksRemote reports whether kustomize would take an entry for a URL or a git repository.
func LooksRemote(entry string) bool { return remoteStart().MatchString(entry) }

// IsFileName reports whether kustomize takes a file of that name for a folder's kustomization.
func IsFileName(name string) bool {
	return name == "kustomization.yaml" || name == "kustomization.yml" || name == "Kustomization"
}
