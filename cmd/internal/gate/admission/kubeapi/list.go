package kubeapi

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	pageSize    = 500
	maxPageSize = pageSize * maxObjectSize
	// A page is asked for this often while the API is busy or restarting.
	maxAttempts   = 5
	firstPause    = 100 * time.Millisecond
	longestPause  = 30 * time.Second
	watchDuration = 10 * time.Minute
)

type listMeta struct {
	Continue string `json:"continue"`
}

type page[T any] struct {
	Kind     string   `json:"kind"`
	Metadata listMeta `json:"metadata"`
	Items    []T      `json:"items"`
}

// List calls each for every object, and holds one page in memory at a time. If the list outlasts its snapshot, it
// goes on from the same name in a newer one where the API offers that, and otherwise fails with ErrExpired.
func List[T any](ctx context.Context, c *Client, query Query, each func(T) error) error {
	req, err := query.request()
	if err != nil {
		return err
	}
	if query.MetadataOnly {
		req.accept = "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1,application/json"
	}
	req.parameters.Set("limit", strconv.Itoa(pageSize))
	for {
		found, err := readPage[T](ctx, c, req)
		if err != nil {
			return err
		}
		if found.Kind == "" {
			return errMalformed // or else any JSON object would pass for an empty cluster
		}
		for _, item := range found.Items {
			if err := each(item); err != nil {
				return err
			}
		}
		if found.Metadata.Continue == "" {
			return nil
		}
		req.parameters.Set("continue", found.Metadata.Continue)
	}
}

func readPage[T any](ctx context.Context, c *Client, req request) (page[T], error) {
	for attempt := 1; ; attempt++ {
		found, err := exchange[page[T]](ctx, c, req, maxPageSize)
		if err == nil || attempt == maxAttempts {
			return found, err
		}
		pause := firstPause << (attempt - 1)
		failure, answered := errors.AsType[*status](err)
		switch {
		case errors.Is(err, errMalformed):
			return found, err
		case !answered:
		case failure.Code == http.StatusGone && failure.Metadata.Continue != "":
			req.parameters.Set("continue", failure.Metadata.Continue)
		case failure.Code == http.StatusTooManyRequests || failure.Code >= http.StatusInternalServerError:
			seconds, _ := strconv.ParseUint(failure.retryAfter, 10, 16)
			pause = min(max(pause, time.Duration(seconds)*time.Second), longestPause)
		default:
			return found, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return found, err
		}
	}
}

// Event is a change to an object. Its Type is ADDED, MODIFIED or DELETED.
type Event[T any] struct {
	Type   string
	Object T
}

// Watch calls each with ADDED for every object that exists, and then for every change. It returns
// nil when the API ends the watch, as it does after some minutes; changes from then on are missed.
func Watch[T any](ctx context.Context, c *Client, query Query, each func(Event[T])) error {
	req, err := query.request()
	if err != nil {
		return err
	}
	req.parameters.Set("watch", "true")
	req.parameters.Set("timeoutSeconds", strconv.Itoa(int(watchDuration.Seconds())))
	ctx, cancel := context.WithTimeout(ctx, watchDuration+requestTimeout)
	defer cancel()
	body, err := c.open(ctx, req)
	if err != nil {
		return err
	}
	defer body.Close()
	stream := jsontext.NewDecoder(body, lenient())
	for {
		event, err := readEvent[T](stream)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		each(event)
	}
}

func readEvent[T any](stream *jsontext.Decoder) (Event[T], error) {
	var raw struct {
		Type   string         `json:"type"`
		Object jsontext.Value `json:"object"`
	}
	if err := json.UnmarshalDecode(stream, &raw); err != nil {
		return Event[T]{}, readFailure(err)
	}
	event := Event[T]{Type: raw.Type}
	if raw.Type == "ERROR" {
		var failure status
		if err := json.Unmarshal(raw.Object, &failure, lenient()); err != nil {
			return event, errMalformed
		}
		return event, &failure
	}
	if err := json.Unmarshal(raw.Object, &event.Object, lenient()); err != nil {
		return event, errMalformed
	}
	return event, nil
}
