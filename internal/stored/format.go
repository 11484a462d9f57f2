// Package stored maps envelopes to the manifests that hold them in a repository.
package stored

import (
	"strings"

	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/envelope/cose"
	"github.com/signet-oci/signet/envelope/jws"
	"github.com/signet-oci/signet/internal/fault"
)

const notaryArtifactType = "application/vnd.cncf.notary.signature"

// MaxEnvelopeSize bounds a signature's envelope. Real ones have a few kilobytes.
const MaxEnvelopeSize = 4 << 20

// Format is an encoding with the name that users give it and the type of its manifest.
type Format struct {
	Name         string
	ArtifactType string
	Encoding     envelope.Encoding
}

var formats = []Format{
	{"jws", notaryArtifactType, jws.Encoding{}},
	{"cose", notaryArtifactType, cose.Encoding{}},
}

// FormatNamed finds a format by name. The empty name means JWS.
func FormatNamed(name string) (Format, error) {
	var names []string
	for _, f := range formats {
		if name == "" || strings.EqualFold(f.Name, name) {
			return f, nil
		}
		names = append(names, f.Name)
	}
	return Format{}, fault.Invalidf("the signature format %q is unknown", name).WithHint("use one of: %s", strings.Join(names, ", "))
}

// NotaryFormat finds one of the Notary Project's formats by the media type of its envelope.
func NotaryFormat(mediaType string) (Format, error) { return formatOf(notaryArtifactType, mediaType) }

func formatOf(artifactType, mediaType string) (Format, error) {
	for _, f := range formats {
		if f.ArtifactType == artifactType && f.Encoding.MediaType() == mediaType {
			return f, nil
		}
	}
	return Format{}, fault.Refusedf("the envelope type %q is not supported in a manifest of type %q", mediaType, artifactType)
}
