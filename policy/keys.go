package policy

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/internal/files"
	"github.com/signet-oci/signet/internal/keysig"
	"github.com/signet-oci/signet/internal/pemfile"
)

const (
	maxKeyFileSize = 1 << 20
	minRSABits     = 2048
	maxRSABits     = 16384
)

// publicKeys reads each entry as PEM text, or else as a path relative to the policy file.
func (b *builder) publicKeys(words []word) ([]crypto.PublicKey, error) {
	var keys []crypto.PublicKey
	for _, w := range words {
		data, what := []byte(w.text), "the public key"
		if !strings.Contains(w.text, "-----BEGIN") {
			if what = w.text; !filepath.IsAbs(what) {
				what = filepath.Join(filepath.Dir(b.path), what)
			}
			var err error
			if data, err = files.Read(what, maxKeyFileSize); err != nil {
				return nil, b.errorf(w.line, "%w", err)
			}
			b.keyFiles = append(b.keyFiles, data)
		}
		found, err := parsePublicKeys(data)
		if err != nil {
			return nil, b.errorf(w.line, "%s: %w", what, err).WithHint("give a public key as PEM, such as cosign.pub, or the output of: openssl pkey -pubout")
		}
		keys = append(keys, found...)
	}
	return keys, nil
}

func parsePublicKeys(data []byte) ([]crypto.PublicKey, error) {
	blocks, err := pemfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var keys []crypto.PublicKey
	for _, block := range blocks {
		var key crypto.PublicKey
		switch block.Type {
		case "", "PUBLIC KEY":
			key, err = x509.ParsePKIXPublicKey(block.Bytes)
		case "RSA PUBLIC KEY":
			key, err = x509.ParsePKCS1PublicKey(block.Bytes)
		default:
			return nil, fmt.Errorf("it holds a %s, not a public key", strings.ToLower(block.Type))
		}
		if err != nil {
			return nil, errors.New("it is damaged, or not a public key")
		}
		if err := checkKey(key); err != nil {
			return nil, err
		}
		keys = append(keys, key)
	}
	return keys, nil
}

func checkKey(key crypto.PublicKey) error {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
			return fmt.Errorf("an RSA key must have %d to %d bits, not %d", minRSABits, maxRSABits, bits)
		}
	case *ecdsa.PublicKey:
		if _, err := key.ECDH(); err != nil {
			return errors.New("an ECDSA key must be on P-256, P-384 or P-521")
		}
	case ed25519.PublicKey:
		return keysig.CheckEd25519(key)
	default:
		return errors.New("the key is not RSA, ECDSA or Ed25519")
	}
	return nil
}
