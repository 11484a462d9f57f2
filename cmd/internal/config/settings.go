package config

import (
	"path/filepath"

	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/strictjson"
	"github.com/signet-oci/signet/internal/base/text"
)

const maxFileSize = 4 << 20

// Settings is notation's config.json.
type Settings struct {
	InsecureRegistries []string `json:"insecureRegistries"`
	SignatureFormat    string   `json:"signatureFormat"`
	// ForceReferrersTag is Signet's own. notation passes over members that it does not know.
	ForceReferrersTag bool `json:"forceReferrersTag"`
}

// Settings reads config.json, which need not exist.
func (d Dirs) Settings() (Settings, error) { return read[Settings](d.settingsFile()) }

// settingsFile is the path of config.json.
func (d Dirs) settingsFile() string { return filepath.Join(d.Config, "config.json") }

// read gives the zero value for a missing file. Like notation, it ignores the case of names.
func read[T any](path string) (T, error) {
	var value T
	data, found, err := files.ReadOptional(path, maxFileSize)
	if !found {
		return value, err
	}
	data, err = text.Decode(data)
	if err != nil {
		return value, fault.Invalidf("%s: %w", path, err)
	}
	if err := json.Unmarshal(data, &value, json.MatchCaseInsensitiveNames(true)); err != nil {
		return value, fault.Invalidf("%s: %w", path, strictjson.Explain(data, err))
	}
	return value, nil
}
