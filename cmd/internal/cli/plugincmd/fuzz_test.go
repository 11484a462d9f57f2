package plugincmd

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzUnpack requires that an archive makes only regular files, in the plugin's folder and within the limit.
func FuzzUnpack(f *testing.F) {
	for _, name := range []string{"dist/notation-a", `..\notation-a`, "/notation-a"} {
		var zipped, tarred bytes.Buffer
		zipWriter := zip.NewWriter(&zipped)
		entry, err := zipWriter.Create(name)
		require.NoError(f, err)
		_, err = entry.Write([]byte("program"))
		require.NoError(f, errors.Join(err, zipWriter.Close()))
		f.Add(zipped.Bytes(), false)

		tarWriter := tar.NewWriter(&tarred)
		require.NoError(f, tarWriter.WriteHeader(&tar.Header{Name: "up", Typeflag: tar.TypeSymlink, Linkname: ".."}))
		require.NoError(f, tarWriter.WriteHeader(&tar.Header{Name: name, Mode: 0o4755}))
		require.NoError(f, tarWriter.Close())
		f.Add(tarred.Bytes(), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, compress bool) {
		if compress {
			var compressed bytes.Buffer
			compressor := gzip.NewWriter(&compressed)
			_, err := compressor.Write(data)
			require.NoError(t, errors.Join(err, compressor.Close()))
			data = compressed.Bytes()
		}
		const room = 4 << 10
		dir := t.TempDir()
		source := filepath.Join(dir, "archive")
		u := unpacker{folder: filepath.Join(dir, "plugin"), room: room, warnf: func(string, ...any) {}}
		require.NoError(t, errors.Join(os.WriteFile(source, data, 0o644), os.Mkdir(u.folder, 0o755)))
		if u.unpack(source, "notation-a") == nil {
			name, err := u.program()
			require.True(t, err != nil || filepath.IsLocal(name), name)
		}
		beside, err := os.ReadDir(dir)
		require.NoError(t, err)
		require.Len(t, beside, 2)
		entries, err := os.ReadDir(u.folder)
		require.NoError(t, err)
		var size int64
		for _, entry := range entries {
			info, err := entry.Info()
			require.NoError(t, err)
			require.Equal(t, info.Mode().Perm(), info.Mode())
			size += info.Size()
		}
		require.LessOrEqual(t, size, int64(room+1))
	})
}
