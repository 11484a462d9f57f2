package mirror_test

import (
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cmd/internal/gate/mirror"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

// FuzzApply requires that a mirror touches only the names below its prefix, and keeps their path and digest.
func FuzzApply(f *testing.F) {
	f.Add("inside.example/hub", "docker.io", "", "inside.example/hub/library/app")
	f.Add("docker.io", "", "inside.example:5000/hub", "app")
	f.Add("inside.example/hub", "r.example/a", "s.example", "inside.example/hubs/app")
	pinned := digest.FromString("image")
	f.Fuzz(func(t *testing.T, prefix, scope, location, name string) {
		mirrors := mirror.List{{Prefix: prefix, Scope: scope, Location: location}}
		ref, err := registry.ParseReference(name + "@" + pinned.String())
		if err != nil || mirrors.Check() != nil {
			return
		}
		readFrom, knownAs, err := mirrors.Apply(ref)
		if err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
			return
		}
		require.Equal(t, pinned, readFrom.Digest)
		rest, isBelow := strings.CutPrefix(ref.Name()+"/", prefix+"/")
		if !isBelow {
			require.Equal(t, ref, readFrom)
			require.Empty(t, knownAs)
			return
		}
		require.True(t, strings.HasSuffix(knownAs+"/", rest), knownAs)
		require.True(t, strings.HasSuffix(readFrom.Name()+"/", rest), readFrom)
		if location != "" && rest != "" {
			require.True(t, strings.HasPrefix(readFrom.Name(), location+"/"), readFrom)
		}
	})
}
