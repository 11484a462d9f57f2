package dockerconfig

import (
	"io/fs"
	"os"
	"slices"
)

// version is what a place held at one time. All but its helpers' answers is immutable.
type version struct {
	place
	// info is nil for a variable, and for a file that could not be looked at.
	info fs.FileInfo
	// err is why there are no logins.
	err error

	file                 File
	authKeys, helperKeys map[realm][]string
	helpers              *helpers
}

// readVersion keeps what helpers answered for an earlier version, which may be nil, unless the file has changed.
func readVersion(p place, info fs.FileInfo, earlier *version) *version {
	v := &version{place: p, info: info, file: File{path: p.name}}
	if p.inline != "" {
		v.err = v.file.decode([]byte(p.inline))
	} else {
		v.file, v.err = readFile(p.name)
	}
	if v.err != nil {
		return v
	}
	v.authKeys = keysByRealm(v.file.Auths)
	v.helperKeys = keysByRealm(v.file.CredHelpers)
	v.helpers = newHelpers(p.name)
	if earlier != nil && earlier.helpers != nil && !earlier.isStale(info, false) {
		v.helpers = earlier.helpers
	}
	return v
}

// isStale believes a file's size and time only until a login is refused.
func (v *version) isStale(now fs.FileInfo, refused bool) bool {
	switch {
	case v.inline != "":
		return false
	case v.info == nil || now == nil || !os.SameFile(v.info, now):
		return true
	case !now.Mode().IsRegular():
		return false // a pipe can be read only once
	}
	return refused || v.err != nil || v.info.Size() != now.Size() || !v.info.ModTime().Equal(now.ModTime())
}

// helperFor names the helper that may have a login for r, if any, and the addresses to ask it for.
// A helper files a login under the address as it was typed, which an empty entry of "auths" records.
// Podman writes no such entry, and files it under the key of "credHelpers": for Docker Hub, "docker.io".
func (v *version) helperFor(r realm) (helper string, addresses []string) {
	if v.err != nil {
		return "", nil
	}
	helper = v.file.CredsStore
	whole := v.helperKeys[realm{address: r.address}]
	if len(whole) > 0 {
		helper = v.file.CredHelpers[whole[0]]
	}
	if r.path == "" {
		return helper, slices.Compact(slices.Concat([]string{r.address}, v.authKeys[r], whole))
	}
	if own := v.helperKeys[r]; len(own) > 0 {
		return v.file.CredHelpers[own[0]], []string{own[0], r.address}
	}
	for _, key := range v.authKeys[r] {
		if v.file.Auths[key] == (entry{}) {
			addresses = append(addresses, key)
		}
	}
	if len(addresses) == 0 {
		return "", nil
	}
	return helper, addresses
}
