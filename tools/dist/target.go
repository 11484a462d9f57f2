package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
)

const (
	stampedVariable = "github.com/signet-oci/signet/internal/base/version.stamped"
	// cloudCommand is in a module of its own, and in every archive but the plugin's.
	cloudCommand = "signet-cloud"
)

// target is one build: a platform, with or without cgo for PKCS #11.
type target struct {
	os, arch string
	pkcs11   bool
}

// targetsOf adds a build with PKCS #11 for this machine's own platform, the only one that its C compiler serves.
func targetsOf(platforms string) []target {
	var targets []target
	_, err := exec.LookPath("cc")
	hasCompiler := err == nil
	for platform := range strings.SplitSeq(platforms, ",") {
		system, arch, _ := strings.Cut(platform, "/")
		static := target{os: system, arch: arch}
		targets = append(targets, static)
		if static.isNative() && hasCompiler {
			targets = append(targets, target{os: system, arch: arch, pkcs11: true})
		}
	}
	return targets
}

// suffix follows the program's name in the names of the target's files.
func (t target) suffix(version string) string {
	suffix := fmt.Sprintf("_%s_%s_%s", version, t.os, t.arch)
	if t.pkcs11 {
		return "-pkcs11" + suffix
	}
	return suffix
}

func (t target) isNative() bool { return t.os == runtime.GOOS && t.arch == runtime.GOARCH }

// commands begins with the plugin.
func (t target) commands() []string {
	commands := []string{"notation-signet", "signet", cloudCommand, "signet-kustomize"}
	if t.pkcs11 {
		return commands // the gates open no key
	}
	return append(commands, "signet-admission", "signet-containerd")
}

// archives gives the archive of all programs, and the plugin's own, in which notation wants no other program.
func (t target) archives(version string, programs []file) ([]file, error) {
	suffix := t.suffix(version)
	manual, err := readManual()
	if err != nil {
		return nil, err
	}
	pack := packTar
	if t.os == "windows" {
		pack = packZip
	}
	whole, err := pack("signet"+suffix, append(programs, manual...))
	if err != nil {
		return nil, err
	}
	plugin, err := pack("notation-signet"+suffix, programs[:1])
	return []file{whole, plugin}, err
}

// build compiles the commands, and gives the programs in the same order.
func (t target) build(version string, commands []string) ([]file, error) {
	dir, err := os.MkdirTemp("", "signet-dist-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	var packages []string
	for _, command := range commands {
		if command != cloudCommand {
			packages = append(packages, "./cmd/"+command)
		}
	}
	if err := t.compile(".", dir, stampedVariable+"="+version, packages...); err != nil {
		return nil, err
	}
	if err := t.compile("cloud", dir, "main.version="+version, "./"+cloudCommand); err != nil {
		return nil, err
	}
	var programs []file
	for _, name := range commands {
		if t.os == "windows" {
			name += ".exe"
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		programs = append(programs, file{name: name, data: data, mode: 0o755})
	}
	return programs, nil
}

// compile builds packages of the module in a folder, and puts the programs into out.
func (t target) compile(module, out, stamp string, packages ...string) error {
	arguments := []string{
		"build", "-trimpath", "-buildvcs=false", "-o", out + string(filepath.Separator),
		"-ldflags", "-s -w -X " + stamp,
	}
	cgo := "0"
	if t.pkcs11 {
		cgo = "1"
	}
	cmd := exec.CommandContext(context.Background(), "go", append(arguments, packages...)...)
	cmd.Dir = module
	cmd.Env = append(os.Environ(),
		"GOOS="+t.os,
		"GOARCH="+t.arch,
		"CGO_ENABLED="+cgo,
		"GOAMD64=v1",
		"GOARM64=v8.0",
		"GOFLAGS=-mod=readonly",
	)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, output)
	}
	return nil
}
