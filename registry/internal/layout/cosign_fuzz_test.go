package layout

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry/internal/oci"
)

// FuzzSavedFolder varies the index and an unlisted blob, such as cosign save leaves. What is found is of the subject.
func FuzzSavedFolder(f *testing.F) {
	const manifestType = `"mediaType": "application/vnd.oci.image.manifest.v1+json"`
	const image = `{"schemaVersion": 2, ` + manifestType + `, "layers": [], "config": {"mediaType": "a/b", "size": 2,
		"digest": "sha256:44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a"}}`
	subject := digest.FromString(image)
	described := fmt.Sprintf(`%s, "digest": %q, "size": %d`, manifestType, subject, len(image))
	referrer := strings.TrimSuffix(image, "}") + `, "artifactType": "c/d", "subject": {` + described + `}}`
	entry := func(kind string) string { return `{` + described + `, "annotations": {"kind": "` + kind + `"}}` }
	f.Add(`{"schemaVersion": 2, "manifests": [`+entry(cosignImage)+`]}`, referrer)
	f.Add(`{"schemaVersion": 2, "manifests": [`+entry(cosignIndex)+`, `+entry(cosignSignatures)+`]}`, "{")
	f.Fuzz(func(t *testing.T, index, unlisted string) {
		dir := t.TempDir()
		require.NoError(t, os.MkdirAll(filepath.Join(dir, "blobs", "sha256"), 0o755))
		for name, content := range map[string]string{
			"oci-layout":                          markerContent,
			"index.json":                          index,
			blobName(subject):                     image,
			blobName(digest.FromString(unlisted)): unlisted,
		} {
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
		}
		saved := New(dir, false, oci.NewWarner(slog.New(slog.DiscardHandler)))
		for _, name := range []string{"", oci.ReferrersTag(subject) + ".sig"} {
			if _, err := saved.Manifest(t.Context(), name); err != nil {
				require.NotErrorIs(t, err, fault.ErrUnavailable)
			}
		}
		referrers, _ := saved.Referrers(t.Context(), subject, true)
		for _, found := range referrers {
			if found.Digest == digest.FromString(unlisted) && !strings.Contains(unlisted, `\`) {
				require.Contains(t, unlisted, subject.String())
			}
		}
	})
}
