package containerd

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
)

const (
	maxConfigFileSize = 256 << 20
	// The kubelet updates a volume by pointing this link at a new folder.
	volumeVersionLink = "..data"
)

// snapshot is the content of a configuration folder, by relative path.
type snapshot map[string]configFile

type configFile struct {
	data []byte
	// mode is for the owner alone, since the file may hold a login.
	mode fs.FileMode
}

// takeSnapshot follows links. Of a Kubernetes volume it reads one version, whole.
func takeSnapshot(dir string) (snapshot, error) {
	link := filepath.Join(dir, volumeVersionLink)
	for {
		version, _ := os.Readlink(link) // empty for an ordinary folder
		taken := snapshot{}
		err := taken.add(filepath.Join(dir, version), ".")
		if after, _ := os.Readlink(link); after == version {
			return taken, err
		}
	}
}

func (s snapshot) add(root, folder string) error {
	entries, err := os.ReadDir(filepath.Join(root, folder))
	if err != nil {
		return fault.Invalidf("cannot read the configuration: %w", err)
	}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "..") {
			continue
		}
		if err := s.addEntry(root, filepath.Join(folder, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

func (s snapshot) addEntry(root, name string) error {
	path := filepath.Join(root, name)
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return fault.Invalidf("cannot read the configuration: %w", err)
	case info.IsDir():
		return s.add(root, name)
	case !info.Mode().IsRegular():
		return fault.Invalidf("%s is not a regular file", path)
	}
	data, err := files.Read(path, maxConfigFileSize)
	s[name] = configFile{data: data, mode: 0o600 | info.Mode()&0o100}
	return err
}

func (s snapshot) equal(other snapshot) bool {
	return maps.EqualFunc(s, other, func(a, b configFile) bool {
		return a.mode == b.mode && bytes.Equal(a.data, b.data)
	})
}

// exempt adds a repository to the exemptions in the settings file.
func (s snapshot) exempt(repository string) error {
	data := []byte("{}")
	if file, found := s[settingsFile]; found {
		data = file.data
	}
	conf, err := parseSettings(data)
	if err != nil {
		return fault.Invalidf("%s: %w", settingsFile, err)
	}
	if slices.Contains(conf.Exempt, repository) {
		return nil
	}
	conf.Exempt = append(conf.Exempt, repository)
	data, err = json.MarshalIndent(conf, "", "  ")
	s[settingsFile] = configFile{data: data, mode: 0o600}
	return err
}

func (s snapshot) writeTo(dir string) error {
	for name, file := range s {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := files.Replace(path, file.data, file.mode); err != nil {
			return err
		}
	}
	return nil
}
