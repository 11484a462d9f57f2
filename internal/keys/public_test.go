package keys

import (
	"crypto/ecdsa"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/internal/keys/pubkey"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

func requirePublic(t *testing.T, data []byte, want ...*pki.Entity) {
	t.Helper()
	found, err := pubkey.Parse(data)
	require.NoError(t, err)
	require.Len(t, found, len(want))
	for i, entity := range want {
		require.True(t, keysig.SameKey(entity.Key.Public(), found[i]))
	}
}

func TestParsePublic(t *testing.T) {
	rsa := newSigner(pki.RSA2048)
	ec := newSigner(pki.P521)
	ed := newSigner(pki.Ed25519)
	for _, signer := range []*pki.Entity{rsa, ec, ed} {
		for _, command := range []string{
			"pkey -in KEY -pubout",
			"pkey -in KEY -pubout -outform DER",
			"x509 -in CHAIN",
			"x509 -in CHAIN -outform DER",
		} {
			requirePublic(t, openssl(t, signer, command), signer)
		}
	}
	requirePublic(t, openssl(t, rsa, "rsa -in KEY -RSAPublicKey_out"), rsa)
	requirePublic(t, openssl(t, rsa, "rsa -in KEY -RSAPublicKey_out -outform DER"), rsa)
	requirePublic(t, slices.Concat(ed.PublicKeyPEM(), pki.PEM(rsa.Cert), ec.PublicKeyPEM()), ed, rsa, ec)
}

func TestCompressedPublicKeys(t *testing.T) {
	for _, curve := range []string{"secp256k1", "prime256v1", "secp384r1", "secp521r1"} {
		path := save(t, openssl(t, nil, "ecparam -genkey -name "+curve))
		found, err := pubkey.Parse(openssl(t, nil, "ec -pubout -conv_form compressed -in "+path))
		require.NoError(t, err)
		require.True(t, found[0].(*ecdsa.PublicKey).Equal(mustOpen(t, path, Options{}).Signer.Public()))
	}
}

func TestWhatIsNotAPublicKey(t *testing.T) {
	signer := newSigner(pki.P256)
	spki := signer.Cert.RawSubjectPublicKeyInfo
	offCurve := func(der []byte) []byte { return append(slices.Clone(der[:len(der)-1]), der[len(der)-1]^1) }
	generated := func(command string) []byte {
		return openssl(t, nil, "pkey -pubout -outform DER -in "+save(t, openssl(t, nil, command)))
	}
	for _, c := range []struct {
		data []byte
		want string
	}{
		{slices.Concat(signer.PublicKeyPEM(), signer.KeyPEM()), "a private key, not a public key"},
		{slices.Concat(signer.PublicKeyPEM(), armour("PUBLIC KEY", spki[:40])), "public key is damaged"},
		{slices.Concat(spki, spki[:40]), "cut short"},
		{offCurve(spki), "public key is damaged"},
		{offCurve(generated("ecparam -genkey -name secp256k1")), "public key is damaged"},
		{generated("genpkey -algorithm X25519"), "X25519"},
		{openssl(t, signer, "req -new -key KEY -subj /CN=x"), "no public key"},
		{nil, "empty"},
	} {
		found, err := pubkey.Parse(c.data)
		requireInvalid(t, err, c.want)
		require.Nil(t, found)
	}
}
