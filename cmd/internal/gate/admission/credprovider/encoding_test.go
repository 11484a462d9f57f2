package credprovider

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/text"
)

func TestConfigInWideEncodings(t *testing.T) {
	for _, start := range []string{"\xff\xfe", "a\x00b\x00", "\xff\xfe\x00\x00"} {
		saved, err := text.Detect([]byte(start)).Encode([]byte(goodConfig))
		require.NoError(t, err)
		path := filepath.Join(t.TempDir(), "config.yaml")
		require.NoError(t, os.WriteFile(path, saved, 0o600))
		configs, err := readConfig(path, slog.New(slog.DiscardHandler))
		require.NoError(t, err)
		require.Equal(t, "plugin", configs[0].Name)
	}
}
