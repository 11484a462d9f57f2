package files_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

func TestABrokenLinkIsNotAnAbsentFile(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("file", []byte("content"), 0o600))
	for link, target := range map[string]string{"sound": "file", "here": ".", "broken": "gone", "chain": "broken"} {
		require.NoError(t, os.Symlink(target, link))
	}

	data, found, err := files.ReadOptional("sound", 100)
	require.NoError(t, err)
	require.True(t, found)
	require.Equal(t, "content", string(data))

	for _, path := range []string{"absent", "absent/below", "here/absent"} {
		_, found, err := files.ReadOptional(filepath.FromSlash(path), 100)
		require.NoError(t, err, path)
		require.False(t, found, path)
	}
	for path, reason := range map[string]string{
		"broken":           "broken is a symbolic link to gone, which does not exist",
		"broken/far/below": "broken is a symbolic link to gone, which does not exist",
		"chain":            "chain is a symbolic link to broken",
	} {
		_, _, err := files.ReadOptional(filepath.FromSlash(path), 100)
		require.ErrorContains(t, err, reason)
		require.ErrorIs(t, err, fault.ErrInvalid)
		require.NotErrorIs(t, err, fs.ErrNotExist)
	}
}
