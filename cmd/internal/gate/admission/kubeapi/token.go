package kubeapi

import (
	"net/http"
	"strings"

	"github.com/signet-oci/signet/internal/base/files"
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
	req = req.Clone(req.Context())
	req.Header.Set("Authorization", "Bearer "+strings.TrimSpace(string(token)))
	return t.next.RoundTrip(req)
}
