package x509chain

import (
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"

	"github.com/signet-oci/signet/internal/base/certpath"
)

// Extensions, by their last arc under 2.5.29.
const (
	extKeyUsage         = 15
	extSubjectAltName   = 17
	extBasicConstraints = 19
	extExtendedKeyUsage = 37
)

// The fixes quote lines of an OpenSSL extensions file.
const (
	fixLeafUsage     = `reissue it with "keyUsage = critical, digitalSignature"`
	fixCAUsage       = `reissue the CA with "keyUsage = critical, keyCertSign, cRLSign"`
	fixCAConstraints = `reissue the CA with "basicConstraints = critical, CA:TRUE"`
	fixPathLength    = `reissue the CA with "basicConstraints = critical, CA:TRUE, pathlen:%d", or shorten the chain`
	fixTimestamping  = `use a TSA whose certificate has "extendedKeyUsage = critical, timeStamping"`
)

type named[T any] struct {
	value T
	name  string
}

var forbiddenUsages = []named[x509.KeyUsage]{
	{value: x509.KeyUsageKeyEncipherment, name: "keyEncipherment"},
	{value: x509.KeyUsageDataEncipherment, name: "dataEncipherment"},
	{value: x509.KeyUsageKeyAgreement, name: "keyAgreement"},
	{value: x509.KeyUsageCertSign, name: "keyCertSign"},
	{value: x509.KeyUsageCRLSign, name: "cRLSign"},
	{value: x509.KeyUsageEncipherOnly, name: "encipherOnly"},
	{value: x509.KeyUsageDecipherOnly, name: "decipherOnly"},
}

var forbiddenExtendedUsages = []named[x509.ExtKeyUsage]{
	{value: x509.ExtKeyUsageAny, name: "anyExtendedKeyUsage"},
	{value: x509.ExtKeyUsageServerAuth, name: "serverAuth"},
	{value: x509.ExtKeyUsageClientAuth, name: "clientAuth"},
	{value: x509.ExtKeyUsageEmailProtection, name: "emailProtection"},
	{value: x509.ExtKeyUsageTimeStamping, name: "timeStamping"},
	{value: x509.ExtKeyUsageOCSPSigning, name: "OCSPSigning"}, // not in the specification, but notation refuses it
}

var weakAlgorithms = []x509.SignatureAlgorithm{
	x509.SHA1WithRSA, x509.ECDSAWithSHA1, x509.DSAWithSHA1, x509.MD5WithRSA, x509.MD2WithRSA,
}

// extension finds the extension 2.5.29.arc.
func extension(cert *x509.Certificate, arc int) (value []byte, present, critical bool) {
	for _, e := range cert.Extensions {
		if e.Id.Equal(asn1.ObjectIdentifier{2, 5, 29, arc}) {
			return e.Value, true, e.Critical
		}
	}
	return nil, false, false
}

func (r *report) checkLeaf(p Purpose) {
	if r.cert.IsCA {
		r.add("it is a CA certificate, which may not be the one that signs",
			`sign with a certificate that has "basicConstraints = CA:FALSE"`)
	}
	r.checkKeyUsage(p, x509.KeyUsageDigitalSignature, "digitalSignature", fixLeafUsage)
	found := namesOf(forbiddenUsages, func(u x509.KeyUsage) bool { return r.cert.KeyUsage&u != 0 })
	if found != "" {
		r.add("its key usage must not include "+found, fixLeafUsage)
	}
	if p == Timestamping {
		r.checkTimestampingUsage()
	} else {
		r.checkCodeSigningUsage()
	}
	r.checkLeafKey()
}

func namesOf[T any](table []named[T], has func(T) bool) string {
	var names []string
	for _, entry := range table {
		if has(entry.value) {
			names = append(names, entry.name)
		}
	}
	return strings.Join(names, ", ")
}

func (r *report) checkKeyUsage(p Purpose, needed x509.KeyUsage, name, fix string) {
	_, present, critical := extension(r.cert, extKeyUsage)
	if !present {
		r.add("it has no key usage extension", fix)
		return
	}
	if !critical && p != Timestamping {
		r.add("its key usage is not marked critical", fix)
	}
	if r.cert.KeyUsage&needed == 0 {
		r.add("its key usage lacks "+name, fix)
	}
}

func (r *report) checkCodeSigningUsage() {
	has := func(u x509.ExtKeyUsage) bool { return slices.Contains(r.cert.ExtKeyUsage, u) }
	found := namesOf(forbiddenExtendedUsages, has)
	if found != "" {
		r.add("its extended key usage must not include "+found, `reissue it with "extendedKeyUsage = codeSigning"`)
	}
}

func (r *report) checkTimestampingUsage() {
	_, present, critical := extension(r.cert, extExtendedKeyUsage)
	if !present {
		r.add("it has no extended key usage extension", fixTimestamping)
		return
	}
	if !critical {
		r.add("its extended key usage is not marked critical", fixTimestamping)
	}
	onlyTimeStamping := slices.Equal(r.cert.ExtKeyUsage, []x509.ExtKeyUsage{x509.ExtKeyUsageTimeStamping})
	if !onlyTimeStamping || len(r.cert.UnknownExtKeyUsage) > 0 {
		r.add("its extended key usage must be timeStamping and nothing else", fixTimestamping)
	}
}

// checkLeafKey allows the keys for which the specification names a signature algorithm.
func (r *report) checkLeafKey() {
	var found string
	switch key := r.cert.PublicKey.(type) {
	case *rsa.PublicKey:
		if slices.Contains([]int{2048, 3072, 4096}, key.N.BitLen()) {
			return
		}
		found = fmt.Sprintf("RSA, %d bits", key.N.BitLen())
	case *ecdsa.PublicKey:
		if slices.Contains([]int{256, 384, 521}, key.Params().BitSize) {
			return
		}
		found = "ECDSA, " + key.Params().Name
	case nil:
		found = "an unknown algorithm"
	default:
		found = r.cert.PublicKeyAlgorithm.String()
	}
	r.add("its key ("+found+") is not one that the Notary Project allows",
		"certify an RSA key of 2048, 3072 or 4096 bits, or an ECDSA key on P-256, P-384 or P-521")
}

// pathLengthOf counts the CAs that are not self-issued, as a new key's certificate is (RFC 5280, section 6.1.4).
func pathLengthOf(cas []*x509.Certificate) int {
	length := 0
	for _, ca := range cas {
		if !certpath.IsSelfIssued(ca) {
			length++
		}
	}
	return length
}

// checkCA checks a certificate for which the CAs between it and the leaf have the path length casBelow.
func (r *report) checkCA(p Purpose, casBelow int) {
	r.checkMayIssue(casBelow)
	_, present, critical := extension(r.cert, extBasicConstraints)
	if present && !critical {
		r.add("its basic constraints are not marked critical", fixCAConstraints)
	}
	r.checkKeyUsage(p, x509.KeyUsageCertSign, "keyCertSign", fixCAUsage)
}

func (r *report) checkMayIssue(casBelow int) {
	limit := r.cert.MaxPathLen
	isLimited := limit > 0 || r.cert.MaxPathLenZero
	switch {
	case !r.cert.BasicConstraintsValid:
		r.add("it stands as a CA, but has no basic constraints extension", fixCAConstraints)
	case !r.cert.IsCA:
		r.add("it stands as a CA, but its basic constraints say that it is not one", fixCAConstraints)
	case isLimited && casBelow > limit:
		problem := fmt.Sprintf("its path length allows %d CAs below it, but the chain has %d", limit, casBelow)
		r.add(problem, fmt.Sprintf(fixPathLength, casBelow))
	}
}

func (r *report) checkHash() {
	if slices.Contains(weakAlgorithms, r.cert.SignatureAlgorithm) {
		r.add(fmt.Sprintf("it is signed with %s, whose hash is broken", r.cert.SignatureAlgorithm),
			"reissue it with SHA-256 or stronger (openssl: -sha256)")
	}
}
