package containerd

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/signet-oci/signet/cmd/internal/cloud"
	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/gate/mirror"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	settingsFile    = "containerd.json"
	maxSettingsSize = 1 << 20
	// containerd ends a verifier after 10 seconds by default, and then gives no reason.
	defaultTimeout = "8s"

	enforceMode = "enforce"
	auditMode   = "audit"
)

// settings stand in for flags, of which containerd passes none but its own.
type settings struct {
	Mode               string      `json:"mode,omitempty"`
	Exempt             exemptions  `json:"exempt,omitempty"`
	Timeout            string      `json:"timeout,omitempty"`
	DockerConfig       string      `json:"dockerConfig,omitempty"`
	Mirrors            mirror.List `json:"mirrors,omitempty"`
	CAFiles            []string    `json:"caFiles,omitempty"`
	InsecureRegistries []string    `json:"insecureRegistries,omitempty"`
	CRLFiles           []string    `json:"crlFiles,omitempty"`
	Offline            bool        `json:"offline,omitempty"`
	CacheDir           string      `json:"cacheDir,omitempty"`
	NoCloudLogins      bool        `json:"noCloudLogins,omitempty"`

	dir     string
	timeout time.Duration
}

// locate prefers the folder that was installed with the program, then one that the environment
// names, then the system's. The user's notation folder stands in only if that does not exist at all.
func locate(system string) string {
	named := cmp.Or(installedConfig(), os.Getenv(configDirVariable), os.Getenv("NOTATION_CONFIG"))
	if named != "" {
		return named
	}
	users := config.Locate("").Config
	if _, err := os.Lstat(system); errors.Is(err, fs.ErrNotExist) && filepath.IsAbs(users) {
		if _, err := os.Stat(users); err == nil {
			return users
		}
	}
	return system
}

// readSettings gives the defaults if the folder has no settings file.
func readSettings(dir string) (settings, error) {
	path := filepath.Join(dir, settingsFile)
	data, found, err := files.ReadOptional(path, maxSettingsSize)
	if err != nil {
		return settings{}, err
	}
	if !found {
		data = []byte("{}")
	}
	s, err := parseSettings(data)
	if err != nil {
		return settings{}, fault.Invalidf("%s: %w", path, err)
	}
	s.dir = dir
	return s, nil
}

func parseSettings(data []byte) (settings, error) {
	data, err := text.Decode(data)
	if err != nil {
		return settings{}, err
	}
	s, err := strictjson.DecodeKnown[settings](data)
	if err != nil {
		return s, err
	}
	s.Mode = cmp.Or(s.Mode, enforceMode)
	if s.Mode != enforceMode && s.Mode != auditMode {
		return s, fmt.Errorf("the mode is %q, but must be %s or %s", s.Mode, enforceMode, auditMode)
	}
	s.timeout, err = time.ParseDuration(cmp.Or(s.Timeout, defaultTimeout))
	if err != nil || s.timeout <= 0 {
		return s, fmt.Errorf("the timeout %q is not a length of time such as %q", s.Timeout, defaultTimeout)
	}
	if err := s.Exempt.check(); err != nil {
		return s, fmt.Errorf("exempt: %w", err)
	}
	if err := s.Mirrors.Check(); err != nil {
		return s, fmt.Errorf("mirrors: %w", err)
	}
	return s, nil
}

// warnings names the entries of insecureRegistries that match no registry, since they are not a bare host.
func (s settings) warnings() []string {
	var warnings []string
	for _, host := range s.InsecureRegistries {
		parsed, err := url.Parse("//" + host)
		if err != nil || host == "" || parsed.Host != host {
			const warning = `insecureRegistries: %q is not a host, such as "registry.example:5000", and has no effect`
			warnings = append(warnings, fmt.Sprintf(warning, host))
		}
	}
	return warnings
}

// paths takes those that are relative from the configuration folder, not from containerd's working folder.
func (s settings) paths(written ...string) []string {
	paths := make([]string, len(written))
	for i, path := range written {
		if !filepath.IsAbs(path) {
			path = filepath.Join(s.dir, path)
		}
		paths[i] = path
	}
	return paths
}

// export sets the variables by which folders and logins are found, here and in credential helpers.
func (s settings) export() error {
	if s.NoCloudLogins {
		if err := os.Setenv(cloud.LoginsVariable, "off"); err != nil {
			return fault.Invalidf("cannot turn off cloud logins: %w", err)
		}
	}
	folders := map[string]string{"DOCKER_CONFIG": s.DockerConfig, "NOTATION_CACHE": s.CacheDir}
	for name, folder := range folders {
		if folder == "" {
			continue
		}
		if err := os.Setenv(name, s.paths(folder)[0]); err != nil {
			return fault.Invalidf("cannot use the folder %q: %w", folder, err)
		}
	}
	return nil
}
