package keyless

import (
	"bytes"
	"crypto/x509"
	"errors"
	"slices"
	"time"

	prototrustroot "github.com/sigstore/protobuf-specs/gen/pb-go/trustroot/v1"
	"github.com/sigstore/sigstore-go/pkg/root"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/text"
)

// MaxRootSize bounds a trusted_root.json, and a TUF root.json. Real ones have some kilobytes.
const MaxRootSize = 4 << 20

// rootMediaType begins the media type of every version.
const rootMediaType = "application/vnd.dev.sigstore.trustedroot"

// A Root holds the authorities and logs of one Sigstore instance. It is immutable.
type Root struct {
	// GoodUntil is when to ask its Source again. It is zero for a file.
	GoodUntil time.Time
	// Warning is set if it is a copy that is due for a refresh, which failed or is slow.
	Warning error

	// name is how messages speak of it.
	name     string
	material *root.TrustedRoot
}

// ParseRoot reads a trusted_root.json. The origin, a path or a URL, is for messages.
func ParseRoot(data []byte, origin string) (*Root, error) {
	material, err := parseMaterial(data)
	if err == nil {
		return &Root{name: "the trusted root " + origin, material: material}, nil
	}
	hint := "it must be a trusted_root.json, such as signet trusted-root save writes"
	if bytes.Count(data, []byte(rootMediaType)) > 1 {
		hint = "it holds several, as gh attestation trusted-root prints them; keep the line of the signer's instance"
	}
	return nil, fault.Invalidf("%s is not a Sigstore trusted root: %w", origin, err).WithHint("%s", hint)
}

func parseMaterial(data []byte) (*root.TrustedRoot, error) {
	data, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	// A misspelled "tlogs" must not read as a root that has no logs, so an unknown member is an error.
	document := &prototrustroot.TrustedRoot{}
	if err := protojson.Unmarshal(data, document); err != nil {
		return nil, err
	}
	// sigstore-go knows only the oldest name. Version 0.2 adds operators, which matter to a threshold above one,
	// and a second ID for each log.
	switch document.GetMediaType() {
	case rootMediaType + ".v0.1+json", rootMediaType + ".v0.2+json":
		document.MediaType = root.TrustedRootMediaType01
	}
	material, err := root.NewTrustedRootFromProtobuf(document)
	if err != nil {
		return nil, err
	}
	if len(material.RekorLogs())+len(material.TimestampingAuthorities()) == 0 {
		return nil, errors.New("it has neither a transparency log nor a timestamp authority")
	}
	return material, nil
}

// String says where the root came from.
func (r *Root) String() string { return r.name }

// hasIssuerOf only chooses a message: it checks one signature, and no chain.
func (r *Root) hasIssuerOf(leaf *x509.Certificate) bool {
	issued := func(issuer *x509.Certificate) bool { return leaf.CheckSignatureFrom(issuer) == nil }
	return slices.ContainsFunc(r.material.FulcioCertificateAuthorities(), func(listed root.CertificateAuthority) bool {
		authority := listed.(*root.FulcioCertificateAuthority) // the only kind that a file gives
		return issued(authority.Root) || slices.ContainsFunc(authority.Intermediates, issued)
	})
}

// A Source is where a trusted root comes from: one of its fields is set, or none. Sources can be compared.
type Source struct {
	File   *Root
	Mirror Mirror
}

func (s Source) String() string {
	switch {
	case s.File != nil:
		return s.File.name
	case s.Mirror != Mirror{}:
		return "the trusted root of " + s.Mirror.String()
	}
	return "the default trusted root"
}
