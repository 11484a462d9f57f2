// Command dist builds the release archives, the image and the chart. The same
// source, version and Go release give the same bytes, on any machine; the
// archives with PKCS #11 also need the same C compiler and C library.
package main

import (
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/signet-oci/signet/internal/base/files"
)

const everyPlatform = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"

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

func main() {
	version := flag.String("version", "", "version to stamp, without a leading v")
	out := flag.String("out", "dist", "folder for the archives")
	platforms := flag.String("platforms", everyPlatform, "platforms to build for")
	flag.Parse()
	if err := release(*version, *out, targetsOf(*platforms)); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

// targetsOf adds a build with PKCS #11 for this machine's own platform, the only one that its C compiler serves.
func targetsOf(platforms string) []target {
	var targets []target
	_, err := exec.LookPath("cc")
	hasCompiler := err == nil
	for platform := range strings.SplitSeq(platforms, ",") {
		system, arch, _ := strings.Cut(platform, "/")
		targets = append(targets, target{os: system, arch: arch})
		isNative := system == runtime.GOOS && arch == runtime.GOARCH
		if isNative && hasCompiler {
			targets = append(targets, target{os: system, arch: arch, pkcs11: true})
		}
	}
	return targets
}

// release writes to out the archives of every target, the image of those for Linux, the chart and their checksums.
func release(version, out string, targets []target) error {
	if version == "" {
		return fmt.Errorf("-version is required")
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	written := &output{dir: out}
	im := &image{version: version}
	for _, t := range targets {
		if err := t.release(version, written, im); err != nil {
			return fmt.Errorf("%s/%s: %w", t.os, t.arch, err)
		}
	}
	if len(im.platforms) > 0 {
		layout, err := im.pack()
		if err != nil {
			return err
		}
		if err := written.add(layout); err != nil {
			return err
		}
	}
	chart, err := packChart(os.DirFS(chartFolder), version)
	if err != nil {
		return fmt.Errorf("%s: %w", chartFolder, err)
	}
	if err := written.add(chart); err != nil {
		return err
	}
	return files.Replace(filepath.Join(out, "signet_"+version+"_checksums.txt"), written.checksums, 0o644)
}

// output is the release's folder, with the checksums of what it holds so far.
type output struct {
	dir       string
	checksums []byte
}

func (o *output) add(archives ...file) error {
	for _, archive := range archives {
		path := filepath.Join(o.dir, archive.name)
		if err := files.Replace(path, archive.data, 0o644); err != nil {
			return err
		}
		fmt.Println(path)
		o.checksums = fmt.Appendf(o.checksums, "%x  %s\n", sha256.Sum256(archive.data), archive.name)
	}
	return nil
}

// release builds the target's programs, for its archives and, if they are static and for Linux, for the image.
func (t target) release(version string, out *output, im *image) error {
	programs, err := t.build(version, t.commands())
	if err != nil {
		return err
	}
	archives, err := t.archives(version, programs)
	if err != nil {
		return err
	}
	if err := out.add(archives...); err != nil {
		return err
	}
	if t.os != "linux" || t.pkcs11 {
		return nil
	}
	return im.addPlatform(t.arch, programs)
}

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
	suffix := fmt.Sprintf("_%s_%s_%s", version, t.os, t.arch)
	if t.pkcs11 {
		suffix = "-pkcs11" + suffix
	}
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

func readManual() ([]file, error) {
	paths := []string{"README.md"}
	err := filepath.WalkDir("docs", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var manual []file
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		manual = append(manual, file{name: filepath.ToSlash(path), data: data, mode: 0o644})
	}
	return manual, nil
}
