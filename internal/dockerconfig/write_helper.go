package dockerconfig

import (
	"bytes"
	"context"
	"strings"

	"github.com/go-json-experiment/json"
	"oras.land/oras-go/v2/registry/remote/auth"

	"github.com/signet-oci/signet/internal/base/fault"
)

// helperLogin is what a helper's "store" reads.
type helperLogin struct{ ServerURL, Username, Secret string }

func storeInHelper(ctx context.Context, helper, address string, credential auth.Credential) error {
	login := helperLogin{ServerURL: address, Username: credential.Username, Secret: credential.Password}
	if credential.Username == "" {
		login.Username = identityTokenUser
		login.Secret = credential.RefreshToken
	}
	input, err := json.Marshal(login)
	if err != nil {
		return fault.Invalidf("the login is not UTF-8")
	}
	stored, err := tellHelper(ctx, helper, "store", input, login.Secret)
	if err == nil && !stored {
		return fault.Unavailablef("docker-credential-%s could not store the login", helper)
	}
	return err
}

// eraseFromHelper looks first, since helpers differ in how they refuse to erase what they lack.
func eraseFromHelper(ctx context.Context, helper, address string) (found bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, helperTimeout)
	defer cancel()
	saved, err := runHelper(ctx, helper, address)
	if err == nil && saved == auth.EmptyCredential {
		return false, nil
	}
	return tellHelper(ctx, helper, "erase", []byte(address), "")
}

// tellHelper runs a command that changes a helper's logins. It gives false if the helper has
// no such login. What a failing helper says is withheld if it repeats the secret.
func tellHelper(ctx context.Context, helper, verb string, input []byte, secret string) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, helperTimeout)
	defer cancel()
	output, err := callHelper(ctx, helper, verb, input, nil)
	if err == nil {
		return true, nil
	}
	repeatsSecret := secret != "" && (strings.Contains(string(output), secret) || bytes.Contains(output, input))
	if repeatsSecret {
		output = nil
	}
	cause := helperFailure(output, err)
	if cause == nil {
		return false, nil
	}
	return false, fault.Unavailablef("docker-credential-%s could not %s the login: %w", helper, verb, cause).
		WithHint("install or unlock that helper")
}
