package x509chain

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"sync"

	"github.com/signet-oci/signet/internal/base/memo"
	"github.com/signet-oci/signet/internal/keys/keysig"
)

type link struct{ cert, issuer string }

var checkedLinks = sync.OnceValue(func() *memo.Cache[link, error] {
	return memo.New[link, error](cacheEntries, nil)
})

var errOtherIssuer = errors.New("it names another issuer")

// checkLink checks that cert names issuer and bears its signature. Whether the
// issuer may sign, and with that hash, is for the rules to say.
func checkLink(cert, issuer *x509.Certificate) error {
	if !bytes.Equal(cert.RawIssuer, issuer.RawSubject) {
		return errOtherIssuer
	}
	if !cacheable(cert) || !cacheable(issuer) {
		return checkSignature(cert, issuer)
	}
	key := link{cert: string(cert.Raw), issuer: string(issuer.Raw)}
	verdict, ok := checkedLinks().Get(key)
	if !ok {
		verdict = checkSignature(cert, issuer)
		checkedLinks().Put(key, verdict, memo.Forever)
	}
	return verdict
}

// uncheckable tells an algorithm that crypto/x509 will not use from a wrong signature.
func uncheckable(err error) bool {
	_, insecure := errors.AsType[x509.InsecureAlgorithmError](err)
	return insecure || errors.Is(err, x509.ErrUnsupportedAlgorithm)
}

func cacheable(cert *x509.Certificate) bool {
	return len(cert.Raw) > 0 && len(cert.Raw) <= maxCachedSize
}

func checkSignature(cert, issuer *x509.Certificate) error {
	if err := checkKeyLimit(issuer); err != nil {
		return err
	}
	return issuer.CheckSignature(cert.SignatureAlgorithm, cert.RawTBSCertificate, cert.Signature)
}

func checkKeyLimit(cert *x509.Certificate) error {
	if key, ok := cert.PublicKey.(*rsa.PublicKey); ok && key.N.BitLen() > keysig.MaxRSABits {
		return fmt.Errorf("an RSA key of %d bits is past the limit of %d", key.N.BitLen(), keysig.MaxRSABits)
	}
	return nil
}

func selfSigned(cert *x509.Certificate) bool { return checkLink(cert, cert) == nil }
