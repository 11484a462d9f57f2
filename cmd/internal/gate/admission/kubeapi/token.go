package kubeapi

import (
	"net/http"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/text"
)

const maxTokenSize = 64 << 10

// tokenTransport reads its file for each request, since the kubelet replaces the token before it expires.
type tokenTransport struct {
	file string
	next http.RoundTripper
}

func (t tokenTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	token, err := files.Read(t.file, maxTokenSize)
	if err != nil {
		return nil, err
	}
	token, err = text.Decode(token)
	if err != nil {
		return nil, fault.Invalidf("%s: %w", t.file, err)
	}
	req = req.Clone(req.Context())
	req.Header.Set("Authorization", "Bearer "+strings.TrimSpace(string(token)))
	return t.next.RoundTrip(req)
}
