package builder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"sigs.k8s.io/kustomize/kyaml/filesys"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/internal/base/files"
)

const maxFileSize = 32 << 20

// fileSystem is the disk as one build may see it, and notes what the build takes from it.
// A build calls only ReadFile and CleanedAbs. All else goes to an empty file system in memory.
type fileSystem struct {
	filesys.FileSystem
	request kustomize.Request
	// folders are those of the kustomizations that were read.
	folders []string
	read    []string
	// generated has the files that generators copy: true for a ConfigMap's, false for a Secret's.
	generated    map[string]bool
	charts       []string
	omissions    []kustomize.Omission
	hasOwnSchema bool
	// refusal is why the last file that was asked for could not be read, if it could not.
	refusal error
}

func newFileSystem(request kustomize.Request) *fileSystem {
	return &fileSystem{FileSystem: filesys.MakeFsInMemory(), request: request, generated: map[string]bool{}}
}

// CleanedAbs splits a path, after its links are followed, into a folder and the name of a file, if it is one.
func (f *fileSystem) CleanedAbs(path string) (filesys.ConfirmedDir, string, error) {
	return filesys.MakeFsOnDisk().CleanedAbs(path)
}

// ReadFile gives a kustomization as it is to be built, and any other file as it is.
func (f *fileSystem) ReadFile(path string) ([]byte, error) {
	if !kustomize.IsFileName(filepath.Base(path)) {
		data, err := f.load(path)
		f.refusal = err
		return data, err
	}
	isGenerated := len(f.request.Overrides.Resources) > 0 &&
		path == filepath.Join(f.request.Folder, "kustomization.yaml")
	if isGenerated {
		f.folders = append(f.folders, f.request.Folder)
		return f.adapt(path, []byte("{}"))
	}
	realPath, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	if kustomize.IsFileName(filepath.Base(realPath)) {
		f.folders = append(f.folders, filepath.Dir(realPath))
	}
	data, err := f.load(path)
	f.refusal = err
	if err != nil {
		return nil, err
	}
	return f.adapt(path, data)
}

func (f *fileSystem) load(path string) ([]byte, error) {
	realPath, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s does not exist", f.shown(path))
	}
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(realPath)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fmt.Errorf("%s is a folder that has no kustomization, or should be a file", f.shown(path))
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", f.shown(path))
	case !f.mayRead(realPath):
		return nil, fmt.Errorf("%s leads out of the repository", f.shown(path))
	}
	f.read = append(f.read, realPath)
	if data, overlaid := f.request.Overlay[realPath]; overlaid {
		return data, nil
	}
	return files.Read(realPath, maxFileSize)
}

func (f *fileSystem) mayRead(realPath string) bool {
	isIn := func(folder string) bool { return files.IsWithin(folder, realPath) }
	if isIn(filepath.Join(f.request.Repository, ".git")) { // in CI, it often has a login
		return false
	}
	return isIn(f.request.Repository) || slices.ContainsFunc(f.folders, isIn)
}

// shown gives a path from the folder that is being built.
func (f *fileSystem) shown(path string) string {
	relative, err := filepath.Rel(f.request.Folder, path)
	if err != nil {
		return path
	}
	return relative
}

// reply has what the build took in and went without.
func (f *fileSystem) reply() kustomize.Reply {
	reply := kustomize.Reply{Charts: f.charts, Omissions: f.omissions}
	seen := map[string]bool{}
	for _, path := range f.read {
		inConfigMap, isGenerated := f.generated[path]
		switch {
		case seen[path]:
		case inConfigMap:
			reply.Data = append(reply.Data, path)
		case !isGenerated:
			reply.Inputs = append(reply.Inputs, path)
		}
		seen[path] = true
	}
	return reply
}
