package keysig

import (
	"crypto"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

func signWith(t *testing.T, content []byte, types ...pki.KeyType) (keys []Key, signatures []Signature) {
	t.Helper()
	for _, keyType := range types {
		signer := pki.NewKey(keyType)
		key, err := NewKey(signer.Public())
		require.NoError(t, err)
		signature, err := NewMessage(content).Sign(signer, SignOptions{})
		require.NoError(t, err)
		keys, signatures = append(keys, key), append(signatures, signature)
	}
	return keys, signatures
}

func TestMessageIsHashedOncePerFunction(t *testing.T) {
	content := []byte("content")
	keys, signatures := signWith(t, content, pki.P256, pki.P256, pki.RSA2048, pki.P384)
	message := NewMessage(content)
	message.digest(crypto.SHA256)
	message.digest(crypto.SHA384)
	clear(content) // a second pass would now see other bytes
	signers, err := message.Signers(keys, signatures, VerifyOptions{})
	require.NoError(t, err)
	require.Equal(t, []int{0, 1, 2, 3}, signers)
}

func TestEd25519WorkIsBoundedAndHintsGoFirst(t *testing.T) {
	content := []byte("content")
	keys, signatures := signWith(t, content, pki.Ed25519, pki.Ed25519, pki.Ed25519)
	slices.Reverse(signatures)
	run := func() ([]int, error) {
		return (&search{message: NewMessage(content), budget: 3 * int64(len(content))}).run(keys, signatures)
	}
	signers, err := run()
	require.NoError(t, err)
	require.Equal(t, []int{0, 1, 2}, signers)

	for i := range signatures {
		signatures[i].KeyID = ""
	}
	_, err = run()
	require.ErrorIs(t, err, fault.ErrRefused)
	require.ErrorContains(t, err, "would hash more than the limit")
}
