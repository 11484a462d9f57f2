package dockerconfig

import (
	"bytes"
	"context"
	"encoding/base64"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/text"
)

var wholeRegistry = regexp.MustCompile(`^(\w+://)?[^/]+(/v[12])?/?$`)

// Store is a config.json that is open for saving and removing logins. It keeps all else that the file holds.
type Store struct {
	path    string
	content storeContent
}

type storeContent struct {
	Auths       map[string]jsontext.Value `json:"auths,omitzero"`
	CredsStore  string                    `json:"credsStore,omitzero"`
	CredHelpers map[string]string         `json:"credHelpers,omitzero"`
	Others      jsontext.Value            `json:",embed"`
}

// savedLogin is an entry of "auths". An empty one records that a helper has the login.
type savedLogin struct {
	Auth          string `json:"auth,omitzero"`
	IdentityToken string `json:"identitytoken,omitzero"`
}

// OpenStore reads the file at path, which need not exist.
func OpenStore(path string) (*Store, error) {
	store := &Store{path: path}
	data, found, err := files.ReadOptional(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	if !found {
		return store, nil
	}
	data, err = text.Decode(data)
	if err == nil && len(bytes.TrimSpace(data)) > 0 {
		err = json.Unmarshal(data, &store.content, json.MatchCaseInsensitiveNames(true))
	}
	if err != nil {
		// The decoder's message could quote a secret.
		return nil, fault.Invalidf("%s is not valid JSON of the expected form, so it is left as it is", path)
	}
	return store, nil
}

// Path is the file's.
func (s *Store) Path() string { return s.path }

// InUse reports whether the file has a login or names a helper.
func (s *Store) InUse() bool {
	return len(s.content.Auths) > 0 || len(s.content.CredHelpers) > 0 || s.content.CredsStore != ""
}

// Helper names the credential helper for a registry. It is empty if the login belongs in the file itself.
func (s *Store) Helper(host string) string {
	if named := spellingsOf(s.content.CredHelpers, loginAddress(host)); len(named) > 0 {
		return s.content.CredHelpers[named[0]]
	}
	return s.content.CredsStore
}

// UseSystemHelper names the system's usual helper, if it is installed, as Docker does in a new file.
func (s *Store) UseSystemHelper() {
	helper := "secretservice"
	switch {
	case runtime.GOOS == "darwin":
		helper = "osxkeychain"
	case runtime.GOOS == "windows":
		helper = "wincred"
	case isInstalled("pass"):
		helper = "pass"
	}
	if isInstalled("docker-credential-" + helper) {
		s.content.CredsStore = helper
	}
}

func isInstalled(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

// Holds reports whether the file itself already has this very login.
func (s *Store) Holds(host string, credential auth.Credential) bool {
	var saved savedLogin
	err := json.Unmarshal(s.content.Auths[loginAddress(host)], &saved)
	return err == nil && saved == inFile(credential)
}

func inFile(credential auth.Credential) savedLogin {
	if credential.Username == "" {
		return savedLogin{IdentityToken: credential.RefreshToken}
	}
	return savedLogin{Auth: base64.StdEncoding.EncodeToString([]byte(credential.Username + ":" + credential.Password))}
}

// Save gives the login to the registry's helper, or else writes it into the file, unencrypted.
func (s *Store) Save(ctx context.Context, host string, credential auth.Credential) error {
	address := loginAddress(host)
	saved := inFile(credential)
	if helper := s.Helper(host); helper != "" {
		if err := storeInHelper(ctx, helper, address, credential); err != nil {
			return err
		}
		saved = savedLogin{}
	}
	encoded, err := json.Marshal(saved)
	if err != nil {
		return fault.Invalidf("the login is not UTF-8")
	}
	s.forget(address)
	if s.content.Auths == nil {
		s.content.Auths = map[string]jsontext.Value{}
	}
	s.content.Auths[address] = encoded
	return s.write()
}

// Remove takes a registry's login out of its helper and the file, and reports whether there was one.
func (s *Store) Remove(ctx context.Context, host string) (bool, error) {
	address := loginAddress(host)
	spellings := spellingsOf(s.content.Auths, address)
	erased := false
	if helper := s.Helper(host); helper != "" {
		for _, spelling := range slices.Compact(append([]string{address}, spellings...)) {
			found, err := eraseFromHelper(ctx, helper, spelling)
			if err != nil {
				return false, err
			}
			erased = erased || found
		}
	}
	if len(spellings) == 0 {
		return erased, nil
	}
	s.forget(address)
	return true, s.write()
}

// spellingsOf finds the keys for a whole registry. Those for one path of it are other logins.
func spellingsOf[V any](entries map[string]V, address string) []string {
	isOther := func(key string) bool { return loginAddress(key) != address || !wholeRegistry.MatchString(key) }
	return slices.DeleteFunc(slices.Sorted(maps.Keys(entries)), isOther)
}

func (s *Store) forget(address string) {
	for _, spelling := range spellingsOf(s.content.Auths, address) {
		delete(s.content.Auths, spelling)
	}
}

func (s *Store) write() error {
	data, err := json.Marshal(s.content, jsontext.WithIndent("\t"), json.Deterministic(true))
	if err == nil {
		err = os.MkdirAll(filepath.Dir(s.path), 0o700)
	}
	if err != nil {
		return fault.Invalidf("cannot write %s: %w", s.path, err)
	}
	return files.Replace(files.Target(s.path), append(data, '\n'), 0o600)
}
