package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

// StoreType names a folder of trust stores. It is not policy.StoreType, which would link Sigstore into the plugin.
type StoreType string

// The types, as the Notary Project names them.
const (
	CA               StoreType = "ca"
	SigningAuthority StoreType = "signingAuthority"
	TSA              StoreType = "tsa"
)

// StoreTypes are the types of trust store.
var StoreTypes = []StoreType{CA, SigningAuthority, TSA}

// Store names a trust store.
type Store struct {
	Type StoreType
	Name string
}

// String is the store as a policy names it.
func (s Store) String() string { return string(s.Type) + ":" + s.Name }

// TrustFolder holds the stores, and may be a volume of its own. Nothing reads what is staged at its top.
func (d Dirs) TrustFolder() string { return filepath.Join(d.Config, "truststore") }

// StoreFolder is where a store is, or would be.
func (d Dirs) StoreFolder(store Store) string {
	return filepath.Join(d.TrustFolder(), "x509", string(store.Type), store.Name)
}

// Stores lists the stores of these types.
func (d Dirs) Stores(types ...StoreType) ([]Store, error) {
	var stores []Store
	for _, storeType := range types {
		entries, err := ReadFolder(d.StoreFolder(Store{Type: storeType}))
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() {
				stores = append(stores, Store{Type: storeType, Name: entry.Name()})
			}
		}
	}
	return stores, nil
}

// StoreFiles lists the paths of the files in a store, which need not exist.
func (d Dirs) StoreFiles(store Store) ([]string, error) {
	folder := d.StoreFolder(store)
	entries, err := ReadFolder(folder)
	var paths []string
	for _, entry := range entries {
		if !entry.IsDir() {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths, err
}

// ReadFolder takes a folder that does not exist for an empty one.
func ReadFolder(path string) ([]fs.DirEntry, error) {
	entries, err := os.ReadDir(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, files.CheckLink(path)
	}
	if err != nil {
		return nil, fault.Invalidf("%w", err)
	}
	return entries, nil
}

// AddToStore writes a file into a store. It is prepared outside, since a
// verifier takes every file of a store for a certificate, a temporary one too.
func (e *Editor) AddToStore(store Store, name string, data []byte) error {
	if err := os.MkdirAll(e.TrustFolder(), 0o700); err != nil {
		return fault.Invalidf("%w", err)
	}
	staging, err := Staging(e.TrustFolder())
	if err != nil {
		return err
	}
	defer os.RemoveAll(staging)
	staged := filepath.Join(staging, name)
	if err := files.Create(staged, data, 0o644); err != nil {
		return err
	}
	folder := e.StoreFolder(store)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return fault.Invalidf("%w", err)
	}
	if err := os.Rename(staged, filepath.Join(folder, name)); err != nil {
		return fault.Invalidf("cannot add %s to the store %s: %w", name, store, err)
	}
	return nil
}

// Discard removes a file or folder in one step, through a hidden folder in parent.
func Discard(parent, path string) error {
	staging, err := Staging(parent)
	if err != nil {
		return err
	}
	renameErr := os.Rename(path, filepath.Join(staging, "discarded"))
	if err := errors.Join(renameErr, os.RemoveAll(staging)); err != nil {
		return fault.Invalidf("cannot remove %s: %w", path, err)
	}
	return nil
}
