package condition

import (
	"errors"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// component is one package of an SBOM, or a file or snippet.
type component struct {
	name, version string
	purls         []string
	// licenses are the expressions that were declared or concluded, and all apply.
	licenses []string
	// found are the licences that were seen in its files, with nothing said of how they combine.
	found       []string
	isConcluded bool
	isFile      bool
}

// sbomReader passes each component of an SBOM to visit, and keeps none.
type sbomReader struct {
	stream
	visit func(component)
}

// readSBOM reads SPDX 2 or CycloneDX 1, as JSON.
func readSBOM(sbom []byte, visit func(component)) error {
	r := sbomReader{stream: newStream(sbom), visit: visit}
	var spdxVersion, bomFormat, specVersion string
	var hasPackages, hasComponents bool
	wanted := []string{
		"spdxVersion", "packages", "files", "snippets", "bomFormat", "specVersion", "components", "metadata",
	}
	for name := range r.members(wanted...) {
		switch name {
		case "spdxVersion":
			spdxVersion = r.text()
		case "packages":
			hasPackages = r.each(func() { r.spdxElement(component{}) })
		case "files", "snippets":
			r.each(func() { r.spdxElement(component{isFile: true}) })
		case "bomFormat":
			bomFormat = r.text()
		case "specVersion":
			specVersion = r.text()
		case "components":
			hasComponents = r.each(r.cycloneDXComponent)
		case "metadata":
			for range r.members("component") {
				r.cycloneDXComponent()
			}
		}
	}
	isSPDX := strings.HasPrefix(spdxVersion, "SPDX-2.")
	isCycloneDX := bomFormat == "CycloneDX" && (specVersion == "" || strings.HasPrefix(specVersion, "1."))
	switch {
	case r.err != nil:
		return r.err
	case !isSPDX && !isCycloneDX:
		return errors.New("it is in an unknown format, not SPDX 2 or CycloneDX 1")
	case isSPDX && !hasPackages:
		return errors.New("it has no list of packages")
	case !isSPDX && !hasComponents:
		return errors.New("it has no list of components")
	}
	return nil
}

var spdxElementMembers = []string{
	"name", "fileName", "versionInfo", "externalRefs", "licenseConcluded", "licenseDeclared",
	"licenseInfoFromFiles", "licenseInfoInFiles", "licenseInfoInSnippets",
}

func (r *sbomReader) spdxElement(c component) {
	for name := range r.members(spdxElementMembers...) {
		switch name {
		case "name", "fileName":
			c.name = r.text()
		case "versionInfo":
			c.version = r.text()
		case "externalRefs":
			r.each(func() { r.spdxReference(&c) })
		case "licenseConcluded":
			concluded := r.text()
			c.isConcluded = isStated(concluded)
			c.licenses = append(c.licenses, concluded)
		case "licenseDeclared":
			c.licenses = append(c.licenses, r.text())
		default:
			r.each(func() { c.found = append(c.found, r.text()) })
		}
	}
	r.visit(c)
}

// spdxReference does not read the category, which SPDX 2.2 and 2.3 spell differently.
func (r *sbomReader) spdxReference(c *component) {
	var kind, locator string
	for name := range r.members("referenceType", "referenceLocator") {
		if name == "referenceType" {
			kind = r.text()
		} else {
			locator = r.text()
		}
	}
	if strings.EqualFold(kind, "purl") || strings.HasPrefix(locator, "pkg:") {
		c.addURL(locator)
	}
}

func (c *component) addURL(purl string) {
	if purl != "" {
		c.purls = append(c.purls, purl)
	}
}

// spdxLicenseNames gives the name of each licence that the document defines, by its LicenseRef in lower case.
func spdxLicenseNames(sbom []byte) (map[string]string, error) {
	names := map[string]string{}
	s := newStream(sbom)
	readDefinition := func() {
		var id, name string
		for member := range s.members("licenseId", "name") {
			if member == "licenseId" {
				id = s.text()
			} else {
				name = s.text()
			}
		}
		names[strings.ToLower(id)] = name
	}
	for range s.members("hasExtractedLicensingInfos") {
		s.each(readDefinition)
	}
	return names, s.err
}

func (r *sbomReader) cycloneDXComponent() {
	var c component
	for name := range r.members("name", "version", "purl", "licenses", "evidence", "components") {
		switch name {
		case "name":
			c.name = r.text()
		case "version":
			c.version = r.text()
		case "purl":
			c.addURL(r.text())
		case "licenses":
			r.each(func() { r.cycloneDXLicense(&c) })
		case "evidence":
			r.cycloneDXEvidence(&c)
		case "components":
			r.each(r.cycloneDXComponent)
		}
	}
	r.visit(c)
}

// cycloneDXLicense reads an expression, or the licence that stands in its place.
func (r *sbomReader) cycloneDXLicense(c *component) {
	for name := range r.members("expression", "license", "id", "name", "acknowledgement") {
		switch name {
		case "license":
			r.cycloneDXLicense(c)
		case "acknowledgement":
			c.isConcluded = r.text() == "concluded" || c.isConcluded
		default:
			c.licenses = append(c.licenses, r.text())
		}
	}
}

func (r *sbomReader) cycloneDXEvidence(c *component) {
	var seen component
	readIdentity := func() {
		for range r.members("concludedValue") {
			value := r.text()
			if strings.HasPrefix(value, "pkg:") {
				c.addURL(value)
			}
		}
	}
	for name := range r.members("licenses", "identity") {
		switch {
		case name == "licenses":
			r.each(func() { r.cycloneDXLicense(&seen) })
		case r.decoder.PeekKind() == jsontext.KindBeginArray: // since CycloneDX 1.6
			r.each(readIdentity)
		default:
			readIdentity()
		}
	}
	c.found = seen.licenses
}
