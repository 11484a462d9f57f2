package keys

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"golang.org/x/term"
)

// ErrNoTerminal is returned by TerminalPrompt when there is nobody to ask.
var ErrNoTerminal = errors.New("there is no terminal to ask on")

// TerminalPrompt asks on the controlling terminal, without echo. It leaves
// standard input and output alone: they may be carrying data.
func TerminalPrompt(question string) ([]byte, error) {
	inPath, outPath := "/dev/tty", "/dev/tty"
	if runtime.GOOS == "windows" {
		inPath, outPath = "CONIN$", "CONOUT$"
	}
	in, err := os.OpenFile(inPath, os.O_RDWR, 0)
	if err != nil {
		return nil, ErrNoTerminal
	}
	defer in.Close()
	out, err := os.OpenFile(outPath, os.O_WRONLY, 0)
	if err != nil {
		return nil, ErrNoTerminal
	}
	defer out.Close()
	return askWithoutEcho(in, out, question)
}

// askWithoutEcho uses raw mode, where Ctrl-C is a key and not a signal that
// would end the program with the echo still off.
func askWithoutEcho(in, out *os.File, question string) ([]byte, error) {
	state, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return nil, ErrNoTerminal
	}
	defer term.Restore(int(in.Fd()), state) //nolint:errcheck // nothing more can be done for the terminal
	fmt.Fprint(out, question)
	answer, err := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, io.Discard}, "").ReadPassword("")
	fmt.Fprint(out, "\r\n")
	if errors.Is(err, io.EOF) {
		return nil, errors.New("the prompt was interrupted")
	}
	return []byte(answer), err
}
