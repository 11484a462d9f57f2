package keyless_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/sigstore/keyless"
	st "github.com/signet-oci/signet/internal/testkit/sigstoretest"
	"github.com/signet-oci/signet/internal/testkit/tuftest"
)

// FuzzRoots covers trusted_root.json and TUF's root.json. No root vouches for another instance's bundle.
func FuzzRoots(f *testing.F) {
	sigstore := st.New()
	repository := tuftest.Start(sigstore.TrustedRoot())
	repository.Close()
	f.Add(sigstore.TrustedRoot())
	f.Add(sigstore.TrustedRootWithoutLogs())
	f.Add(repository.FirstRoot)
	foreign, signed := read(st.New().DSSEBundle(statement))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := keyless.NewMirror("https://tuf.invalid", data); err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
		}
		root, err := keyless.ParseRoot(data, "root.json")
		if err != nil {
			require.ErrorIs(t, err, fault.ErrInvalid)
			return
		}
		_, err = foreign.VerifyKeyless(root, signed)
		require.ErrorIs(t, err, fault.ErrRefused)
	})
}
