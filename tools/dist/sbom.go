package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"debug/buildinfo"
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/package-url/packageurl-go"
)

// bom is a CycloneDX 1.6 document. It has no time and no serial number, so that it is reproducible.
type bom struct {
	Format       string       `json:"bomFormat"`
	SpecVersion  string       `json:"specVersion"`
	Version      int          `json:"version"`
	Metadata     metadata     `json:"metadata"`
	Components   []component  `json:"components"`
	Dependencies []dependency `json:"dependencies"`
}

type metadata struct {
	Component component `json:"component"`
}

type component struct {
	Ref     string     `json:"bom-ref"`
	Type    string     `json:"type"`
	Name    string     `json:"name"`
	Version string     `json:"version"`
	URL     string     `json:"purl,omitempty"`
	Hashes  []checksum `json:"hashes,omitempty"`
}

type checksum struct {
	Algorithm string `json:"alg"`
	Content   string `json:"content"`
}

type dependency struct {
	Ref       string   `json:"ref"`
	DependsOn []string `json:"dependsOn"`
}

// sbomOf lists the programs, and the modules that the linker recorded in each of them.
func sbomOf(name, version string, programs []file) (file, error) {
	whole := component{Ref: name, Type: "application", Name: name, Version: version}
	document := bom{Format: "CycloneDX", SpecVersion: "1.6", Version: 1, Metadata: metadata{Component: whole}}
	contents := dependency{Ref: whole.Ref}
	for _, program := range programs {
		if err := document.addProgram(program, version); err != nil {
			return file{}, err
		}
		contents.DependsOn = append(contents.DependsOn, program.name)
	}
	document.Dependencies = append(document.Dependencies, contents)
	slices.SortFunc(document.Components, func(a, b component) int { return strings.Compare(a.Ref, b.Ref) })
	document.Components = slices.CompactFunc(document.Components, func(a, b component) bool { return a.Ref == b.Ref })
	data, err := json.MarshalIndent(document, "", "  ")
	return file{name: name + ".cdx.json", data: append(data, '\n')}, err
}

func (b *bom) addProgram(program file, version string) error {
	info, err := buildinfo.Read(bytes.NewReader(program.data))
	if err != nil {
		return fmt.Errorf("the build information of %s: %w", program.name, err)
	}
	b.Components = append(b.Components, component{
		Ref:     program.name,
		Type:    "application",
		Name:    program.name,
		Version: version,
		URL:     packageURL(info.Path, "v"+chartVersion(version)),
		Hashes:  []checksum{{Algorithm: "SHA-256", Content: fmt.Sprintf("%x", sha256.Sum256(program.data))}},
	})
	goRelease, _, _ := strings.Cut(info.GoVersion, " ") // experiments may follow
	libraries := []component{library("stdlib", strings.TrimPrefix(goRelease, "go"))}
	for _, module := range info.Deps {
		linked := cmp.Or(module.Replace, module)
		libraries = append(libraries, library(linked.Path, linked.Version))
	}
	uses := dependency{Ref: program.name}
	for _, used := range libraries {
		uses.DependsOn = append(uses.DependsOn, used.Ref)
	}
	b.Components = append(b.Components, libraries...)
	b.Dependencies = append(b.Dependencies, uses)
	return nil
}

func library(module, version string) component {
	url := packageURL(module, version)
	return component{Ref: url, Type: "library", Name: module, Version: version, URL: url}
}

func packageURL(module, version string) string {
	folder, name := path.Split(module)
	url := packageurl.PackageURL{
		Type:      packageurl.TypeGolang,
		Namespace: strings.TrimSuffix(folder, "/"),
		Name:      name,
		Version:   version,
	}
	return url.ToString()
}
