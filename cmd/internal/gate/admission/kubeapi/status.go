package kubeapi

import (
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/base/text"
)

const (
	maxStatusSize  = 64 << 10
	maxMessageSize = 512
)

// What the API answered, for errors.Is.
var (
	ErrNotFound  = errors.New("it does not exist")
	ErrForbidden = errors.New("forbidden")
	// ErrConflict means that the object has changed since it was read.
	ErrConflict = errors.New("conflict")
	// ErrExpired means that a list or a watch must begin again.
	ErrExpired = errors.New("expired")

	// A reply is never quoted, since it may hold a secret.
	errMalformed = errors.New("the Kubernetes API gave a malformed reply")
)

// status is the API's account of a failure.
type status struct {
	Code     int      `json:"code"`
	Message  string   `json:"message"`
	Metadata listMeta `json:"metadata"`

	retryAfter string
}

func (s *status) Error() string {
	answer := fmt.Sprintf("the Kubernetes API answered %d %s", s.Code, http.StatusText(s.Code))
	if s.Message == "" {
		return answer
	}
	return answer + ": " + text.Printable(s.Message[:min(len(s.Message), maxMessageSize)])
}

func (s *status) Unwrap() error {
	switch s.Code {
	case http.StatusNotFound:
		return ErrNotFound
	case http.StatusForbidden:
		return ErrForbidden
	case http.StatusConflict:
		return ErrConflict
	case http.StatusGone:
		return ErrExpired
	}
	return nil
}

func readStatus(resp *http.Response, resource Resource) *status {
	var failure status
	_ = json.UnmarshalRead(io.LimitReader(resp.Body, maxStatusSize), &failure) // a proxy's reply has no Status
	failure.Code = resp.StatusCode
	failure.retryAfter = resp.Header.Get("Retry-After")
	mayQuoteSecret := resource == Secrets && failure.Code != http.StatusForbidden
	if mayQuoteSecret {
		failure.Message = ""
	}
	return &failure
}

func readFailure(err error) error {
	_, badSyntax := errors.AsType[*jsontext.SyntacticError](err)
	_, badType := errors.AsType[*json.SemanticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the Kubernetes API's reply is cut short: %w", io.ErrUnexpectedEOF)
	case badSyntax || badType:
		return errMalformed
	}
	return fmt.Errorf("cannot read the Kubernetes API's reply: %w", err)
}
