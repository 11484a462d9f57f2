package policy

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/remedy"
	"github.com/signet-oci/signet/x509chain"
)

const maxPolicySize = 8 << 20

// LoadOptions changes where and how a policy is read.
type LoadOptions struct {
	// File is read instead of the folder's own policy file, and may be a
	// symbolic link or a pipe. The stores still come from the folder.
	File string
	// FollowSymlinks allows the links that the specification forbids, of which
	// Kubernetes ConfigMap and Secret mounts are made. As those have no sub-folders,
	// the folder's file truststore.TYPE.NAME.pem then counts as one of that store.
	FollowSymlinks bool
	// FS, unless nil, is read in place of the folder, so that files can be checked before they are
	// written there. Only the stores' sub-folders still come from the disk. If the policy
	// names a file outside the folder, the error wraps errors.ErrUnsupported.
	FS fs.FS
}

// Load reads the policy for OCI artifacts from a notation configuration folder:
// the first of trustpolicy.oci.yaml, trustpolicy.yaml, trustpolicy.oci.json and
// trustpolicy.json. If there is none, the error wraps fs.ErrNotExist.
func Load(configDir string, opts LoadOptions) (*Policy, error) {
	names := []string{"trustpolicy.oci.yaml", "trustpolicy.yaml", "trustpolicy.oci.json", "trustpolicy.json"}
	return load(artifacts, configDir, names, opts)
}

// LoadBlob is Load for the policy for blobs: trustpolicy.blob.yaml, or else trustpolicy.blob.json.
func LoadBlob(configDir string, opts LoadOptions) (*Policy, error) {
	return load(blobs, configDir, []string{"trustpolicy.blob.yaml", "trustpolicy.blob.json"}, opts)
}

func load(t target, configDir string, names []string, opts LoadOptions) (*Policy, error) {
	if configDir == "" {
		// The working folder must never become a trust store by default.
		return nil, fault.Invalidf("no configuration folder was given for the trust stores").
			WithRemedy(remedy.NameConfigFolder)
	}
	config := folder{dir: configDir, followSymlinks: opts.FollowSymlinks, given: opts.FS}
	file := &policyFile{path: opts.File, folder: config}
	if file.path == "" {
		if err := file.find(names); err != nil {
			return nil, err
		}
	}
	data, err := config.read(file.path, maxPolicySize)
	if err != nil {
		return nil, err
	}
	doc, err := file.decode(data, t)
	if err != nil {
		return nil, err
	}
	stores := newStoreSet(config)
	p, err := build(file, doc, t, stores)
	if err != nil {
		return nil, err
	}
	p.warnings = append(file.warnings, stores.warnings...)
	p.fingerprint = fingerprint(t, append(file.namedFiles, data), stores.loaded)
	return p, nil
}

// find takes the first of the names that the folder has, and warns of the others.
func (f *policyFile) find(names []string) error {
	for _, name := range names {
		path := filepath.Join(f.folder.dir, name)
		switch {
		case !f.folder.has(name):
		case f.path == "":
			f.path = path
		default:
			f.warnings = append(f.warnings, fmt.Sprintf("%s is ignored in favour of %s", path, filepath.Base(f.path)))
		}
	}
	if f.path == "" {
		usual := filepath.Join(f.folder.dir, names[len(names)-1])
		return fault.Invalidf("no trust policy: %s: %w", usual, fs.ErrNotExist).
			WithRemedy(remedy.CreatePolicy)
	}
	return f.folder.checkRegular(f.path)
}

// checkPath requires a regular file, or a folder if want is fs.ModeDir.
func checkPath(path string, want fs.FileMode, followSymlinks bool) error {
	stat := os.Lstat
	if followSymlinks {
		stat = os.Stat
	}
	info, err := stat(path)
	switch {
	case err != nil:
		return fault.Invalidf("cannot read %s: %v", path, errors.Unwrap(err))
	case info.Mode().Type() == want:
		return nil
	case info.Mode().Type() == fs.ModeSymlink:
		return fault.Invalidf("%s is a symbolic link, which is not allowed for trust policies and stores", path).
			WithHint("replace the link with a copy of what it points to")
	case want == fs.ModeDir:
		return fault.Invalidf("%s is not a folder", path)
	}
	return fault.Invalidf("%s is not a regular file", path)
}

// fingerprint hashes all that a policy was made from.
func fingerprint(t target, contents [][]byte, stores map[storeName]store) string {
	sum := sha256.New()
	for _, content := range contents {
		fmt.Fprintf(sum, "%d %x\n", t, sha256.Sum256(content))
	}
	for _, name := range slices.SortedFunc(maps.Keys(stores), storeName.compare) {
		fmt.Fprintf(sum, "%s %q\n", name, fmt.Sprint(stores[name].err))
		for _, cert := range stores[name].anchors.Certificates() {
			fmt.Fprintln(sum, x509chain.Thumbprint(cert))
		}
		for _, cert := range stores[name].anchors.TSACertificates() {
			fmt.Fprintln(sum, "untrusted", x509chain.Thumbprint(cert))
		}
	}
	return hex.EncodeToString(sum.Sum(nil))
}
