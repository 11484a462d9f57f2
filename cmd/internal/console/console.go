// Package console is the command's three streams. Results go to standard
// output and all else to standard error, with foreign text escaped.
package console

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/term"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/text"
)

// Console is a program's standard streams. It is safe for concurrent use.
type Console struct {
	// In is standard input.
	In io.Reader

	mu     sync.Mutex
	out    io.Writer
	err    io.Writer
	outErr error
	warned map[string]bool
	bar    *Progress
	// outIsTerminal means that results show on the same screen as the bar.
	outIsTerminal bool
	// midLine is set while a line of results is unfinished on that screen.
	midLine bool
}

// New wraps the three streams.
func New(in io.Reader, out, err io.Writer) *Console {
	return &Console{In: in, out: out, err: err, warned: map[string]bool{}, outIsTerminal: isTerminal(out)}
}

// Write puts p on standard output, byte for byte.
func (c *Console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bar.erase()
	defer c.bar.draw()
	n, err := c.out.Write(p)
	if n > 0 {
		c.midLine = c.outIsTerminal && p[n-1] != '\n'
	}
	if c.outErr == nil && err != nil {
		c.outErr = fault.Invalidf("cannot write to standard output: %w", err)
	}
	return n, err
}

// OutputError is the first failure to write to standard output, or nil.
func (c *Console) OutputError() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.outErr
}

// Linef writes one escaped line to standard output.
func (c *Console) Linef(format string, args ...any) {
	fmt.Fprintln(c, text.Printable(fmt.Sprintf(format, args...)))
}

// Notef writes one escaped line to standard error.
func (c *Console) Notef(format string, args ...any) { c.Note(Plain, "", fmt.Sprintf(format, args...)) }

// Note writes one line to standard error: a styled label, and then the escaped message.
func (c *Console) Note(style Style, label, message string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bar.erase()
	defer c.bar.draw()
	fmt.Fprintln(c.err, paletteFor(c.err).Paint(style, label)+text.Printable(message))
}

// Warnf writes a warning to standard error, unless it was given before.
func (c *Console) Warnf(format string, args ...any) {
	warning := fmt.Sprintf(format, args...)
	c.mu.Lock()
	repeated := c.warned[warning]
	c.warned[warning] = true
	c.mu.Unlock()
	if !repeated {
		c.Note(Caution, "warning: ", warning)
	}
}

// Warned lists the warnings that were given so far, sorted and not escaped.
func (c *Console) Warned() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Sorted(maps.Keys(c.warned))
}

// Fail explains err on standard error: what failed, what was found, what to do.
func (c *Console) Fail(err error) {
	explanation := signet.Explain(err)
	label := "error"
	if errors.Is(err, fault.ErrRefused) {
		label = "refused"
	}
	c.Note(Bad, label+": ", explanation.Reason)
	for _, detail := range explanation.Details {
		c.Notef("  %s", detail)
	}
	if explanation.Hint != "" {
		c.Note(Advice, "  hint: ", explanation.Hint)
	}
}

// ReadInput reads the file at path, or standard input for "-", up to limit bytes.
func (c *Console) ReadInput(path string, limit int64) ([]byte, error) {
	if path != "-" {
		return files.Read(path, limit)
	}
	// A read cannot be cancelled, so an interrupt leaves it behind.
	interrupt, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var data []byte
	read := make(chan error, 1)
	go func() {
		var err error
		data, err = files.ReadAll(c.In, limit)
		read <- err
	}()
	select {
	case <-interrupt.Done():
		return nil, fault.Unavailablef("interrupted while reading standard input")
	case err := <-read:
		if err != nil {
			return nil, fault.Invalidf("cannot read standard input: %w", err)
		}
		return data, nil
	}
}

// Aside is a console whose results go to standard error, for a command that keeps
// standard output for the document that it makes.
func (c *Console) Aside() *Console { return New(c.In, c.err, c.err) }

// Product puts a document on standard output and ends its last line. It is
// written byte for byte, except to a terminal, where it is escaped.
func (c *Console) Product(document []byte) {
	if c.outIsTerminal {
		for line := range strings.Lines(string(document)) {
			line = strings.TrimRight(line, "\r\n")
			c.Linef("%s", strings.ReplaceAll(line, "\t", "    "))
		}
		return
	}
	_, err := c.Write(document)
	if err == nil && !bytes.HasSuffix(document, []byte("\n")) {
		fmt.Fprintln(c)
	}
}

// Exact is Product for bytes that must stay as they are: off a terminal, no line end is added.
func (c *Console) Exact(data []byte) {
	if isTerminal(c.out) {
		c.Product(data)
		return
	}
	_, _ = c.Write(data) // OutputError keeps a failure
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
