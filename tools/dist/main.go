// Command dist builds the release archives, their SBOMs, the image and the chart.
// The arguments after "--" are the flags with which Signet signs the release.
//
// Signatures apart, the same source, version and Go release give the same bytes,
// on any machine; the archives with PKCS #11 also need the same C compiler and C library.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/internal/base/files"
)

const everyPlatform = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"

func main() {
	version := flag.String("version", "", "version to stamp, without a leading v")
	out := flag.String("out", "dist", "folder for the archives")
	platforms := flag.String("platforms", everyPlatform, "platforms to build for")
	flag.Parse()
	if err := release(*version, *out, targetsOf(*platforms), flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

// release writes to out the archives of every target, the image of those for Linux, the chart and their checksums.
// Without signingFlags the release is unsigned.
func release(version, out string, targets []target, signingFlags []string) error {
	if version == "" {
		return errors.New("-version is required")
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	r := &pending{
		version: version,
		dir:     out,
		image:   &image{version: version},
		signer:  &signer{flags: signingFlags},
	}
	defer r.signer.close()
	for _, t := range targets {
		if err := r.addTarget(t); err != nil {
			return fmt.Errorf("%s/%s: %w", t.os, t.arch, err)
		}
	}
	if err := r.signer.prepare(version); err != nil {
		return err
	}
	if err := r.addImage(); err != nil {
		return err
	}
	chart, err := packChart(os.DirFS(chartFolder), version)
	if err != nil {
		return fmt.Errorf("%s: %w", chartFolder, err)
	}
	if err := r.add(chart); err != nil {
		return err
	}
	return r.finish()
}

// pending is a release in the making.
type pending struct {
	version, dir string
	image        *image
	signer       *signer
	written      []string // the names of the files so far
}

func (r *pending) add(products ...file) error {
	for _, product := range products {
		path := filepath.Join(r.dir, product.name)
		if err := files.Replace(path, product.data, 0o644); err != nil {
			return err
		}
		fmt.Println(path)
		r.written = append(r.written, product.name)
	}
	return nil
}

// addTarget builds the target's programs, for its archives and, if they are static and for Linux, for the image.
func (r *pending) addTarget(t target) error {
	programs, err := t.build(r.version, t.commands())
	if err != nil {
		return err
	}
	r.signer.offer(t, programs)
	archives, err := t.archives(r.version, programs)
	if err != nil {
		return err
	}
	sbom, err := sbomOf("signet"+t.suffix(r.version), r.version, programs)
	if err != nil {
		return err
	}
	if err := r.add(append(archives, sbom)...); err != nil {
		return err
	}
	if t.os != "linux" || t.pkcs11 {
		return nil
	}
	return r.image.addPlatform(t.arch, programs)
}

func (r *pending) addImage() error {
	if len(r.image.platforms) == 0 {
		return nil
	}
	layout, err := r.image.pack()
	if err != nil {
		return err
	}
	sbom, err := sbomOf(strings.TrimSuffix(layout.name, ".tar"), r.version, r.image.programs)
	if err != nil {
		return err
	}
	if err := r.add(layout, sbom); err != nil {
		return err
	}
	reference := filepath.Join(r.dir, layout.name) + ":" + imageTag(r.version)
	return r.signer.signImage(reference, filepath.Join(r.dir, sbom.name))
}

// finish writes the checksums and signs them. It reads each file back, since signing changes the image's.
func (r *pending) finish() error {
	var checksums []byte
	for _, name := range r.written {
		data, err := os.ReadFile(filepath.Join(r.dir, name))
		if err != nil {
			return err
		}
		checksums = fmt.Appendf(checksums, "%x  %s\n", sha256.Sum256(data), name)
	}
	list := file{name: "signet_" + r.version + "_checksums.txt", data: checksums}
	if err := r.add(list); err != nil {
		return err
	}
	if r.signer.isWanted() {
		return r.signer.signFile(filepath.Join(r.dir, list.name))
	}
	fmt.Fprintln(os.Stderr, "dist: this build is NOT SIGNED; to sign it, set SIGN to --key FILE or to --keyless --yes")
	return r.add(file{name: "UNSIGNED.txt", data: []byte(unsignedNotice)})
}
