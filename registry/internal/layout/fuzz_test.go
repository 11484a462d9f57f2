package layout

import (
	"archive/tar"
	"bytes"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzScanArchive(f *testing.F) {
	for _, header := range []tar.Header{
		{Name: "./index.json", Size: 2}, {Name: "../x", Size: 2}, {Name: "blobs/é", Size: 2, Format: tar.FormatPAX},
		{Name: "blobs", Typeflag: tar.TypeSymlink, Linkname: ".."},
	} {
		var archive bytes.Buffer
		w := tar.NewWriter(&archive)
		require.NoError(f, w.WriteHeader(&header))
		_, _ = w.Write([]byte("{}")[:header.Size])
		require.NoError(f, w.Flush())
		f.Add(archive.Bytes())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		contents, err := scan(bytes.NewReader(data))
		if err != nil {
			return
		}
		for name, at := range contents {
			require.True(t, fs.ValidPath(name))
			require.LessOrEqual(t, at.offset+at.size, int64(len(data)))
		}
	})
}
