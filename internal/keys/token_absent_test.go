//go:build !cgo

package keys

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPKCS11IsAbsent(t *testing.T) {
	require.False(t, HasPKCS11)
	_, err := Open("pkcs11:token=a?module-name=softhsm2", neverAsking(t))
	requireInvalid(t, err, "PKCS #11 is absent", "CGO_ENABLED=1")
}
