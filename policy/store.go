package policy

import (
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/x509chain"
)

const (
	maxStoreFileSize     = 16 << 20
	maxStoreCertificates = 10_000
)

// StoreType says what the certificates of a trust store vouch for.
type StoreType string

// The store types, spelled as in "trustStores" and as their folders.
const (
	CA               StoreType = "ca"
	SigningAuthority StoreType = "signingAuthority"
	TSA              StoreType = "tsa"
)

type storeName struct {
	kind StoreType
	name string
}

func (n storeName) String() string { return string(n.kind) + ":" + n.name }

// flatFile names the store's file in a folder that can have no sub-folders.
func (n storeName) flatFile() string { return "truststore." + string(n.kind) + "." + n.name + ".pem" }

func (n storeName) compare(other storeName) int { return strings.Compare(n.String(), other.String()) }

func parseStoreName(s string) (storeName, error) {
	const alphabet = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"
	kind, name, found := strings.Cut(s, ":")
	switch {
	case !found:
		return storeName{}, fault.Invalidf("trust store %q has no type", s).
			WithHint(`write it as TYPE:NAME, such as "ca:%s"`, s)
	case !slices.Contains([]StoreType{CA, SigningAuthority, TSA}, StoreType(kind)):
		return storeName{}, fault.Invalidf("trust store %q has an unknown type", s).
			WithHint("the types are %s, %s and %s", CA, SigningAuthority, TSA)
	case strings.Trim(name, ".") == "" || strings.Trim(name, alphabet) != "":
		return storeName{}, fault.Invalidf("trust store %q has an invalid name", s).
			WithHint("name one folder under truststore/x509/%s, with letters, digits, _, - and . only", kind)
	}
	return storeName{kind: StoreType(kind), name: name}, nil
}

func (b *builder) addStores(s *Statement, d statementDocument) (err error) {
	s.stores, err = b.readStores(d.stores)
	if err == nil && d.verifyTimestamp.text != "" && !s.HasStore(TSA) {
		b.warnf(d.verifyTimestamp.line, "verifyTimestamp has no effect without a tsa store")
	}
	return err
}

func (b *builder) readStores(names []stringValue) (storesByType, error) {
	byType := map[StoreType][]store{}
	seen := map[storeName]bool{}
	for _, value := range names {
		name, err := parseStoreName(value.text)
		if err == nil && b.extended {
			err = b.stores.get(name).err
		}
		if err != nil {
			return nil, b.errorf(value.line, "%w", err)
		}
		if !seen[name] {
			seen[name] = true
			byType[name.kind] = append(byType[name.kind], b.stores.get(name))
		}
	}
	joined := storesByType{}
	for kind, stores := range byType {
		joined[kind] = merged(stores...)
	}
	return joined, nil
}

// store is the content of a named store, or why it cannot be used.
type store struct {
	anchors *x509chain.Anchors
	err     error
}

// merged joins stores on first use, since most runs need only one statement.
func merged(stores ...store) func() (*x509chain.Anchors, error) {
	return sync.OnceValues(func() (*x509chain.Anchors, error) {
		if len(stores) == 1 {
			return stores[0].anchors, stores[0].err
		}
		var certs, tsaCertificates []*x509.Certificate
		for _, s := range stores {
			if s.err != nil {
				return nil, s.err
			}
			certs = append(certs, s.anchors.Certificates()...)
			tsaCertificates = append(tsaCertificates, s.anchors.TSACertificates()...)
		}
		anchors, err := x509chain.NewAnchors(certs...)
		if err != nil {
			return nil, err
		}
		return anchors.WithTSACertificates(tsaCertificates...)
	})
}

// storeSet reads each store of a configuration folder at most once.
type storeSet struct {
	config   folder
	loaded   map[storeName]store
	warnings []string
}

func newStoreSet(config folder) *storeSet {
	return &storeSet{config: config, loaded: map[storeName]store{}}
}

func (set *storeSet) get(name storeName) store {
	s, ok := set.loaded[name]
	if !ok {
		s.anchors, s.err = set.read(name)
		if s.err != nil {
			s.err = fmt.Errorf("trust store %q: %w", name, s.err)
		}
		set.loaded[name] = s
	}
	return s
}

func (set *storeSet) read(name storeName) (*x509chain.Anchors, error) {
	dir := filepath.Join(set.config.dir, "truststore", "x509", string(name.kind), name.name)
	var certs []*x509.Certificate
	var paths []string
	var err error
	isFlat := set.config.followSymlinks && set.config.has(name.flatFile())
	if isFlat {
		certs, err = readStoreFile(set.config, filepath.Join(set.config.dir, name.flatFile()), name.kind)
		if err != nil {
			return nil, err
		}
	}
	if !isFlat || files.Exists(dir) {
		paths, err = set.list(dir, name)
		if err != nil {
			return nil, err
		}
	}
	onDisk := folder{followSymlinks: set.config.followSymlinks}
	for _, path := range paths {
		found, err := readStoreFile(onDisk, path, name.kind)
		if err != nil {
			return nil, err
		}
		certs = append(certs, found...)
		if len(certs) > maxStoreCertificates {
			break
		}
	}
	if len(certs) > maxStoreCertificates {
		return nil, fault.Invalidf("%s holds more than the limit of %d certificates", dir, maxStoreCertificates)
	}
	if len(certs) == 0 {
		return nil, fault.Invalidf("%s holds no certificate", dir).WithHint("copy the root certificate into it")
	}
	if name.kind == TSA {
		return set.tsaAnchors(dir, certs)
	}
	return x509chain.NewAnchors(certs...)
}

// tsaAnchors trusts the roots alone. The other certificates only complete timestamps that leave them out.
func (set *storeSet) tsaAnchors(dir string, certs []*x509.Certificate) (*x509chain.Anchors, error) {
	var roots, others []*x509.Certificate
	for _, cert := range certs {
		if certpath.IsSelfIssued(cert) {
			roots = append(roots, cert)
		} else {
			others = append(others, cert)
		}
	}
	anchors, err := x509chain.NewAnchors(roots...)
	if err != nil {
		return nil, err
	}
	anchors, err = anchors.WithTSACertificates(others...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	if len(others) > 0 {
		set.warnings = append(set.warnings, dir+" holds more than root CAs, which makes notation refuse the store")
	}
	return anchors, nil
}

func (set *storeSet) list(dir string, name storeName) ([]string, error) {
	if _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) {
		hint := "create that folder and copy the root certificate into it"
		if set.config.followSymlinks {
			hint += ", or add the file " + name.flatFile() + " beside the policy"
		} else {
			hint += ", which signet cert add does"
		}
		return nil, fault.Invalidf("%s does not exist", dir).WithHint("%s", hint)
	}
	if err := checkPath(dir, fs.ModeDir, set.config.followSymlinks); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case set.config.followSymlinks && strings.HasPrefix(entry.Name(), ".."):
			// Kubernetes keeps a volume's versions under such names, and links to the current files.
		case entry.IsDir():
			set.warnings = append(set.warnings, path+" is a sub-folder of a trust store: "+
				"it is ignored here, and makes notation refuse the store")
		default:
			paths = append(paths, path)
		}
	}
	return paths, nil
}

func readStoreFile(from folder, path string, kind StoreType) ([]*x509.Certificate, error) {
	if err := from.checkRegular(path); err != nil {
		return nil, err
	}
	data, err := from.read(path, maxStoreFileSize)
	if err != nil {
		return nil, err
	}
	certs, err := x509chain.Parse(data)
	if err != nil {
		return nil, fault.Invalidf("%s: %w", path, err).
			WithHint("every file in a store must hold certificates; replace or remove this one")
	}
	if err := checkAnchors(certs, kind); err != nil {
		return nil, fault.Invalidf("%s: %w", path, err)
	}
	return certs, nil
}

func checkAnchors(certs []*x509.Certificate, kind StoreType) error {
	if kind != TSA {
		_, err := x509chain.NewAnchors(certs...)
		return err
	}
	for _, cert := range certs {
		if !certpath.IsSelfIssued(cert) {
			continue // it may lead to a root in another file of the store
		}
		if err := cert.CheckSignatureFrom(cert); err != nil {
			return fault.Invalidf(`certificate "%s" is not a root CA: %w`, x509chain.Subject(cert), err).
				WithHint("keep only self-signed root CAs, and the chains of their TSAs, in a tsa store")
		}
	}
	return nil
}
