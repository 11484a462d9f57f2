package cloud

import (
	"regexp"
	"strings"
	"sync"
)

// vendorRegistry says which login a registry takes. Registries that share a login have the same value.
type vendorRegistry struct {
	Vendor    string `json:"vendor"`
	Host      string `json:"host,omitempty"`
	Region    string `json:"region,omitempty"`
	FIPS      bool   `json:"fips,omitempty"`
	DualStack bool   `json:"dualStack,omitempty"`
}

// awsRegion is strict, since anybody can have a name under amazonaws.com, such as 123456789012.dkr.ecr.s3.….
const awsRegion = `([a-z]{2,4}(?:-[a-z]+){1,2}-\d{1,2})`

// Each pattern matches a whole host, and is compiled when a login is first wanted.
var (
	ecrHost          = wholeHost(`\d{12}\.dkr\.ecr(-fips)?\.` + awsRegion + `\.amazonaws\.(?:com|com\.cn|eu)`)
	ecrDualStackHost = wholeHost(`\d{12}\.dkr-ecr(-fips)?\.` + awsRegion + `\.on\.(?:aws|amazonwebservices\.com\.cn)`)
	acrHost          = wholeHost(`[a-z0-9]+(?:-[a-z0-9]+)?(?:\.[a-z0-9]+\.geo)?\.azurecr\.(?:io|cn|us)`)
	googleHost       = wholeHost(`(?:(?:us|eu|asia|marketplace)\.)?gcr\.io|[a-z][a-z0-9-]*-docker\.pkg\.dev|` +
		`docker\.[a-z][a-z0-9-]*\.rep\.pkg\.dev`)
)

func wholeHost(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^(?:` + pattern + `)$`) })
}

// vendorOf reports whether hostport is a cloud vendor's own registry, on the port of HTTPS.
func vendorOf(hostport string) (vendorRegistry, bool) {
	host := strings.TrimSuffix(hostport, ":443")
	host = strings.Map(lowerASCII, host)
	if parts := ecrHost().FindStringSubmatch(host); parts != nil {
		return vendorRegistry{Vendor: "amazon", FIPS: parts[1] != "", Region: parts[2]}, true
	}
	if parts := ecrDualStackHost().FindStringSubmatch(host); parts != nil {
		return vendorRegistry{Vendor: "amazon", FIPS: parts[1] != "", Region: parts[2], DualStack: true}, true
	}
	if acrHost().MatchString(host) {
		return vendorRegistry{Vendor: "azure", Host: host}, true
	}
	if googleHost().MatchString(host) {
		return vendorRegistry{Vendor: "google"}, true
	}
	return vendorRegistry{}, false
}

// lowerASCII differs from unicode.ToLower, which makes an i of İ: in a host, that letter leads elsewhere.
func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}
