// Package devsetup fills a configuration folder with what is needed to try Signet.
package devsetup

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/config"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/files"
)

// Made says what Create did, even if it failed on the way.
type Made struct {
	Written, KeptPolicies []string
	Identity              string
	IsDefault             bool
}

type file struct {
	path string
	data []byte
	mode os.FileMode
}

// Create writes a CA, a key and policies that trust them. If the name is in
// use it writes nothing. The only existing file that it changes is the key
// list, to which it adds.
func Create(dirs config.Dirs, name string) (Made, error) {
	if name == "" || name[0] == '.' || strings.Trim(strings.ToLower(name), "abcdefghijklmnopqrstuvwxyz0123456789._-") != "" {
		return Made{}, fault.Invalidf("the name %q must be letters, digits, '.', '_' and '-'", name)
	}
	top, err := filepath.Abs(dirs.Config)
	if err != nil {
		return Made{}, fault.Invalidf("%w", err)
	}
	pki, err := newPKI(name)
	if err != nil {
		return Made{}, err
	}
	local := filepath.Join(top, "localkeys", name)
	entry := config.Key{Name: name, KeyPath: local + ".key", CertPath: local + ".crt"}
	planned := []file{
		{entry.KeyPath, pki.key, 0o600},
		{entry.CertPath, pki.chain, 0o644},
		{local + ".ca.key", pki.rootKey, 0o600},
		{filepath.Join(top, "truststore", "x509", "ca", name, "root.crt"), pki.root, 0o644},
	}
	if err := checkUnused(dirs, name, planned); err != nil {
		return Made{}, err
	}
	made := Made{Identity: pki.identity}
	for _, p := range policies(top, name, pki.identity) {
		if i := slices.IndexFunc(p.paths, files.Exists); i >= 0 {
			made.KeptPolicies = append(made.KeptPolicies, p.paths[i])
		} else {
			planned = append(planned, file{p.paths[len(p.paths)-1], p.data, 0o644})
		}
	}
	for _, f := range planned {
		if err := os.MkdirAll(filepath.Dir(f.path), 0o700); err != nil {
			return made, fault.Invalidf("%w", err)
		}
		if err := files.Create(f.path, f.data, f.mode); err != nil {
			return made, err
		}
		made.Written = append(made.Written, f.path)
	}
	if made.IsDefault, err = dirs.AddKey(entry); err == nil {
		made.Written = append(made.Written, filepath.Join(top, filepath.Base(dirs.KeysFile())))
	}
	return made, err
}

func checkUnused(dirs config.Dirs, name string, planned []file) error {
	const hint = "nothing was changed; choose another --name or --config-dir"
	for _, f := range planned {
		if files.Exists(f.path) {
			return fault.Invalidf("%s already exists", f.path).WithHint(hint)
		}
	}
	// A root added to a store that exists would be trusted by the policies that use that store.
	if store := filepath.Dir(planned[len(planned)-1].path); files.Exists(store) {
		return fault.Invalidf("the trust store %s already exists", store).WithHint(hint)
	}
	list, err := dirs.Keys()
	if _, taken := list.Named(name); taken {
		return fault.Invalidf("a key named %q already exists in %s", name, dirs.KeysFile()).WithHint(hint)
	}
	return err
}
