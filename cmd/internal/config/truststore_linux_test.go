package config_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/config"
)

func TestABrokenLinkIsNotAnEmptyConfiguration(t *testing.T) {
	const reason = "is a symbolic link to gone, which does not exist"
	dirs := config.Dirs{Config: t.TempDir()}
	for _, name := range []string{"config.json", "signingkeys.json", "truststore"} {
		require.NoError(t, os.Symlink("gone", filepath.Join(dirs.Config, name)))
	}
	_, err := dirs.Settings()
	require.ErrorContains(t, err, "config.json "+reason)
	_, err = dirs.Keys()
	require.ErrorContains(t, err, "signingkeys.json "+reason)
	_, err = config.ReadFolder(dirs.StoreFolder(config.Store{Type: "ca"}))
	require.ErrorContains(t, err, "truststore "+reason)
}

func TestTheTrustStoresMayBeOnAnotherFileSystem(t *testing.T) {
	volume, err := os.MkdirTemp("/dev/shm", "signet-")
	if err != nil {
		t.Skip("there is no /dev/shm to stand for a volume")
	}
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(volume)) })
	editor, err := config.Dirs{Config: t.TempDir()}.Edit(t.Context())
	require.NoError(t, err)
	defer editor.Close()
	require.NoError(t, os.Symlink(volume, editor.TrustFolder()))

	store := config.Store{Type: "ca", Name: "acme"}
	require.NoError(t, editor.AddToStore(store, "root.pem", []byte("root")))
	require.FileExists(t, filepath.Join(volume, "x509", "ca", "acme", "root.pem"))
}
