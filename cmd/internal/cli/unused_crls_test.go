package cli_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/responder"
)

func TestACRLThatIsPassedOverIsNamed(t *testing.T) {
	inEmptyFolder(t)
	root := pki.Root("root")
	issuer := root.Intermediate("issuer")
	leaf := issuer.Leaf("ci")
	crlOf := func(ca *pki.Entity, revoked ...*pki.Entity) []byte {
		server := responder.Start(ca)
		defer server.Close()
		for _, entity := range revoked {
			server.Revoke(entity.Cert)
		}
		return server.CRL()
	}
	write(t, "root.crl", crlOf(root))
	write(t, "issuer.crl", crlOf(issuer))
	write(t, "revoked.crl", crlOf(issuer, leaf))
	write(t, "stranger.crl", crlOf(pki.Root("stranger")))
	write(t, "rekeyed.crl", crlOf(root.Intermediate("issuer")))
	write(t, "mixed.crl", crlOf(issuer), crlOf(pki.Root("stranger")))
	write(t, "root.pem", pki.PEM(root.Cert))
	write(t, "ci.pem", leaf.KeyPEM(), pki.PEM(leaf.Chain()...))
	write(t, "file", []byte("content"))
	exits(t, 0, "blob sign --key ci.pem file")
	const verify = "blob verify --ca root.pem --identity CN=ci --signature file.jws.sig file --crl root.crl --crl "

	require.NotContains(t, exits(t, 0, verify+"issuer.crl"), "warning")
	for file, name := range map[string]string{
		"stranger.crl": "stranger",
		"mixed.crl":    "stranger",
		"rekeyed.crl":  "issuer",
	} {
		out := exits(t, 0, verify+file)
		require.Contains(t, out, "--crl "+file+`: the CRL of "C=US, ST=WA, O=Acme, CN=`+name+`" had no effect`)
		require.Equal(t, 1, strings.Count(out, "warning"), out)
	}
	out := exits(t, 1, verify+"revoked.crl --crl stranger.crl")
	require.Contains(t, out, "--crl stranger.crl")
	require.Equal(t, 1, strings.Count(out, "warning"), out)
}
