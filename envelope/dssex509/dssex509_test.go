package dssex509_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/envelope/dsse"
	"github.com/signet-oci/signet/envelope/dssex509"
)

const signatureType, statementType = "application/vnd.signet.signature.v1+json", "application/vnd.in-toto+json"

func TestDecodeRefusesMalformedEnvelopes(t *testing.T) {
	withKind := func(kind string) dsse.Signature {
		return dsse.Signature{Sig: []byte("s"), Extension: &dsse.Extension{Kind: kind, Ext: []byte("{}")}}
	}
	good := withKind("io.github.signet-oci.x509.v1")
	one := []dsse.Signature{good}
	for want, c := range map[string]struct {
		encoding             envelope.Encoding
		payloadType, payload string
		signatures           []dsse.Signature
	}{
		"2 signatures, not one":        {dssex509.Encoding{}, signatureType, "{}", []dsse.Signature{good, good}},
		"carries no certificate chain": {dssex509.Encoding{}, signatureType, "{}", []dsse.Signature{withKind("other")}},
		"not " + signatureType:         {dssex509.Encoding{}, statementType, "{}", one},
		"not " + statementType:         {dssex509.Attestation{}, signatureType, "{}", one},
		`unknown JSON key "more"`:      {dssex509.Encoding{}, signatureType, `{"header":{},"more":1}`, one},
		"names an algorithm":           {dssex509.Encoding{}, signatureType, `{"header":{"alg":"ES256"}}`, one},
		"not that of an in-toto":       {dssex509.Attestation{}, statementType, `{"_type":"link"}`, one},
	} {
		data, err := (&dsse.Envelope{PayloadType: c.payloadType, Payload: []byte(c.payload), Signatures: c.signatures}).Marshal()
		require.NoError(t, err)
		parts, err := c.encoding.Decode(data)
		if err == nil {
			_, err = parts.Open()
		}
		require.ErrorContains(t, err, want)
	}
}
