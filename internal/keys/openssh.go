package keys

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/text"
)

func parseOpenSSH(block *pem.Block, s secrets) (*Key, error) {
	clean := pem.EncodeToMemory(&pem.Block{Type: block.Type, Bytes: block.Bytes})
	key, err := ssh.ParseRawPrivateKey(clean)
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); !locked {
		return openSSHKeyFrom(key, err)
	}
	return s.unlock(func(passphrase string) (*Key, error) {
		if passphrase == "" { // OpenSSH does not encrypt with it
			return nil, errWrongPassphrase
		}
		return openSSHKeyFrom(ssh.ParseRawPrivateKeyWithPassphrase(clean, []byte(passphrase)))
	})
}

func openSSHKeyFrom(key crypto.PrivateKey, err error) (*Key, error) {
	switch {
	case err == nil:
		return keyFrom(key, nil)
	case errors.Is(err, x509.IncorrectPasswordError):
		return nil, errWrongPassphrase
	case strings.Contains(err.Error(), "unknown cipher"), strings.Contains(err.Error(), "KDF"):
		return nil, fault.Invalidf("the OpenSSH key's encryption is not supported: %w", err).
			WithHint("convert it: ssh-keygen -p -a 100 -Z aes256-ctr -f KEY")
	}
	return nil, fault.Invalidf("the OpenSSH key is damaged, or is not RSA, ECDSA or Ed25519")
}

// isOpenSSHPublic recognises the .pub file that ssh-keygen writes.
func isOpenSSHPublic(data []byte) bool {
	plain, _ := text.Decode(data)
	keyType, _, _ := bytes.Cut(bytes.TrimSpace(plain), []byte(" "))
	return isUsableSSHType(string(keyType))
}

func isUsableSSHType(name string) bool {
	return slices.Contains([]string{ssh.KeyAlgoED25519, ssh.KeyAlgoRSA, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521}, name)
}

func parseOpenSSHPublic(data []byte) ([]crypto.PublicKey, error) {
	plain, _ := text.Decode(data)
	var all []crypto.PublicKey
	for line := range bytes.Lines(plain) {
		if line = bytes.TrimSpace(line); len(line) == 0 || line[0] == '#' {
			continue
		}
		key, _, _, _, err := ssh.ParseAuthorizedKey(line)
		usable, ok := key.(ssh.CryptoPublicKey)
		if err != nil || !ok || !isUsableSSHType(key.Type()) {
			return nil, fault.Invalidf("OpenSSH public key %d is damaged, or is not RSA, ECDSA or Ed25519", len(all)+1)
		}
		all = append(all, usable.CryptoPublicKey())
	}
	return all, nil
}
