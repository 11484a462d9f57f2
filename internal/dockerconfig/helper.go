package dockerconfig

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/bounded"
	"github.com/signet-oci/signet/internal/base/childenv"
)

// Fixed words of Docker's credential helper protocol.
const (
	helperHasNoLogin  = "credentials not found in native keychain"
	identityTokenUser = "<token>"
)

// helperExitDelay bounds the wait for a child of the helper that keeps its output open.
const helperExitDelay = time.Second

const maxHelperOutput = 4 << 20

// runHelper asks docker-credential-NAME for one login, which may be empty.
// oras-go does that too, but cannot keep Signet's secrets out of the helper's environment.
func runHelper(ctx context.Context, name, address string) (auth.Credential, error) {
	output, err := callHelper(ctx, name, "get", []byte(address), os.Stderr)
	if err != nil {
		return auth.EmptyCredential, helperFailure(output, err)
	}
	var login struct{ Username, Secret string }
	answer := jsontext.NewDecoder(bytes.NewReader(output)) // Docker ignores what follows the first value
	if json.UnmarshalDecode(answer, &login, json.MatchCaseInsensitiveNames(true)) != nil {
		// The decoder's message could quote the secret.
		return auth.EmptyCredential, errors.New("its answer is not a login in JSON")
	}
	if login.Username == identityTokenUser {
		return auth.Credential{RefreshToken: login.Secret}, nil
	}
	return auth.Credential{Username: login.Username, Password: login.Secret}, nil
}

// callHelper gives what docker-credential-NAME prints, even if it fails.
func callHelper(ctx context.Context, name, verb string, input []byte, stderr io.Writer) ([]byte, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	stdout := &bounded.Buffer{Limit: maxHelperOutput, OnOverflow: stop}
	command := exec.CommandContext(ctx, "docker-credential-"+name, verb)
	command.Env = childenv.Environ()
	command.Stdin = bytes.NewReader(input)
	command.Stdout = stdout
	command.Stderr = stderr
	command.WaitDelay = helperExitDelay
	err := command.Run()
	switch {
	case stdout.Overflowed():
		return nil, fmt.Errorf("its answer is larger than the limit of %d MiB", maxHelperOutput>>20)
	case errors.Is(err, exec.ErrWaitDelay):
		return stdout.Bytes(), nil
	}
	return stdout.Bytes(), err
}

// helperFailure prefers the helper's own words, and is nil if it merely has no login.
func helperFailure(output []byte, err error) error {
	switch message := string(bytes.TrimSpace(output)); message {
	case helperHasNoLogin:
		return nil
	case "":
		return err
	default:
		return errors.New(message)
	}
}
