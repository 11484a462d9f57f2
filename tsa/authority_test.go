package tsa_test

import (
	"context"
	"crypto"
	"errors"
	"io"
	"math/big"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/notaryproject/tspclient-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/timestamper"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// withSecrets puts the word "secret" in every part of a URL that can hold a credential.
func withSecrets(url string) string {
	return strings.Replace(url, "://", "://secret-user:secret-password@", 1) + "/tsr?key=secret#secret"
}

func TestRequest(t *testing.T) {
	requests := make(chan tspclient.Request, 1)
	behind := start(t, signer)
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		var request tspclient.Request
		assert.NoError(t, request.UnmarshalBinary(must(io.ReadAll(r.Body))))
		requests <- request
		http.Redirect(w, r, behind.URL, http.StatusTemporaryRedirect)
	})
	authority := must(tsa.New(url, trusting(root), tsa.Options{}))
	nonces := map[string]bool{}
	for _, hash := range []crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512} {
		token, _, err := authority.Timestamp(t.Context(), signature, hash)
		require.NoError(t, err)
		require.NoError(t, notationVerdict(t, token, root.Cert))
		request := <-requests
		require.True(t, request.CertReq)
		require.Len(t, request.MessageImprint.HashedMessage, hash.Size())
		nonces[request.Nonce.String()] = true
	}
	require.Len(t, nonces, 3)

	_, _, err := authority.Timestamp(t.Context(), signature, crypto.SHA1)
	requireFault(t, err, fault.ErrInvalid, "SHA-1")
	_, _, err = authority.Timestamp(t.Context(), []byte{}, crypto.SHA256)
	requireFault(t, err, fault.ErrInvalid, "empty")
	require.Empty(t, requests)
}

func TestNewRefusesBadSettings(t *testing.T) {
	for url, cause := range map[string]string{
		"":                                 "must start with http",
		"secret:secret@127.0.0.1":          "must start with http",
		"ftp://secret:secret@127.0.0.1":    "must start with http",
		"http://secret:secret@":            "no host",
		"http://secret:secret/x@127.0.0.1": "malformed",
		"http://secret:secret%zz@[::1]":    "malformed",
		"http://secret:123/x@127.0.0.1":    "@ after its host",
		"http://secret?x@127.0.0.1":        "@ after its host",
		"http://secret#x@127.0.0.1":        "@ after its host",
		"http://secret@127.0.0.1:70000":    "port",
	} {
		_, err := tsa.New(url, trusting(root), tsa.Options{})
		requireFault(t, err, fault.ErrInvalid, cause)
		require.NotContains(t, explanation(err), "secret")
	}
	url := withSecrets("http://127.0.0.1")
	_, err := tsa.New(url, nil, tsa.Options{})
	requireFault(t, err, fault.ErrInvalid, "no root certificate is given for the TSA at http://127.0.0.1/tsr")
	_, err = tsa.New(url, trusting(root), tsa.Options{Timeout: -time.Second})
	requireFault(t, err, fault.ErrInvalid, "negative")
}

func TestBadReplies(t *testing.T) {
	unavailable, refused := fault.ErrUnavailable, fault.ErrRefused
	for name, c := range map[string]struct {
		option   timestamper.Option
		kind     error
		cause    string
		requests int
	}{
		"throttled":         {timestamper.Fail(429, 9), unavailable, "429 Too Many Requests", 3},
		"down":              {timestamper.Fail(503, 9), unavailable, "503 Service Unavailable", 3},
		"not found":         {timestamper.Fail(404, 9), unavailable, "404 Not Found", 1},
		"wrong password":    {timestamper.BasicAuth("user", "password"), unavailable, "401 Unauthorized", 1},
		"web page":          {timestamper.Body([]byte("<!DOCTYPE html><title>Log in</title>")), unavailable, "an HTML page", 1},
		"text":              {timestamper.Body([]byte("quota exceeded")), unavailable, "with text", 1},
		"nothing":           {timestamper.Body(nil), unavailable, "with nothing", 1},
		"a certificate":     {timestamper.Body(root.Cert.Raw), unavailable, "not an RFC 3161 reply", 1},
		"huge":              {timestamper.Body(make([]byte, 2<<20)), unavailable, "larger than", 1},
		"granted, no token": {timestamper.Body([]byte{0x30, 5, 0x30, 3, 2, 1, 0}), unavailable, "malformed timestamp: it is empty", 1},
		"rejected":          {timestamper.Reject(14, "no clock"), unavailable, "time source is not available", 1},
		"replayed":          {timestamper.Nonce(big.NewInt(1)), refused, "another nonce", 1},
		"no nonce":          {timestamper.Nonce(nil), refused, "lacks the request's nonce", 1},
		"another message":   {timestamper.Imprint(crypto.SHA256, []byte("other")), refused, "another signature", 1},
		"another hash":      {timestamper.Imprint(crypto.SHA512, signature), refused, "another hash", 1},
		"bad signature":     {timestamper.BadSignature(), refused, "does not verify", 1},
		"no certificates":   {sending(), refused, "lacks the TSA certificate", 1},
		"expired":           {timestamper.At(yearsAgo(-2)), refused, "expired", 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := start(t, signer, c.option)
			token, _, err := timestamp(t, withSecrets(server.URL), trusting(root), tsa.Options{})
			requireFault(t, err, c.kind, c.cause)
			require.ErrorContains(t, err, server.URL+"/tsr")
			require.NotContains(t, explanation(err), "secret")
			require.Nil(t, token)
			require.Equal(t, c.requests, server.Requests())
		})
	}
}

func TestRejectionQuotesTheTSA(t *testing.T) {
	_, _, err := timestamp(t, start(t, signer, timestamper.Reject(0, "SHA-512\nonly")).URL, trusting(root), tsa.Options{})
	require.Equal(t, []string{`it says: "SHA-512\nonly"`}, fault.Details(err))
}

func TestWrongRootIsInvalid(t *testing.T) {
	_, _, err := timestamp(t, start(t, signer).URL, trusting(pki.Root("other")), tsa.Options{})
	requireFault(t, err, fault.ErrInvalid, x509chain.Subject(root.Cert))
	require.Contains(t, explanation(err), x509chain.Thumbprint(root.Cert))
}

func TestRecovers(t *testing.T) {
	for name, option := range map[string]timestamper.Option{
		"throttled once": timestamper.Fail(429, 1),
		"down twice":     timestamper.Fail(500, 2),
		"with a login":   timestamper.BasicAuth("secret-user", "secret-password"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, _, err := timestamp(t, withSecrets(start(t, signer, option).URL), trusting(root), tsa.Options{})
			require.NoError(t, err)
		})
	}
}

func TestNoRetryAfterTheTimeout(t *testing.T) {
	for _, header := range []string{"3600", time.Now().Add(time.Hour).UTC().Format(http.TimeFormat)} {
		var requests atomic.Int32
		url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
			requests.Add(1)
			w.Header().Set("Retry-After", header)
			w.WriteHeader(http.StatusTooManyRequests)
		})
		_, _, err := timestamp(t, url, trusting(root), tsa.Options{})
		requireFault(t, err, fault.ErrUnavailable, "429")
		require.EqualValues(t, 1, requests.Load())
	}
}

type brokenTransport struct{}

func (brokenTransport) RoundTrip(*http.Request) (*http.Response, error) {
	return nil, errors.New("no route")
}

func TestNoAnswer(t *testing.T) {
	halfBody := func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Length", "100")
		_, _ = w.Write([]byte{0x30})
		w.(http.Flusher).Flush()
	}
	stalledBody := func(w http.ResponseWriter, r *http.Request) {
		halfBody(w, r)
		<-r.Context().Done()
	}
	quick := tsa.Options{Timeout: 50 * time.Millisecond}
	for name, c := range map[string]struct {
		url   string
		opts  tsa.Options
		cause string
	}{
		"stalled":      {start(t, signer, timestamper.Stall()).URL, quick, "timed out after 50ms"},
		"stalled body": {serve(t, stalledBody), quick, "timed out after 50ms"},
		"cut off":      {serve(t, halfBody), tsa.Options{}, "unexpected EOF"},
		"hung up":      {serve(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }), tsa.Options{}, "no answer"},
		"unreachable":  {start(t, signer).URL, tsa.Options{Client: &http.Client{Transport: brokenTransport{}}}, "no route"},
	} {
		t.Run(name, func(t *testing.T) {
			_, _, err := timestamp(t, withSecrets(c.url), trusting(root), c.opts)
			requireFault(t, err, fault.ErrUnavailable, c.cause)
			require.NotContains(t, explanation(err), "secret")
		})
	}
}

func TestCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, err := must(tsa.New(start(t, signer).URL, trusting(root), tsa.Options{})).Timestamp(ctx, signature, crypto.SHA256)
	require.ErrorIs(t, err, fault.ErrUnavailable)
	require.ErrorIs(t, err, context.Canceled)
}
