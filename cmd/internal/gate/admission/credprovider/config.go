// Package credprovider gets registry logins from the kubelet's credential provider plugins. It
// speaks their protocol itself, since the kubelet's code for it cannot be imported apart from Kubernetes.
package credprovider

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/text"
)

const (
	configKind    = "CredentialProviderConfig"
	configGroup   = "kubelet.config.k8s.io"
	protocolGroup = "credentialprovider.kubelet.k8s.io"
	maxConfigSize = 1 << 20
)

type configFile struct {
	APIVersion string           `yaml:"apiVersion"`
	Kind       string           `yaml:"kind"`
	Providers  []providerConfig `yaml:"providers"`
}

type providerConfig struct {
	Name                 string           `yaml:"name"`
	APIVersion           string           `yaml:"apiVersion"`
	MatchImages          []string         `yaml:"matchImages"`
	DefaultCacheDuration string           `yaml:"defaultCacheDuration"`
	Args                 []string         `yaml:"args"`
	Env                  []variable       `yaml:"env"`
	TokenAttributes      *tokenAttributes `yaml:"tokenAttributes"`
}

type variable struct {
	Name  string `yaml:"name"`
	Value string `yaml:"value"`
}

// tokenAttributes ask for a token of the pod's service account, which this server cannot make.
type tokenAttributes struct {
	RequireServiceAccount bool                 `yaml:"requireServiceAccount"`
	Others                map[string]yaml.Node `yaml:",inline"`
}

// Load reads a CredentialProviderConfig, or the JSON and YAML files of a folder in the order of their names,
// and finds each plugin in binDir. It runs none. The logger is told what is passed over, and why a plugin fails.
func Load(configPath, binDir string, logger *slog.Logger) ([]*Provider, error) {
	paths, err := configFiles(configPath)
	if err != nil {
		return nil, err
	}
	var providers []*Provider
	var names []string
	for _, path := range paths {
		configs, err := readConfig(path, logger)
		if err != nil {
			return nil, err
		}
		for _, config := range configs {
			if slices.Contains(names, config.Name) {
				return nil, fault.Invalidf("%s: the provider %q is listed twice", path, config.Name)
			}
			names = append(names, config.Name)
			provider, err := config.provider(binDir, logger)
			if err != nil {
				return nil, fault.Invalidf("%s: provider %q: %w", path, config.Name, err)
			}
			if provider != nil {
				providers = append(providers, provider)
			}
		}
	}
	if len(names) == 0 {
		return nil, fault.Invalidf("%s lists no credential provider", configPath)
	}
	return providers, nil
}

func configFiles(path string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return []string{path}, nil // reading it says what is wrong
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, fault.Invalidf("cannot read %s: %w", path, errors.Unwrap(err))
	}
	var paths []string
	for _, entry := range entries {
		if !entry.IsDir() && slices.Contains([]string{".json", ".yaml", ".yml"}, filepath.Ext(entry.Name())) {
			paths = append(paths, filepath.Join(path, entry.Name()))
		}
	}
	return paths, nil
}

func readConfig(path string, logger *slog.Logger) ([]providerConfig, error) {
	data, err := files.Read(path, maxConfigSize)
	if err != nil {
		return nil, err
	}
	data, err = text.Decode(data)
	if err != nil {
		return nil, fault.Invalidf("%s: %w", path, err)
	}
	var file configFile
	if err := yaml.Unmarshal(data, &file); err != nil {
		return nil, fault.Invalidf("%s: %s", path, oneLine(err))
	}
	if file.Kind != configKind || !isVersionOf(configGroup, file.APIVersion) {
		return nil, fault.Invalidf("%s is not a %s of %s/v1, v1beta1 or v1alpha1", path, configKind, configGroup)
	}
	// The file is the node's, and a newer kubelet's field must not keep the gate from starting.
	strict := yaml.NewDecoder(bytes.NewReader(data))
	strict.KnownFields(true)
	if err := strict.Decode(&configFile{}); err != nil {
		logger.Warn(path + ": unknown fields are passed over: " + oneLine(err))
	}
	if err := strict.Decode(&configFile{}); err == nil {
		logger.Warn(path + ": only its first document is read, as by the kubelet")
	}
	return file.Providers, nil
}

func oneLine(err error) string {
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		return strings.Join(mismatch.Errors, "; ")
	}
	return err.Error()
}

func isVersionOf(group, apiVersion string) bool {
	return slices.Contains([]string{group + "/v1", group + "/v1beta1", group + "/v1alpha1"}, apiVersion)
}

// provider gives nil for a plugin that cannot serve this server.
func (c providerConfig) provider(binDir string, logger *slog.Logger) (*Provider, error) {
	lifetime, err := time.ParseDuration(c.DefaultCacheDuration)
	if err != nil || lifetime < 0 {
		return nil, fmt.Errorf("defaultCacheDuration is %q, but must be a duration such as 12h", c.DefaultCacheDuration)
	}
	if err := c.check(); err != nil {
		return nil, err
	}
	path, err := filepath.Abs(filepath.Join(binDir, c.Name)) // so that PATH is never searched
	if err != nil {
		return nil, err
	}
	path, err = exec.LookPath(path)
	if err != nil {
		return nil, fmt.Errorf("cannot find its program in %s: %w", binDir, errors.Unwrap(err))
	}
	if c.TokenAttributes != nil && c.TokenAttributes.RequireServiceAccount {
		logger.Warn("the credential provider " + c.Name + " is passed over: it requires a pod's service account token")
		return nil, nil
	}
	if c.TokenAttributes != nil {
		logger.Warn("the credential provider " + c.Name + " is run without a service account token")
	}
	return newProvider(c, path, lifetime, logger), nil
}

func (c providerConfig) check() error {
	switch {
	case strings.Trim(c.Name, ".") == "" || strings.ContainsAny(c.Name, `/\ `):
		return errors.New("the name must be that of a file, without slashes or spaces")
	case !isVersionOf(protocolGroup, c.APIVersion):
		return fmt.Errorf("apiVersion is %q, but must be %s/v1, v1beta1 or v1alpha1", c.APIVersion, protocolGroup)
	case len(c.MatchImages) == 0:
		return errors.New("matchImages is empty")
	}
	for _, pattern := range c.MatchImages {
		if _, err := url.Parse("https://" + pattern); err != nil {
			return fmt.Errorf("matchImages has %q: %w", pattern, errors.Unwrap(err))
		}
	}
	return nil
}
