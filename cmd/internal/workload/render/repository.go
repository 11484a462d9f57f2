package render

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/files"
)

const maxGitConfigSize = 1 << 20

// repository is the checkout that a folder is in.
type repository struct {
	// root is where the paths of Flux and Argo CD start.
	root string
	// remotes are its addresses, as far as they are known, in the form of repositoryName.
	remotes []string
	// sources has the addresses of the GitRepository objects in it, by name.
	sources map[string][]string
}

// findRepository looks for a git checkout. Without one it takes the working directory,
// if folder is below that, and otherwise folder itself.
func findRepository(folder string) repository {
	found := repository{root: folder, sources: map[string][]string{}}
	for dir := folder; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if files.Exists(filepath.Join(dir, ".git")) {
			found.root = dir
			found.remotes = readRemotes(filepath.Join(dir, ".git", "config"))
			return found
		}
	}
	working, err := os.Getwd()
	if err == nil {
		working, err = filepath.EvalSymlinks(working)
	}
	isWholeDisk := working == filepath.Dir(working)
	if err == nil && !isWholeDisk && files.IsWithin(working, folder) {
		found.root = working
	}
	return found
}

func readRemotes(config string) (remotes []string) {
	if !isRegular(config) {
		return nil
	}
	data, _ := files.Read(config, maxGitConfigSize) // without it, no address is known
	inRemote := false
	for line := range strings.Lines(string(data)) {
		key, value, _ := strings.Cut(line, "=")
		key = strings.TrimSpace(key)
		if strings.HasPrefix(key, "[") {
			inRemote = strings.HasPrefix(key, "[remote ")
		}
		name := repositoryName(strings.TrimSpace(value))
		if inRemote && key == "url" && name != "" {
			remotes = append(remotes, name)
		}
	}
	return remotes
}

// repositoryName gives host/owner/name, which is the same for HTTPS and SSH, or "" for a local path.
func repositoryName(address string) string {
	if !strings.Contains(address, ":") || filepath.IsAbs(address) || strings.HasPrefix(address, "file:") {
		return ""
	}
	name := strings.Replace(withoutLogin(strings.ToLower(address)), ":22/", "/", 1)
	return strings.TrimSuffix(strings.TrimRight(strings.Replace(name, ":", "/", 1), "/"), ".git")
}

// withoutLogin gives the host and path of an address: no scheme, user, password or query.
func withoutLogin(address string) string {
	if _, rest, hasScheme := strings.Cut(address, "://"); hasScheme {
		address = rest
	}
	address, _, _ = strings.Cut(address, "?")
	return address[strings.LastIndex(address, "@")+1:]
}

// kinship says whether a source is this repository.
type kinship uint8

const (
	foreign kinship = iota
	// perhapsOwn is for a source or a checkout whose address is not known.
	perhapsOwn
	own
)

func (r repository) kinshipOf(addresses ...string) kinship {
	isRemote := func(address string) bool { return slices.Contains(r.remotes, repositoryName(address)) }
	switch {
	case len(r.remotes) == 0 || len(addresses) == 0:
		return perhapsOwn
	case slices.ContainsFunc(addresses, isRemote):
		return own
	}
	return foreign
}
