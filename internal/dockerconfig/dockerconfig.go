// Package dockerconfig finds what container tools have saved for a registry: logins, in files of the
// format of Docker's config.json and in the credential helpers that they name, and TLS certificates.
package dockerconfig

import (
	"encoding/base64"
	"path/filepath"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	maxFileSize = 4 << 20
	// legacyName is the file of Docker before 1.7, which has the members of "auths" at its top.
	legacyName = ".dockercfg"
)

// File is the part of a config.json that holds logins.
type File struct {
	path        string
	Auths       map[string]entry  `json:"auths"`
	CredHelpers map[string]string `json:"credHelpers"`
	CredsStore  string            `json:"credsStore"`
}

type entry struct {
	Auth          string `json:"auth"`
	Username      string `json:"username"`
	Password      string `json:"password"`
	IdentityToken string `json:"identitytoken"`
	RegistryToken string `json:"registrytoken"`
}

// readFile reads the file at path. One that does not exist has no logins.
func readFile(path string) (File, error) {
	config := File{path: path}
	data, found, err := files.ReadOptional(config.path, maxFileSize)
	if !found {
		return config, err
	}
	err = config.decode(data)
	return config, err
}

// decode is as lenient as Docker, whose file this is.
func (c *File) decode(data []byte) error {
	data, err := text.Decode(data)
	if err == nil && strings.TrimSpace(string(data)) != "" {
		lenient := json.JoinOptions(json.MatchCaseInsensitiveNames(true), jsontext.AllowDuplicateNames(true))
		if filepath.Base(c.path) == legacyName {
			err = json.Unmarshal(data, &c.Auths, lenient)
		} else {
			err = json.Unmarshal(data, c, lenient)
		}
	}
	if err != nil {
		return fault.Invalidf("cannot read the logins in %s: %w", c.path, strictjson.Explain(data, err))
	}
	return nil
}

func (a entry) credential(path, key string) (auth.Credential, error) {
	credential := auth.Credential{
		Username:     a.Username,
		Password:     a.Password,
		RefreshToken: a.IdentityToken,
		AccessToken:  a.RegistryToken,
	}
	if a.Auth == "" {
		return credential, nil
	}
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(a.Auth, "= \r\n"))
	user, password, found := strings.Cut(string(decoded), ":")
	if err != nil || !found {
		return auth.EmptyCredential, fault.Invalidf("the login for %s in %s is not USER:PASSWORD in base64", key, path).
			WithHint("run \"docker login\" again")
	}
	credential.Username = user
	credential.Password = strings.Trim(password, "\x00") // as Docker and Podman do
	return credential, nil
}
