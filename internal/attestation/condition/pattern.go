package condition

import (
	"slices"
	"strings"
)

// matchesWhole reports whether all of a value, which must not be empty, fits a pattern where "*" is any text.
func matchesWhole(pattern, value string) bool {
	parts := strings.Split(pattern, "*")
	rest, found := strings.CutPrefix(value, parts[0])
	if value == "" || !found {
		return false
	}
	last := len(parts) - 1
	if last == 0 {
		return rest == ""
	}
	for _, part := range parts[1:last] {
		_, rest, found = strings.Cut(rest, part)
		if !found {
			return false
		}
	}
	return strings.HasSuffix(rest, parts[last])
}

// splitOrigin cuts a URI before its path. One without a scheme has no origin.
func splitOrigin(uri string) (origin, path string) {
	scheme, rest, found := strings.Cut(uri, "://")
	if !found {
		return "", uri
	}
	end := strings.IndexAny(rest, "/?#")
	if end < 0 {
		return uri, ""
	}
	return scheme + "://" + rest[:end], rest[end:]
}

// matchesURI is matchesWhole, but a "*" in the host does not reach into the path.
// Nor does it stand for ".." or the start of a query, which would lead out of what the pattern names.
func matchesURI(pattern, uri string) bool {
	segments := strings.Split(strings.ReplaceAll(strings.ToLower(uri), "%2e", "."), "/")
	if slices.Contains(segments, "..") {
		return pattern == uri
	}
	wantedPlace, _, _ := strings.Cut(pattern, "?")
	place, _, _ := strings.Cut(uri, "?")
	return matchesPlace(wantedPlace, place) && matchesWhole(pattern, uri)
}

func matchesPlace(pattern, uri string) bool {
	origin, path := splitOrigin(uri)
	wantedOrigin, wantedPath := splitOrigin(pattern)
	if wantedOrigin == "" {
		wantedOrigin, _, _ = strings.Cut(pattern, "/")
		if origin == "" || wantedOrigin == "*" {
			return matchesWhole(pattern, uri)
		}
		wantedPath = pattern[len(wantedOrigin):]
	}
	return matchesWhole(wantedOrigin, origin) && (wantedPath == path || matchesWhole(wantedPath, path))
}

// splitVersion cuts a URI at the first "@" of its path.
func splitVersion(uri string) (name, version string) {
	origin, path := splitOrigin(uri)
	path, version, _ = strings.Cut(path, "@")
	return origin + path, version
}

// matchesBuilder takes any version of a builder unless the pattern names one.
func matchesBuilder(pattern, builder string) bool {
	wantedName, wantedVersion := splitVersion(pattern)
	name, version := splitVersion(builder)
	return matchesURI(wantedName, name) && (wantedVersion == "" || matchesWhole(wantedVersion, version))
}

// splitSource takes "git+", ".git" and the ref off a repository's URI. The ref follows "@", or BuildKit's "#".
func splitSource(uri string) (repository, ref string) {
	uri = strings.TrimPrefix(uri, "git+")
	address, isSCP := strings.CutPrefix(uri, "git@")
	if isSCP {
		uri = "ssh://git@" + strings.Replace(address, ":", "/", 1)
	}
	origin, path := splitOrigin(uri)
	at := strings.IndexAny(path, "@#")
	if at >= 0 {
		ref, _, _ = strings.Cut(path[at+1:], ":") // a folder may follow
		path = path[:at]
	}
	return origin + strings.TrimSuffix(strings.TrimSuffix(path, "/"), ".git"), ref
}

// matchesSource reads a pattern without a scheme as one for HTTPS too.
func matchesSource(pattern, repository string) bool {
	if pattern == "*" || strings.Contains(pattern, "://") {
		return matchesURI(pattern, repository)
	}
	return pattern != "" && pattern == repository || matchesURI("https://"+pattern, repository)
}
