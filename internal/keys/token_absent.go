//go:build !cgo

package keys

import "github.com/signet-oci/signet/internal/fault"

// HasPKCS11 says whether this build can use keys on tokens, which takes cgo.
const HasPKCS11 = false

func openToken(tokenURI, Options) (*Key, error) {
	return nil, fault.Invalidf("PKCS #11 is absent from this build of Signet").
		WithHint("build it with CGO_ENABLED=1 and a C compiler")
}
