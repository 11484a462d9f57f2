// Package workload_test compares the images that Signet finds in workload
// files with those that kustomize, helm and the parsers of Kubernetes, Compose and BuildKit find.
package workload_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/workload"
)

const rounds = 300

// peer gives the images that another parser finds in a file.
type peer func(path string) ([]string, error)

func set(images []string) []string {
	slices.Sort(images)
	return slices.Compact(images)
}

func pick(r *rand.Rand, choices ...string) string { return choices[r.IntN(len(choices))] }

// compare makes seeded files, of which main is read. Where both sides accept
// them the images must be the same, and after pinning the peer must see the digests.
func compare(t *testing.T, main string, other peer, generate func(*rand.Rand) map[string]string) {
	var compared, pinned int
	for seed := range uint64(rounds) {
		dir := t.TempDir()
		files := generate(rand.New(rand.NewPCG(seed, 0)))
		for name, content := range files {
			require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
		}
		path := filepath.Join(dir, main)
		want, err := other(path)
		if err != nil || len(want) == 0 {
			continue
		}
		in, err := workload.Read([]string{path}, workload.Options{})
		require.NoError(t, err, "%q", files)
		var got []string
		digests := workload.Digests{}
		for _, image := range in.Images {
			require.NoError(t, image.Err, "%s in %q", image.Place, files)
			got = append(got, image.Reference)
			digests[image.Reference] = digest.FromString(image.Reference)
		}
		require.Equal(t, set(want), set(got), "%q", files)
		compared++

		if changes, problems := in.Pin(digests); problems == nil {
			require.NoError(t, workload.Write(changes))
			after, err := other(path)
			require.NoError(t, err, "%q", files)
			for _, image := range after {
				name, pin, _ := strings.Cut(image, "@")
				require.Equal(t, digest.FromString(name).String(), pin, "%q", files)
			}
			pinned++
		}
	}
	t.Logf("%d compared, %d pinned", compared, pinned)
	require.Greater(t, compared, rounds/3)
	require.Greater(t, pinned, rounds/20)
}
