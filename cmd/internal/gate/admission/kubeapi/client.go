package kubeapi

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	maxRequests    = 32
	requestTimeout = time.Minute
	maxObjectSize  = 4 << 20
	fieldManager   = "signet-admission"
)

// PatchType is the format of a patch. One that has a resourceVersion fails with ErrConflict if that is out of date.
type PatchType string

const (
	// MergePatch replaces the members that it has, and removes those that it sets to null.
	MergePatch PatchType = "application/merge-patch+json"
	// StrategicMergePatch also merges the entries of a built-in kind's lists, by their names.
	StrategicMergePatch PatchType = "application/strategic-merge-patch+json"
	// Apply makes the object if there is none, and replaces what the last Apply set.
	Apply PatchType = "application/apply-patch+yaml"
)

// Client is safe for concurrent use.
type Client struct {
	server string
	http   *http.Client
	slots  chan struct{}
	// skew is how far the API server's clock is ahead.
	skew atomic.Int64
}

type request struct {
	method, path        string
	accept, contentType string
	resource            Resource
	parameters          url.Values
	body                []byte
}

// Get reads one object.
func Get[T any](ctx context.Context, c *Client, ref Ref) (T, error) {
	path, err := ref.path()
	if err != nil {
		return *new(T), err
	}
	return exchange[T](ctx, c, request{method: http.MethodGet, resource: ref.Resource, path: path}, maxObjectSize)
}

// Patch changes an object, and returns what it has become.
func Patch[T any](ctx context.Context, c *Client, ref Ref, kind PatchType, patch T) (T, error) {
	req, err := newWrite(http.MethodPatch, ref, string(kind), patch)
	if err != nil {
		return *new(T), err
	}
	if kind == Apply {
		req.parameters.Set("force", "true")
	}
	return exchange[T](ctx, c, req, maxObjectSize)
}

// GetOrCreate reads an object, which it first makes, empty, if there is none. Many may do so at once.
// Unlike a POST, this needs the right to create only an object of that name.
//
// last is the object's metadata when it was last read, if ever. A new object gets its labels and Helm's annotations,
// without which Helm would leave it behind at an uninstall, and then refuse to install.
func GetOrCreate[T any](ctx context.Context, c *Client, ref Ref, last Metadata) (T, error) {
	object, err := Get[T](ctx, c, ref)
	if !errors.Is(err, ErrNotFound) {
		return object, err
	}
	made := ref.Header()
	made.Metadata.Labels = last.Labels
	made.Metadata.Annotations = maps.Clone(last.Annotations)
	maps.DeleteFunc(made.Metadata.Annotations, func(key, _ string) bool {
		return !strings.HasPrefix(key, "meta.helm.sh/")
	})
	if _, err := Patch(ctx, c, ref, Apply, made); err != nil {
		return object, err
	}
	return Get[T](ctx, c, ref)
}

// Delete removes an object, if there is one.
func (c *Client) Delete(ctx context.Context, ref Ref) error {
	path, err := ref.path()
	if err != nil {
		return err
	}
	req := request{method: http.MethodDelete, resource: ref.Resource, path: path}
	_, err = exchange[struct{}](ctx, c, req, maxObjectSize)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

func newWrite[T any](method string, ref Ref, contentType string, object T) (request, error) {
	path, err := ref.path()
	if err != nil {
		return request{}, err
	}
	body, err := json.Marshal(object, jsontext.AllowInvalidUTF8(true))
	return request{
		method:      method,
		resource:    ref.Resource,
		path:        path,
		parameters:  url.Values{"fieldManager": {fieldManager}},
		contentType: contentType,
		body:        body,
	}, err
}

// exchange decodes the reply as it arrives, so that the fields which T lacks take no memory.
func exchange[T any](ctx context.Context, c *Client, req request, limit int64) (T, error) {
	var reply T
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	select {
	case c.slots <- struct{}{}:
		defer func() { <-c.slots }()
	case <-ctx.Done():
		return reply, fmt.Errorf("the Kubernetes API is busy: %w", ctx.Err())
	}
	body, err := c.open(ctx, req)
	if err != nil {
		return reply, err
	}
	defer body.Close()
	if err := json.UnmarshalRead(io.LimitReader(body, limit), &reply, lenient()); err != nil {
		return *new(T), readFailure(err)
	}
	return reply, nil
}

// lenient spares the checks that the API server has made already.
func lenient() json.Options {
	return json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// open returns the body of a successful reply.
func (c *Client) open(ctx context.Context, req request) (io.ReadCloser, error) {
	resp, err := c.send(ctx, req)
	if err == nil && resp.StatusCode == http.StatusUnauthorized {
		// That made a kubeconfig's exec login renew itself.
		resp.Body.Close()
		resp, err = c.send(ctx, req)
	}
	if err != nil {
		return nil, err
	}
	if resp.StatusCode/100 == 2 {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	return nil, readStatus(resp, req.resource)
}

func (c *Client) send(ctx context.Context, req request) (*http.Response, error) {
	address := c.server + req.path
	if len(req.parameters) > 0 {
		address += "?" + req.parameters.Encode()
	}
	outgoing, err := http.NewRequestWithContext(ctx, req.method, address, bytes.NewReader(req.body))
	if err != nil {
		return nil, err
	}
	outgoing.Header.Set("Accept", cmp.Or(req.accept, "application/json"))
	if req.contentType != "" {
		outgoing.Header.Set("Content-Type", req.contentType)
	}
	resp, err := c.http.Do(outgoing)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the Kubernetes API: %w", errors.Unwrap(err))
	}
	c.noteClock(resp)
	return resp, nil
}
