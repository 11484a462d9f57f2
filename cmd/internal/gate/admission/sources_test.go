package admission

import (
	"encoding/base64"
	"encoding/pem"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/base/text"
	"github.com/signet-oci/signet/internal/testkit/pki"
)

func TestServingPairInEveryForm(t *testing.T) {
	leaf := pki.Root("root").Leaf("gate")
	for name, save := range map[string]func([]byte) []byte{
		"byte-order mark": func(plain []byte) []byte { return append([]byte("\ufeff"), plain...) },
		"UTF-16": func(plain []byte) []byte {
			wide, _ := text.Detect([]byte("\xff\xfe")).Encode(plain)
			return wide
		},
		"base64, as in a Secret": func(plain []byte) []byte { return base64.StdEncoding.AppendEncode(nil, plain) },
		"DER": func(plain []byte) []byte {
			block, _ := pem.Decode(plain)
			return block.Bytes
		},
	} {
		certFile := filepath.Join(t.TempDir(), "tls.crt")
		keyFile := filepath.Join(t.TempDir(), "tls.key")
		require.NoError(t, os.WriteFile(certFile, save(pki.PEM(leaf.Cert)), 0o600))
		require.NoError(t, os.WriteFile(keyFile, save(leaf.KeyPEM()), 0o600))
		pair, err := readKeyPair(certFile, keyFile)
		require.NoError(t, err, name)
		require.Equal(t, [][]byte{leaf.Cert.Raw}, pair.Certificate, name)
	}
}
