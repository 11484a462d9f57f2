package credprovider

import (
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
)

// FuzzConfigAndReply reads each input as the kubelet's configuration and as a plugin's answer. It runs no plugin.
func FuzzConfigAndReply(f *testing.F) {
	f.Add([]byte(goodConfig))
	f.Add([]byte(`{"apiVersion": "` + protocolGroup + `/v1", "kind": "` + responseKind + `", "cacheKeyType": "Image",
		"cacheDuration": "1h", "auth": {"*.example:5000/a": {"username": "u", "password": "opensesame"}}}`))
	logger := slog.New(slog.DiscardHandler)
	path := filepath.Join(f.TempDir(), "config.yaml")
	plugin := newProvider(providerConfig{APIVersion: protocolGroup + "/v1"}, "", time.Minute, logger)
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := plugin.parse(data); err != nil {
			require.NotContains(t, err.Error(), "opensesame")
		} else {
			require.True(t, json.Valid(data))
		}
		require.NoError(t, os.WriteFile(path, data, 0o644))
		configs, err := readConfig(path, logger)
		if err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
		}
		for _, config := range configs {
			if config.check() != nil {
				continue
			}
			require.Equal(t, "bin", filepath.Dir(filepath.Join("bin", config.Name)), "the program is in its folder")
			newProvider(config, "", time.Minute, logger).Matches("r.example:5000", "a/b")
		}
	})
}
