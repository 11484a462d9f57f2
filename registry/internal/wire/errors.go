package wire

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/internal/base/retryafter"
)

const maxErrorBytes = 16 << 10

// Status is a registry's answer to a request that it did not carry out.
type Status struct {
	Code int
	// QuotaSpent is set for a 429 that will last for hours.
	QuotaSpent bool
	// Diverted is set if the answer is that of some page to which the registry redirected.
	Diverted bool
	problems errcode.Errors
	wantsTLS bool
	// fromRegistry is set unless the answer came from another origin, and demand only then.
	fromRegistry bool
	demand       demand
	// movedToTLS is set for a challenge that came after a redirect from plain HTTP to the same host's HTTPS.
	movedToTLS bool
	// blamesLogin is set if the answer says that the login, and not what it was used for, is at fault.
	blamesLogin bool
}

// StatusOf finds the registry's answer in err. Its Code is 0 if there was
// none, as when the request for a token failed.
func StatusOf(err error) Status {
	status, _ := errors.AsType[Status](err)
	return status
}

// Error is the code, with the first problem that the registry gave.
func (s Status) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("%d %s", s.Code, http.StatusText(s.Code)))
	if len(s.problems) > 0 {
		text += fmt.Sprintf(" (%.300s)", strings.Join(strings.Fields(s.problems[0].Error()), " "))
	}
	return text
}

// Has reports whether the registry gave one of these error codes.
func (s Status) Has(codes ...string) bool {
	return slices.ContainsFunc(s.problems, func(e errcode.Error) bool { return slices.Contains(codes, e.Code) })
}

// Unrouted reports a 404 that is not a registry's own, and so says nothing of one repository.
func (s Status) Unrouted() bool { return s.Code == http.StatusNotFound && len(s.problems) == 0 }

// Denied reports whether other credentials might have been let through.
func (s Status) Denied() bool {
	return s.Code == http.StatusUnauthorized || s.Code == http.StatusForbidden || s.Code == http.StatusProxyAuthRequired
}

func (s Status) deniesLogin() bool {
	return s.fromRegistry && (s.Code == http.StatusUnauthorized || s.Code == http.StatusForbidden)
}

// Final reports whether the same request would get the same answer again.
func (s Status) Final() bool { return s.Code != 0 && s.tries() == 1 }

// Declined reports whether the registry will not do this for anybody.
func (s Status) Declined() bool { return s.Final() && !s.Denied() && s.Code >= http.StatusBadRequest }

func (s Status) tries() int {
	switch {
	case s.Code == http.StatusTooManyRequests:
		return triesThrottled
	case s.Code == http.StatusNotImplemented:
		return 1
	case s.Code == http.StatusRequestTimeout, s.Code >= http.StatusInternalServerError:
		return triesServer
	default:
		return 1
	}
}

// transient makes a cause that is tried again as often as the status deserves.
func (s Status) transient(err error, after time.Duration, progressing bool) *transient {
	cause := &transient{error: err, tries: s.tries(), after: after, throttled: s.Code == http.StatusTooManyRequests}
	if cause.throttled && progressing {
		cause.tries = triesWhileProgressing
	}
	return cause
}

func readStatus(resp *http.Response, body []byte) Status {
	var reply struct {
		Errors errcode.Errors `json:"errors"`
	}
	_ = json.Unmarshal(body, &reply) // the status alone will do
	status := Status{Code: resp.StatusCode, problems: reply.Errors}
	switch status.Code {
	case http.StatusBadRequest:
		status.wantsTLS = resp.Request.URL.Scheme == "http" && bytes.Contains(body, []byte("HTTPS"))
		status.blamesLogin = bytes.Contains(body, []byte(`"invalid_grant"`)) // OAuth's word for it
	case http.StatusForbidden:
		status.blamesLogin = bytes.Contains(body, []byte("token has expired")) // ECR's
	}
	return status
}

func statusError(req Request, scheme string, resp *http.Response, turn *turn) error {
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxErrorBytes))
	status := readStatus(resp, body)
	status.fromRegistry = sameHost(resp.Request.URL, scheme, req.Registry)
	if status.Code == http.StatusUnauthorized {
		status.movedToTLS = scheme == "http" && sameHost(resp.Request.URL, "https", req.Registry)
		if status.fromRegistry {
			status.demand = readDemand(resp.Header)
		}
	}
	status.QuotaSpent = spendsQuota(resp, body)
	status.Diverted = isDiverted(req, resp)
	cause := fmt.Errorf("%s: %w", req, status)
	if err := adviseOnHabit(status, cause); err != nil {
		return err // it is not tried again, and says nothing of the pace
	}
	progressing := turn.note(resp)
	return advise(req, status, status.transient(cause, retryafter.Delay(resp.Header), progressing))
}

func advise(req Request, status Status, cause *transient) error {
	switch {
	case status.Denied():
		return denied(req, cause)
	case status.Code == http.StatusTooManyRequests:
		err := fault.Unavailablef("the registry is throttling requests: %w", cause).
			WithRemedy(remedy.SlowDown)
		if cause.after > 0 {
			return err.WithDetail("it asks for a pause of %s", cause.after.Round(time.Second))
		}
		return err
	default:
		return fault.Unavailablef("the registry turned down %w", cause)
	}
}

func denied(req Request, cause error) error {
	loginHost := strings.TrimPrefix(req.Registry, "registry-1.")
	return fault.Unavailablef("%w: %w", fault.ErrDenied, cause).
		WithRemedy(remedy.LogIn{Registry: loginHost})
}

// explain classifies a failure that brought no status from the registry.
func explain(ctx context.Context, req Request, err error) error {
	switch cause := context.Cause(ctx); {
	case errors.Is(cause, errStalled):
		stalled := fmt.Errorf("%s timed out: the connection has %w", req, cause)
		return fault.Unavailablef("%w", &transient{error: stalled, tries: triesStalled})
	case errors.Is(cause, context.DeadlineExceeded):
		return fault.Unavailablef("%s timed out: %w", req, fault.RegistryDown(cause))
	case cause != nil:
		return fault.Unavailablef("%s was stopped: %w", req, cause)
	}
	if fromSource, ok := errors.AsType[exhausted](err); ok {
		return fromSource
	}
	if classified, ok := errors.AsType[*fault.Error](err); ok {
		return classified
	}
	if errors.Is(err, auth.ErrBasicCredentialNotFound) {
		return denied(req, fmt.Errorf("%s asks for a password, and there is none (401 Unauthorized)", req.Registry))
	}
	return networkError(req, err)
}

func networkError(req Request, err error) error {
	// net/http and oras-go each put the whole address, query and all, before the cause.
	for errors.Unwrap(err) != nil && (strings.HasPrefix(err.Error(), req.Method+` "`) || isA[*url.Error](err)) {
		err = errors.Unwrap(err)
	}
	dns, isDNS := errors.AsType[*net.DNSError](err)
	switch {
	case isA[*tls.CertificateVerificationError](err):
		return fault.Unavailablef("cannot trust the TLS certificate for %s: %w", req, err).
			WithRemedy(remedy.TrustRegistryCA)
	case remedy.HasNegativeSerial(err):
		return fault.Unavailablef("cannot read the TLS certificate for %s: %w", req, err).
			WithRemedy(remedy.AllowNegativeSerial)
	case speaksOtherScheme(err):
		return fault.Unavailablef("%s does not speak TLS: %w", req.Registry, err).
			WithRemedy(remedy.AllowPlainHTTP)
	case isDNS && dns.IsNotFound:
		return fault.Unavailablef("cannot reach the registry: %s: %w", req, fault.RegistryDown(err)).
			WithHint("check the registry's name")
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return fault.Unavailablef("the reply to %s was cut off: %w", req, &transient{error: err, tries: triesNetwork})
	default:
		return fault.Unavailablef("cannot reach the registry: %s: %w", req, &transient{error: err, tries: triesNetwork})
	}
}

func speaksOtherScheme(err error) bool {
	return errors.Is(err, http.ErrSchemeMismatch) || isA[tls.RecordHeaderError](err) || StatusOf(err).wantsTLS
}

func isA[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
