package keys

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/testkit/peer"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

const passphrase = "sésame-8127"

func TestMain(m *testing.M) {
	if err := os.Unsetenv(PassphraseVariable); err != nil {
		panic(err)
	}
	m.Run()
}

func newSigner(keyType pki.KeyType) *pki.Entity {
	return pki.Root("root").Intermediate("issuing").Leaf("signer", pki.WithKey(pki.SharedKey(keyType)))
}

func save(t testing.TB, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

// openssl runs a command in which KEY and CHAIN stand for signer's files, and
// PASS for the passphrase.
func openssl(t testing.TB, signer *pki.Entity, command string) []byte {
	t.Helper()
	args := strings.Fields(command)
	for i, arg := range args {
		switch arg {
		case "KEY":
			args[i] = save(t, signer.KeyPEM())
		case "CHAIN":
			args[i] = save(t, pki.PEM(signer.Chain()...))
		case "PASS":
			args[i] = "pass:" + passphrase
		}
	}
	return peer.Run(t, "", "openssl", args...)
}

func armour(label string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der})
}

func unarmour(t testing.TB, data []byte) []byte {
	t.Helper()
	block, _ := pem.Decode(data)
	require.NotNil(t, block)
	return block.Bytes
}

// answering gives one answer, and fails the test if it is asked twice.
func answering(t testing.TB, answer string) Options {
	asked := false
	return Options{Prompt: func(string) ([]byte, error) {
		require.False(t, asked, "asked twice")
		asked = true
		return []byte(answer), nil
	}}
}

func neverAsking(t testing.TB) Options {
	return Options{Prompt: func(question string) ([]byte, error) {
		t.Errorf("needless question %q", question)
		return nil, ErrNoTerminal
	}}
}

func mustOpen(t testing.TB, source string, opts Options) *Key {
	t.Helper()
	key, err := Open(source, opts)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, key.Close()) })
	return key
}

// signsFor signs as the Notary Project does, and verifies with public.
func signsFor(key *Key, public crypto.PublicKey) error {
	digest := sha256.Sum256([]byte("payload"))
	var opts crypto.SignerOpts = crypto.SHA256
	var verify func(signature []byte) bool
	switch public := public.(type) {
	case *rsa.PublicKey:
		opts = &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash, Hash: crypto.SHA256}
		verify = func(s []byte) bool {
			return rsa.VerifyPSS(public, crypto.SHA256, digest[:], s, &rsa.PSSOptions{SaltLength: sha256.Size}) == nil
		}
	case *ecdsa.PublicKey:
		verify = func(s []byte) bool { return ecdsa.VerifyASN1(public, digest[:], s) }
	case ed25519.PublicKey:
		opts = crypto.Hash(0)
		verify = func(s []byte) bool { return ed25519.Verify(public, digest[:], s) }
	}
	signature, err := key.Signer.Sign(rand.Reader, digest[:], opts)
	if err == nil && !verify(signature) {
		return errors.New("the signature does not verify")
	}
	return err
}

func requireKeyAndChain(t testing.TB, signer *pki.Entity, key *Key) {
	t.Helper()
	require.NoError(t, signsFor(key, signer.Key.Public()))
	chain, err := key.Chain()
	require.NoError(t, err)
	require.Equal(t, string(pki.PEM(signer.Chain()...)), string(pki.PEM(chain...)))
}

// told is all that a user would see of err.
func told(err error) string {
	return strings.Join(append(fault.Details(err), err.Error(), fault.Hint(err)), "\n")
}

func requireInvalid(t testing.TB, err error, words ...string) {
	t.Helper()
	requireTold(t, err, words)
	require.NotErrorIs(t, err, ErrDenied)
}

func requireDenied(t testing.TB, err error, words ...string) {
	t.Helper()
	requireTold(t, err, words)
	require.ErrorIs(t, err, ErrDenied)
}

func requireTold(t testing.TB, err error, words []string) {
	t.Helper()
	require.ErrorIs(t, err, fault.ErrInvalid)
	require.NotContains(t, told(err), passphrase)
	for _, word := range words {
		require.Contains(t, told(err), word)
	}
}
