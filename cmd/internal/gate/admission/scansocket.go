package admission

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	// endOfReport is in no report, since those are escaped. The outcome follows it, so a report
	// that is cut short has no exit code.
	endOfReport        = 0
	maxScanRequestSize = 1 << 20
)

// serveScans answers the scan command until ctx ends. A report names every workload, so
// it is served on no port: only the server's own user, in its own pod, can ask.
func (s *server) serveScans(ctx context.Context) error {
	listener, err := listenPrivately(s.opts.scan.socket)
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /scan", s.handleScan)
	web := &http.Server{Handler: mux, ReadHeaderTimeout: readTimeout}
	stop := context.AfterFunc(ctx, func() { _ = web.Close() }) // that also cancels the scans
	defer stop()
	if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// listenPrivately replaces a socket that a killed server has left, but no other file.
func listenPrivately(path string) (net.Listener, error) {
	if path[0] == '@' {
		return nil, fault.Invalidf("--scan-socket must be a file: an abstract socket is open to every user")
	}
	info, err := os.Lstat(path)
	if err == nil && info.Mode().Type() == fs.ModeSocket && !answers(path) {
		os.Remove(path)
	}
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

func answers(socket string) bool {
	conn, err := net.Dial("unix", socket)
	return err == nil && conn.Close() == nil
}

func (s *server) handleScan(w http.ResponseWriter, req *http.Request) {
	var request scanRequest
	err := json.UnmarshalRead(io.LimitReader(req.Body, maxScanRequestSize), &request)
	if err == nil {
		err = request.check()
	}
	var outcome scanOutcome
	outcome.add(err)
	if err == nil {
		outcome = s.answerScan(req.Context(), request, w)
	}
	encoded, _ := json.Marshal(outcome, jsontext.AllowInvalidUTF8(true)) // numbers and strings cannot fail
	_, _ = w.Write(append([]byte{endOfReport}, encoded...))              // a caller that has left needs no answer
}

// askServer has a running server scan, and copies its report to out.
func askServer(ctx context.Context, socket string, request scanRequest, out io.Writer) (scanOutcome, error) {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	}
	client := &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	body, err := json.Marshal(request)
	if err != nil {
		return scanOutcome{}, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://localhost/scan", bytes.NewReader(body))
	if err != nil {
		return scanOutcome{}, err
	}
	resp, err := client.Do(req)
	if err != nil {
		return scanOutcome{}, fault.Unavailablef("the server gave no report: %w", errors.Unwrap(err)).
			WithHint("see the server's log, or scan without it by adding --scan-socket=")
	}
	defer resp.Body.Close()
	outcome, err := copyReport(out, bufio.NewReader(resp.Body))
	if err != nil {
		return scanOutcome{}, fault.Unavailablef("the report is incomplete: %w", err)
	}
	return outcome, nil
}

func copyReport(out io.Writer, reply *bufio.Reader) (outcome scanOutcome, err error) {
	for {
		chunk, err := reply.ReadSlice(endOfReport)
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return outcome, err
		}
		chunk, ended := bytes.CutSuffix(chunk, []byte{endOfReport})
		if _, err := out.Write(chunk); err != nil {
			return outcome, err
		}
		if ended {
			break
		}
	}
	err = json.UnmarshalRead(reply, &outcome)
	return outcome, err
}
