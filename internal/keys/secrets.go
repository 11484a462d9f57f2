package keys

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/files"
	"github.com/signet-oci/signet/internal/keysource"
	"github.com/signet-oci/signet/internal/text"
)

// PassphraseVariable names the environment variable for a passphrase or PIN.
const PassphraseVariable = "SIGNET_KEY_PASSPHRASE"

const (
	maxPassphraseFile = 64 << 10

	supplyHint = "set " + PassphraseVariable + ", or give --passphrase-file FILE (in the plugin: --plugin-config passphrase-file=FILE)"
)

// errWrongPassphrase is how a decryptor asks for the next candidate.
var errWrongPassphrase = errors.New("wrong passphrase")

// secrets finds the passphrase or PIN of one key.
type secrets struct {
	Options
	owner string // what the secret unlocks, safe to print
}

type secret struct {
	text   string // as saved, perhaps with a line end
	origin string // where it came from, safe to print
}

func (s secret) firstLine() string {
	if end := strings.IndexAny(s.text, "\r\n"); end >= 0 {
		return s.text[:end]
	}
	return s.text
}

// candidates allows for the space that cmd.exe's echo adds, and for the line end
// that `echo x | cosign generate-key-pair` makes part of the passphrase.
func (s secret) candidates() []string {
	var all []string
	for _, candidate := range []string{s.firstLine(), strings.TrimSpace(s.text), s.text, ""} {
		if !slices.Contains(all, candidate) {
			all = append(all, candidate)
		}
	}
	return all
}

// wrong points out how the secret may have changed when it was saved.
func (s secret) wrong(noun string) *fault.Error {
	err := keysource.Deniedf("the %s from %s is wrong", noun, s.origin)
	if !utf8.ValidString(s.text) {
		err = err.WithDetail("it is not UTF-8: save it as UTF-8, not in a code page")
	}
	if line := s.firstLine(); line != strings.TrimSpace(line) {
		err = err.WithDetail("it begins or ends with a space")
	}
	return err
}

// unlock calls decrypt with candidates until one is not the wrong passphrase.
// The empty passphrase is always one, and is tried before anyone is asked.
func (s secrets) unlock(decrypt func(passphrase string) (*Key, error)) (*Key, error) {
	given, found, err := s.stored()
	if err != nil {
		return nil, err
	}
	for _, candidate := range given.candidates() {
		if key, err := decrypt(candidate); !errors.Is(err, errWrongPassphrase) {
			return key, err
		}
	}
	if !found {
		if given, err = s.ask("passphrase"); err != nil {
			return nil, err
		}
		if key, err := decrypt(given.text); !errors.Is(err, errWrongPassphrase) {
			return key, err
		}
	}
	if given.firstLine() == "" {
		return nil, keysource.Deniedf("a passphrase is needed, and the one from %s is empty", given.origin).WithHint(supplyHint)
	}
	return nil, given.wrong("passphrase").
		WithHint("if you are sure of it, the encrypted bytes have changed: restore the key from a copy")
}

// stored returns the secret that can be had without asking.
func (s secrets) stored() (given secret, found bool, err error) {
	if s.PassphraseFile != "" {
		given, err = readSecret(s.PassphraseFile)
		return given, true, err
	}
	value, found := os.LookupEnv(PassphraseVariable)
	return secret{text: value, origin: PassphraseVariable}, found, nil
}

func (s secrets) ask(noun string) (secret, error) {
	missing := keysource.Deniedf("a %s is needed, and none is given", noun).WithHint(supplyHint)
	if s.Prompt == nil {
		return secret{}, missing
	}
	answer, err := s.Prompt("Enter the " + noun + " for " + text.Printable(s.owner) + ": ")
	if errors.Is(err, ErrNoTerminal) {
		return secret{}, missing
	}
	if err != nil {
		return secret{}, keysource.Deniedf("no %s was entered: %w", noun, err)
	}
	return secret{text: string(answer), origin: "the prompt"}, nil
}

func readSecret(path string) (secret, error) {
	// A path that leads nowhere may be the secret itself, so it is not repeated.
	if _, err := os.Stat(path); err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			return secret{}, keysource.Deniedf("cannot read the passphrase or PIN file: %w", pathErr.Err).
				WithHint("give the path of a file that holds the secret, never the secret itself")
		}
	}
	data, err := files.Read(path, maxPassphraseFile)
	if err != nil {
		return secret{}, keysource.Deniedf("%w", err)
	}
	if data, err = text.Decode(data); err != nil {
		return secret{}, fault.Invalidf("%s: %w", path, err)
	}
	return secret{text: string(data), origin: path}, nil
}
