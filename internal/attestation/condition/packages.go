package condition

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/package-url/packageurl-go"

	"github.com/signet-oci/signet/internal/base/fault"
)

// Packages are the conditions on an SBOM.
type Packages struct {
	denied   []packageurl.PackageURL
	licenses []string // as licenseKey writes them
}

// Deny refuses the packages that a package URL names: every version, unless it has one.
func (p *Packages) Deny(purl string) error {
	parsed, err := packageurl.FromString(purl)
	if err != nil {
		return fault.Invalidf("%q is not a package URL: %w", purl, err).WithHint("write it as pkg:npm/left-pad@1.0.0")
	}
	if strings.Contains(purl, "*") {
		return fault.Invalidf("the package URL %q has a wildcard", purl).WithHint("leave the version out to deny all")
	}
	p.denied = append(p.denied, parsed)
	return nil
}

func (p *Packages) judge(sbom []byte) error {
	var denied findings
	var count, withURL int
	var hasLicenses bool
	licenses := p.licenseJudge(sbom)
	err := readSBOM(sbom, func(c component) {
		if !c.isFile {
			count++
		}
		withURL += len(c.purls)
		hasLicenses = hasLicenses || slices.ContainsFunc(c.licenses, isStated) || slices.ContainsFunc(c.found, isStated)
		name := p.deniedAs(c)
		if name != "" {
			denied.add(name)
			return
		}
		license := licenses.deniedIn(c)
		if license != "" {
			denied.add(cmp.Or(c.name, "a package") + " under " + license)
		}
	})
	err = cmp.Or(err, licenses.err)
	if err != nil {
		return fault.Refusedf("the SBOM cannot be read: %w", err)
	}
	if len(p.denied) > 0 && count > 0 && withURL == 0 {
		return fault.Refusedf("the SBOM has no package URLs, so the denied packages cannot be looked for")
	}
	if len(p.licenses) > 0 && count > 0 && !hasLicenses && denied.count == 0 {
		return fault.Refusedf("the SBOM states no licences, so the denied licences cannot be looked for")
	}
	return denied.refusal("the SBOM lists packages or licences that the policy denies",
		"build the artifact without them")
}

// deniedAs gives the name under which a component is denied, or "". Without a URL, its own name has to do.
func (p *Packages) deniedAs(c component) string {
	if len(p.denied) == 0 || c.isFile {
		return ""
	}
	for _, purl := range c.purls {
		if p.deniesURL(purl, c.version) {
			return purl
		}
	}
	hasName := func(denied packageurl.PackageURL) bool {
		names := []string{denied.Name, denied.Namespace + "/" + denied.Name, denied.Namespace + ":" + denied.Name}
		return containsFold(names, c.name) && mayBeVersion(denied, c.version)
	}
	if len(c.purls) == 0 && slices.ContainsFunc(p.denied, hasName) {
		return c.name + ", which has no package URL"
	}
	return ""
}

// deniesURL holds a URL that cannot be parsed against the SBOM if it has a denied name in it.
func (p *Packages) deniesURL(purl, version string) bool {
	actual, err := packageurl.FromString(purl)
	return slices.ContainsFunc(p.denied, func(denied packageurl.PackageURL) bool {
		if err != nil {
			return strings.Contains(strings.ToLower(purl), strings.ToLower(denied.Name))
		}
		anyVersion := denied
		anyVersion.Version = ""
		samePackage := matchesPackage(anyVersion, actual) || matchesPackage(anyVersion, asGoModule(actual))
		return samePackage && mayBeVersion(denied, cmp.Or(actual.Version, version))
	})
}

// asGoModule joins a module's path again, of which Syft has written all past the third part as a subpath.
func asGoModule(purl packageurl.PackageURL) packageurl.PackageURL {
	if purl.Type != packageurl.TypeGolang || purl.Subpath == "" {
		return purl
	}
	whole := path.Join(purl.Namespace, purl.Name, purl.Subpath)
	purl.Namespace = path.Dir(whole)
	purl.Name = path.Base(whole)
	return purl
}

// mayBeVersion holds for a version that is not stated. Tools differ on a leading "v" and on where an epoch goes.
func mayBeVersion(denied packageurl.PackageURL, version string) bool {
	bare := func(version string) string {
		if denied.Type == packageurl.TypeDebian || denied.Type == packageurl.TypeRPM {
			version = version[strings.Index(version, ":")+1:]
		}
		return strings.TrimPrefix(strings.ToLower(version), "v")
	}
	return denied.Version == "" || !isStated(version) || bare(denied.Version) == bare(version)
}

// nameOf allows for PyPI, where a dot is a dash too.
func nameOf(purl packageurl.PackageURL) string {
	if purl.Type == packageurl.TypePyPi {
		return strings.ReplaceAll(purl.Name, ".", "-")
	}
	return purl.Name
}

// matchesPackage compares the version, subpath and qualifiers only where wanted has them.
func matchesPackage(wanted, actual packageurl.PackageURL) bool {
	sameName := wanted.Type == actual.Type && strings.EqualFold(nameOf(wanted), nameOf(actual)) &&
		strings.EqualFold(wanted.Namespace, actual.Namespace)
	sameVersion := wanted.Version == "" || wanted.Version == actual.Version
	samePath := wanted.Subpath == "" || wanted.Subpath == actual.Subpath
	isLacking := func(q packageurl.Qualifier) bool { return !slices.Contains(actual.Qualifiers, q) }
	return sameName && sameVersion && samePath && !slices.ContainsFunc(wanted.Qualifiers, isLacking)
}
