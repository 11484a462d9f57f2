package azure

import (
	"bytes"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/asn1"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/big"
	"net/url"
	"slices"
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/security/keyvault/azkeys"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cloud/internal/service"
)

// FuzzKeyVault reads each input as a key's address, a key in a reply, and a signature.
func FuzzKeyVault(f *testing.F) {
	curve := elliptic.P256().Params()
	encode := base64.RawURLEncoding.EncodeToString
	f.Add([]byte("acme.vault.azure.net:443/release/0a1b"))
	f.Add([]byte(`{"kty": "RSA", "n": "_wE", "e": "AQAB"}`))
	f.Add(fmt.Appendf(nil, `{"crv": "P-256", "x": %q, "y": %q}`, encode(curve.Gx.Bytes()), encode(curve.Gy.Bytes())))
	f.Fuzz(func(t *testing.T, data []byte) {
		if parts := keyAddress.FindSubmatch(data); parts != nil {
			if address, err := url.Parse("https://" + string(parts[1])); err == nil {
				require.Equal(t, string(parts[1]), address.Host)
			}
		}
		var key azkeys.JSONWebKey
		if json.Unmarshal(data, &key) == nil {
			public, err := publicKeyOf(&key)
			if err == nil {
				_, err = x509.MarshalPKIXPublicKey(public)
				require.NoError(t, err)
			} else {
				require.ErrorAs(t, err, new(*service.Failure))
			}
		}
		der, err := toDER(data)
		require.NoError(t, err)
		var signature struct{ R, S *big.Int }
		_, err = asn1.Unmarshal(der, &signature)
		require.NoError(t, err)
		half := len(data) / 2
		again := slices.Concat(padded(signature.R.Bytes(), half), padded(signature.S.Bytes(), len(data)-half))
		require.True(t, bytes.Equal(data, again))
	})
}
