package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

const unsignedNotice = `This build of Signet is not signed.
Its checksums show that a download is whole, but not who made it.
`

// signer signs a release with the release's own signet. Without flags it does nothing.
type signer struct {
	flags    []string
	programs []file // those that run on this machine
	dir      string // where prepare has put them
}

func (s *signer) isWanted() bool { return len(s.flags) > 0 }

// offer keeps a target's programs if they run here. A build with PKCS #11 is preferred, as it opens more keys.
func (s *signer) offer(t target, programs []file) {
	isBetter := s.programs == nil || t.pkcs11
	if t.isNative() && isBetter {
		s.programs = programs
	}
}

// prepare makes the programs ready to run. It builds them if the release has none for this machine.
func (s *signer) prepare(version string) error {
	if !s.isWanted() {
		return nil
	}
	var err error
	if s.programs == nil {
		native := target{os: runtime.GOOS, arch: runtime.GOARCH}
		s.programs, err = native.build(version, []string{"signet", cloudCommand})
		if err != nil {
			return err
		}
	}
	s.dir, err = os.MkdirTemp("", "signet-dist-")
	if err != nil {
		return err
	}
	for _, program := range s.programs {
		if err := os.WriteFile(filepath.Join(s.dir, program.name), program.data, program.mode); err != nil {
			return err
		}
	}
	return nil
}

func (s *signer) close() {
	if s.dir != "" {
		_ = os.RemoveAll(s.dir) // only copies of the programs are there
	}
}

// signImage signs an image in a layout, and each of its platforms, and attests its SBOM.
func (s *signer) signImage(reference, sbom string) error {
	if !s.isWanted() {
		return nil
	}
	if err := s.run("sign", "--oci-layout", "--recursive", reference); err != nil {
		return err
	}
	return s.run("attest", "--oci-layout", "--type", "cyclonedx", "--predicate", sbom, reference)
}

func (s *signer) signFile(path string) error { return s.run("blob sign", path) }

// run leaves the terminal to signet, which may ask for a passphrase or for consent.
func (s *signer) run(command string, arguments ...string) error {
	line := slices.Concat(strings.Fields(command), s.flags, arguments)
	cmd := exec.CommandContext(context.Background(), filepath.Join(s.dir, "signet"), line...)
	cmd.Stdin = os.Stdin
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("the release is not signed: signet %s: %w", command, err)
	}
	return nil
}
