package signedjson

import (
	"crypto/ed25519"
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEverySmallOrderKeyIsForgeableAndRefused(t *testing.T) {
	require.Len(t, smallOrder, 7)
	forged := append([]byte{1}, make([]byte, ed25519.SignatureSize-1)...)
	for _, y := range smallOrder {
		for _, sign := range []byte{0, 0x80} {
			key, err := hex.DecodeString(y)
			require.NoError(t, err)
			key[len(key)-1] |= sign
			forgeable := false
			for message := byte(0); message < 255 && !forgeable; message++ {
				forgeable = ed25519.Verify(key, []byte{message}, forged)
			}
			assert.True(t, forgeable, y)
			assert.ErrorContains(t, checkPublicKey(key), "small order")
		}
	}
}
