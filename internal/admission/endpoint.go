package admission

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/signet-oci/signet/internal/files"
)

const (
	// An update carries its object twice, and the API server takes none above 3 MiB.
	maxBodySize = 8 << 20
	// Larger bodies take turns, so that their memory is bounded.
	smallBodySize  = 128 << 10
	maxLargeBodies = 8
	maxRequests    = 4096

	// Kubernetes' default and longest time-outs for a webhook.
	defaultTimeout = 10 * time.Second
	maxTimeout     = 30 * time.Second
	// The API server rounds what it tells up to a whole second.
	timeoutMargin = 1250 * time.Millisecond
)

// decider reads a request, and returns the work that answers it. The work must not keep the body.
type decider func(body []byte) (answerer, error)

// answerer gives the reply, and fills in the record.
type answerer func(context.Context, *record) ([]byte, error)

// rejection is a request that gets no decision. The caller's failure policy applies.
type rejection struct {
	error
	status int
}

func (s *server) endpoint(name string, decide decider) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		rec := &record{endpoint: name, start: time.Now()}
		ctx, cancel := context.WithTimeout(req.Context(), timeAllowed(req.URL.Query().Get("timeout")))
		defer cancel()
		reply, err := s.answer(ctx, req, decide, rec)
		if err != nil {
			rec.decision, rec.reason = decisionRejected, explain(err)
		}
		s.report(ctx, rec)
		if err != nil {
			rejected, _ := errors.AsType[rejection](err)
			http.Error(w, rec.reason, max(rejected.status, http.StatusBadRequest))
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(reply) // a caller that has left needs no answer
	})
}

func (s *server) answer(ctx context.Context, req *http.Request, decide decider, rec *record) ([]byte, error) {
	// The handshake only asks for a certificate, since probes and scrapers have none.
	if s.opts.clientCA != "" && len(req.TLS.VerifiedChains) == 0 {
		return nil, rejection{errors.New("a client certificate is required"), http.StatusUnauthorized}
	}
	select {
	case s.requests <- struct{}{}:
		defer func() { <-s.requests }()
	default:
		return nil, rejection{fmt.Errorf("too many requests are in flight: the limit is %d", maxRequests), http.StatusServiceUnavailable}
	}
	work, err := s.read(ctx, req, decide)
	if err != nil {
		return nil, err
	}
	return work(ctx, rec)
}

func (s *server) read(ctx context.Context, req *http.Request, decide decider) (answerer, error) {
	tooLarge := rejection{fmt.Errorf("the request is %w of %d bytes", files.ErrTooLarge, maxBodySize), http.StatusRequestEntityTooLarge}
	if req.ContentLength > maxBodySize {
		return nil, tooLarge
	}
	body := bytes.NewBuffer(make([]byte, 0, min(req.ContentLength, smallBodySize)+bytes.MinRead))
	_, err := body.ReadFrom(io.LimitReader(req.Body, smallBodySize+1))
	if err == nil && body.Len() > smallBodySize {
		select {
		case s.largeBodies <- struct{}{}:
			defer func() { <-s.largeBodies }()
		case <-ctx.Done():
			return nil, rejection{errors.New("too many large requests are in flight"), http.StatusServiceUnavailable}
		}
		_, err = body.ReadFrom(io.LimitReader(req.Body, int64(maxBodySize+1-body.Len())))
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read the request: %w", err)
	case body.Len() > maxBodySize:
		return nil, tooLarge
	}
	return decide(body.Bytes())
}

// timeAllowed leaves a margin in the caller's time-out for the answer to arrive.
func timeAllowed(written string) time.Duration {
	timeout, err := time.ParseDuration(written)
	if err != nil || timeout <= 0 {
		timeout = defaultTimeout
	}
	timeout = min(timeout, maxTimeout)
	return timeout - min(timeout/4, timeoutMargin)
}
