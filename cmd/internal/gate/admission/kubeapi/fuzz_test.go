package kubeapi

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// onePage answers the first request with a body, and refuses any later one.
type onePage struct{ body *string }

func (p *onePage) RoundTrip(*http.Request) (*http.Response, error) {
	reply := &http.Response{StatusCode: http.StatusForbidden, Body: http.NoBody}
	if p.body != nil {
		reply = &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(*p.body))}
	}
	p.body = nil
	return reply, nil
}

// FuzzListAndWatch requires that a reply which is not whole never passes for a complete list, and is never quoted.
func FuzzListAndWatch(f *testing.F) {
	const object = `{"metadata": {"name": "a", "labels": {"b": "c"}}, "data": {"key": "b3BlbnNlc2FtZQ=="}}`
	f.Add(`{"kind": "SecretList", "metadata": {}, "items": [` + object + `]}`)
	f.Add(`{"kind": "SecretList", "metadata": {"continue": "next"}, "items": null}`)
	f.Add(`{"type": "ADDED", "object": ` + object + "}\n" + `{"type": "ERROR", "object": {"code": 410}}`)
	type secret struct {
		Metadata Metadata          `json:"metadata"`
		Data     map[string][]byte `json:"data"`
	}
	f.Fuzz(func(t *testing.T, body string) {
		client := func() *Client {
			inMemory := &http.Client{Transport: &onePage{body: &body}}
			return &Client{server: "https://api.invalid", http: inMemory, slots: make(chan struct{}, 1)}
		}
		query := Query{Resource: Secrets}
		listRequest, err := query.request()
		require.NoError(t, err)
		// List itself would pause before it asks again for a page that is cut short.
		_, err = exchange[page[secret]](t.Context(), client(), listRequest, maxPageSize)
		if err == nil {
			err = List(t.Context(), client(), query, func(secret) error { return nil })
		}
		if err == nil {
			require.True(t, json.Valid([]byte(body)))
			require.Contains(t, body, "{")
		} else {
			require.NotContains(t, err.Error(), "b3Blb")
		}
		if err := Watch(t.Context(), client(), query, func(Event[secret]) {}); err != nil {
			require.NotContains(t, err.Error(), "\n")
		}
	})
}
