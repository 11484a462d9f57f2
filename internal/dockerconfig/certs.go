package dockerconfig

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/base/pemfile"
)

const maxCertificateFileSize = 4 << 20

// CertificateDirs lists the certs.d folders of Podman, Docker Desktop, rootless Docker and the Docker daemon.
func CertificateDirs() []string {
	dirs := []string{inHome(".config/containers/certs.d"), inConfigHome("docker/certs.d"), inHome(".docker/certs.d")}
	if runtime.GOOS != "windows" {
		dirs = append(dirs, "/etc/containers/certs.d", "/etc/docker/certs.d")
	} else if data := os.Getenv("ProgramData"); data != "" {
		dirs = append(dirs, filepath.Join(data, "docker", "certs.d"))
	}
	return slices.DeleteFunc(dirs, func(dir string) bool { return dir == "" })
}

// HostTLS adds what the certs.d folders have for a registry to a copy of base, which may be nil. It
// gives nil if they have nothing. The files belong to other tools, so one that cannot be used is only passed over.
func HostTLS(base *tls.Config, dirs []string, hostport string) (config *tls.Config, passedOver []error) {
	var found hostCertificates
	for _, dir := range dirs {
		found.readFolder(filepath.Join(dir, folderName(hostport)))
	}
	if len(found.roots) == 0 && len(found.clients) == 0 {
		return nil, found.passedOver
	}
	config = &tls.Config{MinVersion: tls.VersionTLS12}
	if base != nil {
		config = base.Clone()
	}
	config.Certificates = slices.Concat(config.Certificates, found.clients)
	if len(found.roots) > 0 {
		config.RootCAs = copyOfRoots(config.RootCAs)
	}
	for _, root := range found.roots {
		config.RootCAs.AddCert(root)
	}
	return config, found.passedOver
}

func folderName(hostport string) string {
	if loginAddress(hostport) == dockerHubLogin {
		return "docker.io"
	}
	if runtime.GOOS == "windows" {
		return strings.ReplaceAll(hostport, ":", "") // no file name there has a colon
	}
	return hostport
}

// copyOfRoots takes nil for the system's roots, as crypto/tls does.
func copyOfRoots(roots *x509.CertPool) *x509.CertPool {
	if roots != nil {
		return roots.Clone()
	}
	system, err := x509.SystemCertPool()
	if err != nil {
		return x509.NewCertPool()
	}
	return system
}

type hostCertificates struct {
	roots      []*x509.Certificate
	clients    []tls.Certificate
	passedOver []error
}

// readFolder takes NAME.crt for CAs, and NAME.cert with NAME.key for a client certificate.
func (h *hostCertificates) readFolder(folder string) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		// /etc/docker is often closed to all but root, whether or not it has a folder for this host.
		if !errors.Is(err, fs.ErrNotExist) && files.Exists(folder) {
			h.passedOver = append(h.passedOver, err)
		}
		if broken := files.CheckLink(folder); broken != nil {
			h.passedOver = append(h.passedOver, broken)
		}
		return
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		stem := strings.TrimSuffix(path, filepath.Ext(path))
		var err error
		switch filepath.Ext(path) {
		case ".crt":
			err = h.addRoots(path)
		case ".cert":
			err = h.addClient(path, stem+".key")
		case ".key":
			if !files.Exists(stem + ".cert") {
				err = fault.Invalidf("%s has no certificate %s.cert", path, filepath.Base(stem))
			}
		}
		if err != nil {
			h.passedOver = append(h.passedOver, err)
		}
	}
}

func (h *hostCertificates) addRoots(path string) error {
	blocks, err := readBlocks(path)
	if err != nil {
		return err
	}
	var failure error
	for _, block := range blocks {
		root, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			failure = fault.Invalidf("%s: %w", path, err)
			continue
		}
		h.roots = append(h.roots, root)
	}
	return failure
}

func (h *hostCertificates) addClient(certFile, keyFile string) error {
	if !files.Exists(keyFile) {
		const format = "%s has no key %s; the name of a CA's certificate ends in .crt"
		return fault.Invalidf(format, certFile, filepath.Base(keyFile))
	}
	cert, err := readAsPEM(certFile, "CERTIFICATE")
	if err != nil {
		return err
	}
	key, err := readAsPEM(keyFile, "PRIVATE KEY")
	if err != nil {
		return err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return fault.Invalidf("%s with %s: %w", certFile, filepath.Base(keyFile), err)
	}
	h.clients = append(h.clients, pair)
	return nil
}

// readAsPEM gives the plain PEM that crypto/tls wants. Bare DER is taken to be of the given type.
func readAsPEM(path, bareType string) ([]byte, error) {
	blocks, err := readBlocks(path)
	return pemfile.Encode(blocks, bareType), err
}

func readBlocks(path string) ([]*pem.Block, error) {
	data, err := files.Read(path, maxCertificateFileSize)
	if err != nil {
		return nil, err
	}
	blocks, err := pemfile.Decode(data)
	if err != nil {
		return nil, fault.Invalidf("%s: %w", path, err)
	}
	return blocks, nil
}
