package tsa_test

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/timestamper"
	"github.com/signet-oci/signet/tsa"
)

func TestVerifyAndInspect(t *testing.T) {
	at := time.Now().Add(-time.Hour).Truncate(time.Second).Add(1500 * time.Microsecond).UTC()
	token := timestamper.Token(signer, signature, timestamper.At(at), timestamper.Accuracy(2*time.Second))

	stamp, err := tsa.Verify(t.Context(), token, signature, trusting(root), nil)
	require.NoError(t, err)
	require.Equal(t, tsa.Stamp{Time: at, Accuracy: 2 * time.Second, Chain: signer.Chain()}, stamp)
	require.Equal(t, at.Add(-2*time.Second), stamp.Earliest())
	require.Equal(t, at.Add(2*time.Second), stamp.Latest())

	claim, err := tsa.Inspect(token)
	require.NoError(t, err)
	require.Equal(t, tsa.Claim{Time: at, Accuracy: 2 * time.Second, Certificates: signer.Chain()}, claim)
}

func TestAccuracy(t *testing.T) {
	for name, c := range map[string]struct {
		options options
		want    time.Duration
	}{
		"none":                    {nil, 0},
		"every field":             {options{timestamper.AccuracyFields(1, 2, 3)}, 1002003 * time.Microsecond},
		"microseconds alone":      {options{timestamper.AccuracyFields(0, 0, 7)}, 7 * time.Microsecond},
		"baseline policy":         {options{timestamper.BaselinePolicy()}, time.Second},
		"baseline policy, empty":  {options{timestamper.BaselinePolicy(), timestamper.Accuracy(0)}, time.Second},
		"baseline policy, stated": {options{timestamper.BaselinePolicy(), timestamper.Accuracy(time.Millisecond)}, time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			stamp, err := verify(t, signer, trusting(root), c.options...)
			require.NoError(t, err)
			require.Equal(t, c.want, stamp.Accuracy)
		})
	}
}

func TestTimeForms(t *testing.T) {
	second := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for text, fraction := range map[string]time.Duration{
		"20260102030405Z":             0,
		"20260102030405.000Z":         0,
		"20260102030405.120Z":         120 * time.Millisecond,
		"20260102030405,5Z":           500 * time.Millisecond,
		"20260102030405.12345678912Z": 123456789,
		"20260102040405+0100":         0,
	} {
		claim, err := tsa.Inspect(timestamper.Token(signer, signature, timestamper.TimeText(text)))
		require.NoError(t, err, text)
		require.Equal(t, second.Add(fraction), claim.Time, text)
	}
}

func TestVerifyRefusesBadTokens(t *testing.T) {
	without, with := timestamper.WithoutAttribute, timestamper.Attribute
	data := must(asn1.Marshal(oidData))
	other := ca.Timestamper("other")
	twin := ca.Timestamper("tsa", pki.WithKey(signer.Key)) // the same name and key in another certificate
	sameSerial := root.Timestamper("tsa", pki.Edit(func(c *x509.Certificate) { c.SerialNumber = signer.Cert.SerialNumber }))
	otherV1 := must(asn1.Marshal(struct{ IDs []struct{ Hash []byte } }{[]struct{ Hash []byte }{{make([]byte, 20)}}}))

	for name, c := range map[string]struct {
		options options
		cause   string
	}{
		"another signature":     {options{timestamper.Imprint(crypto.SHA256, []byte("other"))}, "for another signature"},
		"SHA-1 imprint":         {options{timestamper.ImprintHash(crypto.SHA1)}, "imprint uses SHA-1"},
		"SHA-1 digest":          {options{timestamper.Digest(crypto.SHA1)}, "digest uses SHA-1"},
		"SHA-1 ESSCertIDv2":     {options{timestamper.ESSHash(crypto.SHA1)}, "signing-certificate-v2 attribute uses SHA-1"},
		"RSA label, ECDSA key":  {options{timestamper.SignatureAlgorithm(oidSHA256WithRSA)}, "not allowed for the TSA's key"},
		"bad signature":         {options{timestamper.BadSignature()}, "signature does not verify"},
		"altered time":          {options{timestamper.AlteredTime()}, "altered after the TSA signed it"},
		"no digest":             {options{without(oidMessageDigest)}, "no message-digest attribute"},
		"no content type":       {options{without(oidContentType)}, "no content-type attribute"},
		"signed as other data":  {options{without(oidContentType), with(oidContentType, data)}, "not a timestamp"},
		"repeated attribute":    {options{with(oidContentType, data)}, "repeats its content-type"},
		"two values":            {options{without(oidContentType), with(oidContentType, data, data)}, "not one well-formed value"},
		"bad signing time":      {options{with(oidSigningTime, data)}, "signing-time attribute is not"},
		"late signing time":     {options{timestamper.SigningTime(time.Now().AddDate(2, 0, 0))}, "expired"},
		"early signing time":    {options{timestamper.SigningTime(time.Now().AddDate(-2, 0, 0))}, "not valid until"},
		"no ESSCertID":          {options{without(oidESSv2)}, "no signing-certificate-v2 attribute"},
		"empty ESSCertID list":  {options{without(oidESSv2), with(oidESSv2, []byte{0x30, 2, 0x30, 0})}, "names no certificate"},
		"swapped certificate":   {options{sending(twin, ca)}, "lacks the TSA certificate"},
		"swapped, older ID":     {options{sending(twin, ca), timestamper.OlderESSCertID()}, "lacks the TSA certificate"},
		"IDs that disagree":     {options{with(oidESSv1, otherV1)}, "its signing-certificate attribute names"},
		"bound to another key":  {options{timestamper.BoundTo(other.Cert), sending(signer, other, ca)}, "signature does not verify"},
		"another serial number": {options{timestamper.IssuerSerialOf(other.Cert)}, "another issuer or serial number"},
		"another issuer":        {options{timestamper.IssuerSerialOf(sameSerial.Cert)}, "another issuer or serial number"},
		"no certificates":       {options{sending()}, "lacks the TSA certificate"},
		"too many certificates": {options{sending(slices.Repeat([]*pki.Entity{signer, ca}, 17)...)}, "more than 32 certificates"},
		"no signer":             {options{timestamper.Signers(0)}, "0 signatures"},
		"two signers":           {options{timestamper.Signers(2)}, "2 signatures"},
		"other content":         {options{timestamper.EncapsulatedType(oidData)}, "not TSTInfo"},
		"version 2":             {options{timestamper.Version(2)}, "version 2"},
		"critical extension":    {options{timestamper.Extension(true)}, "unknown critical extension"},
		"time without a zone":   {options{timestamper.TimeText("20260102030405")}, "not a GeneralizedTime"},
		"negative seconds":      {options{timestamper.AccuracyFields(-1, 0, 0)}, "out of range"},
		"negative millis":       {options{timestamper.AccuracyFields(1, -1, 0)}, "out of range"},
		"negative micros":       {options{timestamper.AccuracyFields(1, 0, -1)}, "out of range"},
		"seconds that wrap":     {options{timestamper.AccuracyFields(1<<55, 0, 0)}, "out of range"},
		"millis that overflow":  {options{timestamper.AccuracyFields(0, math.MaxInt64, 0)}, "out of range"},
		"a sum that overflows":  {options{timestamper.AccuracyFields(9e9, 9e12, 0)}, "out of range"},
	} {
		t.Run(name, func(t *testing.T) {
			stamp, err := verify(t, signer, trusting(root), c.options...)
			requireFault(t, err, fault.ErrRefused, c.cause)
			require.Zero(t, stamp)
		})
	}
}

func TestVerifyRefusesBadRSASignatures(t *testing.T) {
	for name, c := range map[string]struct {
		options options
		cause   string
	}{
		"PKCS #1":         {options{timestamper.BadSignature()}, "does not verify"},
		"PSS":             {options{timestamper.BadSignature(), timestamper.PSS(32)}, "does not verify"},
		"PSS mislabelled": {options{timestamper.PSS(32), timestamper.SignatureAlgorithm(oidSHA256WithRSA)}, "does not verify"},
		"SHA-1 label":     {options{timestamper.SignatureAlgorithm([]int{1, 2, 840, 113549, 1, 1, 5})}, "not allowed"},
		"ECDSA label":     {options{timestamper.SignatureAlgorithm([]int{1, 2, 840, 10045, 4, 3, 2})}, "not allowed"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := verify(t, rsaSigner, trusting(root), c.options...)
			requireFault(t, err, fault.ErrRefused, c.cause)
		})
	}
}

func TestMalformedTokens(t *testing.T) {
	good := timestamper.Token(signer, signature)
	contentType := must(asn1.Marshal(oidContentType))
	signedData := must(asn1.Marshal(asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}))
	for name, c := range map[string]struct {
		token []byte
		cause string
	}{
		"empty":            {nil, "empty"},
		"cut off":          {good[:len(good)-1], "cut off"},
		"trailing data":    {append(slices.Clone(good), 0), "other data follows"},
		"a certificate":    {root.Cert.Raw, "ASN.1 structure"},
		"not signed data":  {bytes.Replace(good, signedData, must(asn1.Marshal(oidData)), 1), "not CMS signed data"},
		"a rejection":      {[]byte{0x30, 5, 0x30, 3, 2, 1, 2}, "rejected"},
		"huge":             {make([]byte, 1<<20+1), "larger than"},
		"deep":             {bytes.Repeat([]byte{0x30, 0x80}, 1<<19), "nested more than"},
		"length that lies": {[]byte{0x30, 0x89, 1, 0, 0, 0, 0, 0, 0, 0, 0}, "cut off"},
		"half a length":    {[]byte{0x30, 0x82, 1}, "cut off"},
		"not a TSTInfo":    {bytes.Replace(good, []byte{2, 1, 1, 6, 3}, []byte{4, 1, 1, 6, 3}, 1), "its TSTInfo"},
		"not an attribute": {bytes.Replace(good, contentType, append([]byte{4}, contentType[1:]...), 1), "a signed attribute"},
		"UTCTime":          {bytes.Replace(good, []byte("\x18\x0f20"), []byte("\x17\x0f20"), 1), "not a GeneralizedTime"},
		"no end marker":    {[]byte{0x30, 0x80, 2, 1, 0}, "cut off"},
		"endless integer":  {[]byte{2, 0x80, 0, 0}, "has no length"},
		"foreign chunk":    {[]byte{0x24, 3, 2, 1, 0}, "chunk of another type"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := tsa.Verify(t.Context(), c.token, signature, trusting(root), nil)
			requireFault(t, err, fault.ErrRefused, c.cause)
			_, err = tsa.Inspect(c.token)
			requireFault(t, err, fault.ErrRefused, c.cause)
		})
	}
}
