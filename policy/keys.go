package policy

import (
	"crypto"
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys/keysig"
	"github.com/signet-oci/signet/internal/keys/keysource"
	"github.com/signet-oci/signet/internal/keys/pubkey"
)

// publicKeys reads the entries of "publicKeys", in the forms that the command takes for a public key.
func (b *builder) publicKeys(entries []stringValue) ([]crypto.PublicKey, error) {
	var keys []crypto.PublicKey
	for _, entry := range entries {
		data, name, err := b.readKeyEntry(entry.text)
		if err != nil {
			return nil, b.errorf(entry.line, "%w", err)
		}
		found, err := parseSigningKeys(data)
		if err != nil {
			return nil, b.errorf(entry.line, "%s: %w", name, err)
		}
		if pubkey.IsLayout(data) {
			b.warnf(entry.line, "%s is an in-toto layout: only the keys that it holds as PEM are trusted", name)
		}
		keys = append(keys, found...)
	}
	return keys, nil
}

// readKeyEntry takes an entry as PEM text, or else as a path relative to the policy file.
func (b *builder) readKeyEntry(entry string) (data []byte, name string, err error) {
	if strings.Contains(entry, "-----BEGIN") {
		return []byte(entry), "the public key", nil
	}
	path := b.resolve(entry)
	data, err = b.readNamedFile(path, keysource.MaxSize)
	return data, path, err
}

// resolve takes a path that is not absolute from the policy file's folder.
func (b *builder) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(b.path), path)
}

// readNamedFile reads a file that the policy names, and makes it a part of the fingerprint.
func (b *builder) readNamedFile(path string, limit int64) ([]byte, error) {
	data, err := b.folder.read(path, limit)
	if err == nil {
		b.namedFiles = append(b.namedFiles, data)
	}
	return data, err
}

// parseSigningKeys refuses a key under which no signature is verified, such as a short one.
func parseSigningKeys(data []byte) ([]crypto.PublicKey, error) {
	keys, err := parseKeys(data)
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		if _, err := keysig.NewKey(key); err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// parseKeys takes public keys in PEM first, and then nothing from the text around them. Stored policies
// were written to that rule, and must trust the same keys in every release.
func parseKeys(data []byte) ([]crypto.PublicKey, error) {
	if keys := pubkey.BareKeys(data); len(keys) > 0 {
		return keys, nil
	}
	if pubkey.IsLayout(data) {
		return nil, fault.Invalidf("it is in-toto's JSON, but not a single key").
			WithHint("a layout names all its functionaries: list the file of each key that may sign")
	}
	found, err := pubkey.ParseTrusted(data)
	if err != nil {
		return nil, err
	}
	keys := make([]crypto.PublicKey, len(found))
	for i, trusted := range found {
		keys[i] = trusted.Key
	}
	return keys, nil
}
