package main

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/cloud/internal/service"
)

// FuzzSignRequest requires that a key service is asked to sign only a digest of its scheme's size, which ends in
// the caller's. Requests to open a key or to log in are left out, since they would reach for a vendor.
func FuzzSignRequest(f *testing.F) {
	sum := base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{7}, 32))
	f.Add([]byte(`{"id": 1, "sign": {"input": "` + sum + `", "hash": "SHA-256", "pss": true}}`))
	f.Add([]byte(`{"id": 2, "sign": {"input": "", "hash": "SHA-1"}}`))
	publicKeys := []crypto.PublicKey{
		&ecdsa.PublicKey{Curve: elliptic.P256()}, &ecdsa.PublicKey{Curve: elliptic.P521()}, &rsa.PublicKey{},
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var asked request
		if json.Unmarshal(data, &asked) != nil || asked.Sign == nil {
			return
		}
		sign := func(_ context.Context, scheme service.Scheme, input []byte) ([]byte, error) {
			require.Len(t, input, scheme.Hash.Size())
			require.True(t, bytes.HasSuffix(input, asked.Sign.Input))
			return []byte("signature"), nil
		}
		for _, public := range publicKeys {
			var s server
			s.key.Store(&service.Key{Public: public, Sign: sign})
			answer := s.answer(t.Context(), asked)
			require.Equal(t, asked.ID, answer.ID)
			require.NotEqual(t, answer.Failure == nil, answer.Signature == nil)
		}
	})
}
