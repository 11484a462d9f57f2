package containerd

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/policy"
)

const (
	programName      = "signet-containerd"
	cloudProgramName = "signet-cloud"
	versionsFolder   = "signet-containerd.d"
	configFolder     = "config"
	trialTimeout     = time.Minute
)

// installation is the verifier's files on a node. containerd runs all that is in bin_dir, so only a link is there,
// and one rename replaces the program together with its configuration:
//
//	bin/signet-containerd → ../signet-containerd.d/VERSION/signet-containerd
//	signet-containerd.d/VERSION/{signet-containerd,signet-cloud,config/}
type installation struct{ binDir string }

// installedConfig gives the configuration that was installed with the running program, or "".
func installedConfig() string {
	program, err := os.Executable()
	if err != nil {
		return ""
	}
	version := filepath.Dir(program)
	if filepath.Base(filepath.Dir(version)) != versionsFolder {
		return ""
	}
	return filepath.Join(version, configFolder)
}

func (in installation) link() string { return filepath.Join(in.binDir, programName) }

func (in installation) versions() string {
	return filepath.Join(filepath.Dir(in.binDir), versionsFolder)
}

func linkTarget(version string) string {
	return filepath.Join("..", versionsFolder, version, programName)
}

// locked runs change while no other installer does, and gives it the version in force, or "" if there is none.
func (in installation) locked(change func(current string) error) error {
	if err := os.MkdirAll(in.binDir, 0o755); err != nil {
		return err
	}
	// The folder itself is locked, since containerd would run a lock file.
	lock := flock.New(in.binDir, flock.SetFlag(os.O_RDONLY))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer func() { _ = lock.Close() }() // nothing was written to it
	target, err := os.Readlink(in.link())
	if errors.Is(err, fs.ErrNotExist) {
		return change("")
	}
	current := filepath.Base(filepath.Dir(target))
	if err != nil || target != linkTarget(current) {
		return fault.Invalidf("%s was installed in another way, and is left as it is", in.link()).
			WithHint("remove it first")
	}
	return change(current)
}

// replace puts a new version in force, whose name begins with owner, if it works. The previous one is kept
// for the pulls that are being checked.
func (in installation) replace(previous, owner, program string, config snapshot) error {
	if err := os.MkdirAll(in.versions(), 0o700); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(in.versions(), owner)
	if err != nil {
		return err
	}
	err = stage(dir, program, config)
	if err == nil {
		err = in.publish(dir)
	}
	if err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	return in.prune(previous, filepath.Base(dir))
}

// stage fills a version's folder, and makes sure that the verifier can work from it.
func stage(dir, program string, config snapshot) error {
	if err := config.writeTo(filepath.Join(dir, configFolder)); err != nil {
		return err
	}
	if err := checkConfig(filepath.Join(dir, configFolder)); err != nil {
		return err
	}
	if err := copyProgram(program, filepath.Join(dir, programName)); err != nil {
		return err
	}
	if cloud := filepath.Join(filepath.Dir(program), cloudProgramName); files.Exists(cloud) {
		if err := copyProgram(cloud, filepath.Join(dir, cloudProgramName)); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), trialTimeout)
	defer cancel()
	if err := exec.CommandContext(ctx, filepath.Join(dir, programName), "-version").Run(); err != nil {
		return fault.Invalidf("the program does not run from %s: %w", dir, err).
			WithHint("containerd's bin_dir must be on a file system that is not mounted noexec")
	}
	return nil
}

// checkConfig reads what a pull would. Files at absolute paths are the node's, which a pod does not see.
func checkConfig(dir string) error {
	conf, err := readSettings(dir)
	if err != nil {
		return err
	}
	trust, err := policy.Load(dir, policy.LoadOptions{})
	if err != nil {
		return err
	}
	for _, statement := range trust.Statements() {
		for _, kind := range []policy.StoreType{policy.CA, policy.SigningAuthority, policy.TSA} {
			if _, err := statement.Anchors(kind); err != nil {
				return err
			}
		}
	}
	caFiles := conf.paths(slices.DeleteFunc(conf.CAFiles, filepath.IsAbs)...)
	if _, err := trustfiles.TLSRoots(caFiles...); err != nil {
		return err
	}
	crlFiles := conf.paths(slices.DeleteFunc(conf.CRLFiles, filepath.IsAbs)...)
	_, err = trustfiles.Revocation{Offline: true, CRLFiles: crlFiles}.Checker()
	return err
}

func copyProgram(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return files.ReplaceFrom(to, source, 0o755)
}

// publish points the link at a version once that is on disk: after a crash, a link to nothing would block every pull.
func (in installation) publish(dir string) error {
	if err := syncFolders(in.versions()); err != nil {
		return err
	}
	link := filepath.Join(dir, "link")
	if err := os.Symlink(linkTarget(filepath.Base(dir)), link); err != nil {
		return err
	}
	if _, err := os.Stat(in.binDir + string(filepath.Separator) + linkTarget(filepath.Base(dir))); err != nil {
		return fault.Invalidf("%s is a symbolic link: name the folder that it leads to", in.binDir)
	}
	return os.Rename(link, in.link())
}

func syncFolders(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		folder, err := os.Open(path)
		if err != nil {
			return err
		}
		defer folder.Close()
		return folder.Sync()
	})
}

// prune removes the other versions, and what a crash has left of one.
func (in installation) prune(keep ...string) error {
	entries, err := os.ReadDir(in.versions())
	for _, entry := range entries {
		if !slices.Contains(keep, entry.Name()) {
			err = errors.Join(err, os.RemoveAll(filepath.Join(in.versions(), entry.Name())))
		}
	}
	return err
}

// remove takes the link away first, after which containerd allows every pull.
func (in installation) remove() error {
	if err := os.Remove(in.link()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := syncFolders(in.binDir); err != nil {
		return err
	}
	return os.RemoveAll(in.versions())
}

// madeBy reports whether the installer with this name made a version.
func madeBy(version, owner string) bool { return strings.HasPrefix(version, owner) }
