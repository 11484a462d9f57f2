package tsa_test

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/responder"
	"github.com/signet-oci/signet/internal/testkit/timestamper"
	"github.com/signet-oci/signet/tsa"
)

// A quirk is what notation makes of a token.
type quirk int

const (
	harmless   quirk = iota // it accepts the token as the TSA sent it
	repairable              // it accepts only what Timestamp returns
	signedIn                // it refuses both
)

func TestTSAsAsDeployed(t *testing.T) {
	restricted := root.Intermediate("stamping", usages(x509.ExtKeyUsageTimeStamping)).Timestamper("tsa")
	unrestricted := root.Intermediate("any", usages(x509.ExtKeyUsageAny)).Timestamper("tsa")
	oddExtension := responder.WithExtension(pkix.Extension{Id: []int{2, 999}, Critical: true, Value: asn1.NullBytes})
	now := time.Now().UTC().Format("20060102150405")

	for name, c := range map[string]struct {
		signer  *pki.Entity
		options options
		quirk   quirk
		warning string
	}{
		"plain":                  {signer, nil, harmless, ""},
		"RSA":                    {rsaSigner, nil, harmless, ""},
		"RSA named with a hash":  {rsaSigner, options{timestamper.SignatureAlgorithm(oidSHA256WithRSA)}, harmless, ""},
		"RSA-PSS":                {rsaSigner, options{timestamper.PSS(48), timestamper.Digest(crypto.SHA384)}, harmless, ""},
		"P-521 and SHA-512":      {ca.Timestamper("tsa", pki.WithKey(pki.SharedKey(pki.P521))), options{timestamper.Digest(crypto.SHA512), timestamper.ESSHash(crypto.SHA512)}, harmless, ""},
		"fractional time":        {signer, options{timestamper.TimeText(now + ".123456Z")}, harmless, ""},
		"signing time":           {signer, options{timestamper.SigningTime(time.Now())}, harmless, ""},
		"extension":              {signer, options{timestamper.Extension(false)}, harmless, ""},
		"timestamp-response":     {signer, options{timestamper.ContentType("application/timestamp-response")}, harmless, ""},
		"labelled as HTML":       {signer, options{timestamper.ContentType("text/html; charset=utf-8")}, harmless, ""},
		"both ESSCertIDs":        {signer, options{timestamper.BothESSCertIDs()}, harmless, ""},
		"root left out":          {signer, options{timestamper.WithoutRoot()}, harmless, ""},
		"CA for time-stamping":   {restricted, nil, harmless, ""},
		"CA for any usage":       {unrestricted, nil, harmless, ""},
		"padded lengths":         {signer, options{timestamper.PaddedLengths()}, harmless, ""},
		"attributes sent askew":  {signer, options{timestamper.SendUnsorted()}, harmless, ""},
		"indefinite lengths":     {signer, options{timestamper.IndefiniteLengths()}, repairable, ""},
		"attribute certificate":  {signer, options{timestamper.AttributeCertificate()}, repairable, ""},
		"unreadable certificate": {signer, options{timestamper.UnreadableCertificate()}, repairable, ""},
		"embedded CRL":           {signer, options{timestamper.EmbeddedCRL()}, repairable, ""},
		"key identifier":         {signer, options{timestamper.SubjectKeyID()}, repairable, ""},
		"ECDSA named by its key": {signer, options{timestamper.SignatureAlgorithm([]int{1, 2, 840, 10045, 2, 1})}, repairable, ""},
		"all at once": {signer, options{
			timestamper.IndefiniteLengths(), timestamper.AttributeCertificate(), timestamper.EmbeddedCRL(),
			timestamper.SubjectKeyID(), timestamper.WithoutRoot(), timestamper.ContentType("application/octet-stream"),
		}, repairable, ""},
		"older ESSCertID":            {signer, options{timestamper.OlderESSCertID()}, signedIn, "older ESSCertID"},
		"fraction that ends in zero": {signer, options{timestamper.TimeText(now + ".120Z")}, signedIn, ".120Z"},
		"BER content":                {signer, options{timestamper.BERContent()}, signedIn, "indefinite length"},
		"attributes signed askew":    {signer, options{timestamper.SignUnsorted()}, signedIn, "verification"},
		"RSA-PSS with a short salt":  {rsaSigner, options{timestamper.PSS(20)}, signedIn, "verification"},
		"critical in a certificate":  {root.Intermediate("odd", oddExtension).Timestamper("tsa"), nil, signedIn, "critical extension"},
	} {
		t.Run(name, func(t *testing.T) {
			asSent := timestamper.Token(c.signer, signature, c.options...)
			stamp, err := tsa.Verify(t.Context(), asSent, signature, trusting(root), nil)
			require.NoError(t, err)
			require.Equal(t, c.signer.Chain(), stamp.Chain)
			if err := notationVerdict(t, asSent, root.Cert); c.quirk == harmless {
				require.NoError(t, err)
				require.Empty(t, stamp.Warnings)
			} else {
				require.Error(t, err)
			}

			token, stamp, err := timestamp(t, start(t, c.signer, c.options...).URL, trusting(root), tsa.Options{})
			require.NoError(t, err)
			if err := notationVerdict(t, token, root.Cert); c.quirk == signedIn {
				require.Error(t, err)
				require.Len(t, stamp.Warnings, 1)
				require.Contains(t, stamp.Warnings[0], c.warning)
			} else {
				require.NoError(t, err)
				require.Empty(t, stamp.Warnings)
			}
			again, err := tsa.Verify(t.Context(), token, signature, trusting(root), nil)
			require.NoError(t, err)
			require.Equal(t, stamp.Time, again.Time)
		})
	}
}

func TestVerifyWarnsOfWhatNotationCannotRead(t *testing.T) {
	for warning, option := range map[string]timestamper.Option{
		"older ESSCertID":   timestamper.OlderESSCertID(),
		"indefinite length": timestamper.IndefiniteLengths(),
		"X.509":             timestamper.UnreadableCertificate(),
	} {
		stamp, err := verify(t, signer, trusting(root), option)
		require.NoError(t, err)
		require.Len(t, stamp.Warnings, 1)
		require.Contains(t, stamp.Warnings[0], warning)
	}
}
