package attestation

import (
	"bytes"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/base/strictjson"
)

// Remains is what can still be told of a malformed Statement. It may count against an artifact, never for it.
type Remains struct {
	// PredicateType is empty if the payload breaks off before it, and so may be any.
	PredicateType string
	// SigningTime is zero if none can be read.
	SigningTime time.Time
}

// Salvage reads a payload leniently, and reports whether it may be meant as a Statement about the artifact.
func Salvage(payload []byte, artifact digest.Digest) (Remains, bool) {
	lenient := json.JoinOptions(
		jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true), json.MatchCaseInsensitiveNames(true))
	var document head[strictjson.Span]
	err := json.Unmarshal(payload, &document, lenient) // it keeps what stands before an error
	if err == nil && document.PredicateType == "" {
		return Remains{}, false // a link or a layout has the same payload type
	}
	remains := Remains{PredicateType: document.PredicateType}
	var statement Statement
	subjects := document.Subjects.In(payload)
	if len(subjects) > maxSubjectsSize || json.Unmarshal(subjects, &statement.subjects, lenient) != nil {
		return remains, bytes.Contains(payload, []byte(artifact.Encoded()))
	}
	annotations, isAbout := statement.About(artifact)
	remains.SigningTime, _ = strictjson.Time(annotations[signingTimeKey])
	return remains, isAbout
}
