package pluginserver

import (
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/trustfiles"
)

// The keys of --plugin-config.
const (
	certKey               = "cert"
	passphraseFileKey     = "passphrase-file"
	envelopeKey           = "envelope"
	timestampURLKey       = "timestamp-url"
	timestampRootKey      = "timestamp-root-cert"
	verificationPluginKey = "verification-plugin"
	crlKey                = "crl"
	offlineKey            = "offline"
	revocationTimeoutKey  = "revocation-timeout"
)

var knownKeys = []string{
	certKey, passphraseFileKey, envelopeKey, timestampURLKey, timestampRootKey,
	verificationPluginKey, crlKey, offlineKey, revocationTimeoutKey,
}

type settings struct {
	cert, passphraseFile        string
	timestampURL, timestampRoot string
	verificationPlugin          bool
	revocation                  trustfiles.Revocation
}

// needsEnvelope also holds for a misspelled value, which the envelope generator then reports.
func needsEnvelope(config map[string]string) bool {
	on := func(key string) bool {
		value, err := readSwitch(config, key)
		return value || err != nil
	}
	return on(envelopeKey) || on(verificationPluginKey) || config[timestampURLKey] != "" || config[timestampRootKey] != ""
}

// readSigningSettings refuses unknown keys: a misspelled one must not cost a timestamp.
func readSigningSettings(config map[string]string) (settings, error) {
	for _, key := range slices.Sorted(maps.Keys(config)) {
		if !slices.Contains(knownKeys, key) {
			return settings{}, fault.Invalidf("the plugin configuration %q is unknown", key).WithHint("use: %s", strings.Join(knownKeys, ", "))
		}
	}
	return readSettings(config)
}

// readSettings allows unknown keys, since a verifier passes one configuration to every plugin.
func readSettings(config map[string]string) (settings, error) {
	s := settings{
		cert: config[certKey], passphraseFile: config[passphraseFileKey],
		timestampURL: config[timestampURLKey], timestampRoot: config[timestampRootKey],
		revocation: trustfiles.Revocation{CRLFiles: filepath.SplitList(config[crlKey])},
	}
	var err error
	if _, err = readSwitch(config, envelopeKey); err != nil {
		return settings{}, err
	}
	if s.verificationPlugin, err = readSwitch(config, verificationPluginKey); err != nil {
		return settings{}, err
	}
	if s.revocation.Offline, err = readSwitch(config, offlineKey); err != nil {
		return settings{}, err
	}
	if value, ok := config[revocationTimeoutKey]; ok {
		if s.revocation.Timeout, err = time.ParseDuration(value); err != nil || s.revocation.Timeout <= 0 {
			return settings{}, fault.Invalidf("the plugin configuration %s=%q is not a duration such as 5s", revocationTimeoutKey, value)
		}
	}
	return s, nil
}

func readSwitch(config map[string]string, key string) (bool, error) {
	written, ok := config[key]
	if !ok {
		return false, nil
	}
	value, err := strconv.ParseBool(written)
	if err != nil {
		return false, fault.Invalidf("the plugin configuration %s=%q is neither true nor false", key, written)
	}
	return value, nil
}
