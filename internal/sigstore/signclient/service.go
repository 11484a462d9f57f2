package signclient

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/retryafter"
	"github.com/signet-oci/signet/internal/base/version"
)

const (
	// callTimeout bounds the wait for one answer, retries included. Rekor v2 answers after its next checkpoint.
	callTimeout   = 60 * time.Second
	maxRetries    = 3
	firstBackoff  = 200 * time.Millisecond
	maxAnswerSize = 1 << 20

	tryLaterHint = "try again later"
)

// role is what messages call a service.
type role string

const (
	fulcio             role = "Fulcio"
	rekor              role = "Rekor"
	timestampAuthority role = "the TSA"
	gitHubTokens       role = "GitHub's token service"
)

type service struct {
	role    role
	url     *url.URL
	version uint32
}

// address is the URL without the parts that may be secret.
func (s service) address() string {
	return (&url.URL{Scheme: s.url.Scheme, Host: s.url.Host, Path: s.url.Path}).String()
}

func (s service) String() string { return fmt.Sprintf("%s at %s", s.role, s.address()) }

func (s service) isLoopback() bool {
	host := s.url.Hostname()
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

// call is the transport that one of sigstore-go's clients is given for one question. It adds what those lack: a
// context, Retry-After, and errors of a kind. It follows no redirect, which could take a token elsewhere.
type call struct {
	ctx     context.Context
	service service
	logger  *slog.Logger
	// failure is why the last request failed, which a client may reword or drop.
	failure error
}

// ask runs a client over a new call, and gives its error a kind.
func (s service) ask(ctx context.Context, logger *slog.Logger, client func(*call) error) (err error) {
	timedOut := fmt.Errorf("timed out after %s: %w", callTimeout, context.DeadlineExceeded)
	ctx, cancel := context.WithTimeoutCause(ctx, callTimeout, timedOut)
	defer cancel()
	// sigstore-go takes the members of an answer for granted.
	defer func() {
		if recover() != nil {
			err = s.errUnusable(errors.New("it is incomplete"))
		}
	}()
	c := &call{ctx: ctx, service: s, logger: logger}
	err = client(c)
	switch {
	case err == nil:
		return nil
	case c.failure != nil:
		return c.failure
	}
	return s.errUnusable(err)
}

func (s service) errUnusable(cause error) error {
	return fault.Unavailablef("%s gave an answer that cannot be used", s).
		WithDetail("%.300s", cause).WithHint("%s", s.checkAddressHint())
}

func (s service) checkAddressHint() string {
	if s.role == gitHubTokens {
		return "check " + gitHubURLVariable + ", and that no proxy answers in its place"
	}
	return "check the address in the signing config, and that no proxy answers in its place"
}

// fetch makes a request for which sigstore-go has no client that takes a transport.
func (c *call) fetch(method string, address *url.URL, header http.Header, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(c.ctx, method, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	response, err := (&http.Client{Transport: c}).Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}

// RoundTrip gives a response only if the service did what was asked.
func (c *call) RoundTrip(request *http.Request) (*http.Response, error) {
	got, err := c.sendWithRetries(request)
	c.failure = err
	if err != nil {
		return nil, err
	}
	return &http.Response{
		StatusCode: got.status,
		Header:     got.header,
		Body:       io.NopCloser(bytes.NewReader(got.body)),
		Request:    request,
	}, nil
}

// answer is an HTTP response that has been read and closed.
type answer struct {
	status int
	header http.Header
	body   []byte
}

func (c *call) sendWithRetries(request *http.Request) (answer, error) {
	var body []byte
	if request.Body != nil {
		defer request.Body.Close()
		var err error
		body, err = io.ReadAll(request.Body)
		if err != nil {
			return answer{}, err
		}
	}
	for retries := 0; ; retries++ {
		got, err := c.send(request, body)
		if err != nil {
			return answer{}, c.errNoAnswer(err)
		}
		if c.service.accepts(got.status) {
			return got, nil
		}
		backoff := max(firstBackoff<<retries, retryafter.Delay(got.header))
		if !got.isTransient() || retries == maxRetries || !c.pause(backoff) {
			return answer{}, c.service.errStatus(got)
		}
	}
}

func (c *call) send(original *http.Request, body []byte) (answer, error) {
	request := original.Clone(c.ctx)
	request.Header.Set("User-Agent", version.Agent())
	if len(body) > 0 {
		request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
		request.Body, _ = request.GetBody()
		request.ContentLength = int64(len(body))
	}
	started := time.Now()
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	c.logger.Debug("request", "method", request.Method, "service", c.service.String(),
		"status", response.StatusCode, "took", time.Since(started))
	data, err := files.ReadAll(response.Body, maxAnswerSize)
	return answer{status: response.StatusCode, header: response.Header, body: withoutToken(data, request)}, err
}

// withoutToken keeps a service that echoes a request's token from putting it into a message.
func withoutToken(body []byte, request *http.Request) []byte {
	token, isBearer := strings.CutPrefix(request.Header.Get("Authorization"), "Bearer ")
	if !isBearer {
		return body
	}
	signature := token[strings.LastIndex(token, ".")+1:]
	for _, secret := range []string{token, signature} {
		if secret != "" {
			body = bytes.ReplaceAll(body, []byte(secret), []byte("[token]"))
		}
	}
	return body
}

// accepts lets a conflict through for Rekor v1, whose client then fetches the entry that an earlier try made.
func (s service) accepts(status int) bool {
	isLoggedAlready := status == http.StatusConflict && s.role == rekor && s.version == 1
	return status == http.StatusOK || status == http.StatusCreated || isLoggedAlready
}

func (a answer) isTransient() bool {
	return a.status == http.StatusTooManyRequests || a.status >= http.StatusInternalServerError
}

// pause waits for d and reports true, unless the call would end first.
func (c *call) pause(d time.Duration) bool {
	deadline, _ := c.ctx.Deadline()
	if time.Until(deadline) <= d {
		return false
	}
	paused, cancel := context.WithTimeout(c.ctx, d)
	defer cancel()
	<-paused.Done()
	return c.ctx.Err() == nil
}

func (c *call) errNoAnswer(cause error) error {
	switch {
	case c.ctx.Err() != nil:
		cause = context.Cause(c.ctx)
	case errors.Is(cause, files.ErrTooLarge):
		return c.service.errUnusable(cause)
	}
	return fault.Unavailablef("no answer from %s: %w", c.service, cause).
		WithHint("%s, or %s", tryLaterHint, c.service.checkAddressHint())
}

// errTokenRefused is wrapped by the error for a service that did not take the token that it was sent.
var errTokenRefused = errors.New("refused the token")

func (s service) errStatus(got answer) error {
	status := strings.TrimSpace(fmt.Sprint(got.status, " ", http.StatusText(got.status)))
	takesToken := s.role == fulcio || s.role == gitHubTokens
	blamesCaller := got.status == http.StatusBadRequest ||
		got.status == http.StatusUnauthorized || got.status == http.StatusForbidden
	var err *fault.Error
	switch {
	case got.status == http.StatusTooManyRequests:
		err = fault.Unavailablef("%s answered %w", s, fault.ErrThrottled).WithHint(tryLaterHint)
	case got.isTransient() || got.status == http.StatusConflict:
		err = fault.Unavailablef("%s answered %s", s, status).WithHint(tryLaterHint)
	case takesToken && blamesCaller:
		err = fault.Invalidf("%s %w (%s)", s, errTokenRefused, status)
	case got.status == http.StatusRequestEntityTooLarge:
		err = fault.Invalidf("the attestation is too large for %s", s).
			WithHint("attest a smaller predicate, or use Rekor v2, which is sent only a digest")
	default:
		err = fault.Unavailablef("%s answered %s", s, status).WithHint("%s", s.checkAddressHint())
	}
	if said := strings.Join(strings.Fields(string(got.body)), " "); said != "" {
		return err.WithDetail("it says: %.300s", said)
	}
	return err
}
