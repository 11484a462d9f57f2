// Package attestation reads and writes in-toto Statements about OCI artifacts.
package attestation

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/opencontainers/go-digest"

	"github.com/signet-oci/signet/internal/base/strictjson"
)

// PayloadType is the DSSE payload type of a Statement, and also of in-toto's links and layouts.
const PayloadType = "application/vnd.in-toto+json"

const (
	typeV1  = "https://in-toto.io/Statement/v1"
	typeV01 = "https://in-toto.io/Statement/v0.1" // cosign writes it for attestations
)

// maxSubjectsSize holds some 15,000 subjects. They take many times their size once decoded, and anyone can sign them.
const maxSubjectsSize = 2 << 20

// Statement says that a predicate holds for its subjects.
type Statement struct {
	// PredicateType is a URI, and never empty.
	PredicateType string
	// Predicate is JSON, and shares memory with the payload that it was parsed from.
	Predicate []byte
	subjects  []subject
}

type subject struct {
	Name        string                    `json:"name,omitempty"`
	Digest      map[string]string         `json:"digest"`
	Annotations map[string]jsontext.Value `json:"annotations,omitempty"`
}

type head[Subjects any] struct {
	Type          string   `json:"_type"`
	Subjects      Subjects `json:"subject"`
	PredicateType string   `json:"predicateType"`
}

// CheckPredicate requires one JSON object that reads strictly inside a Statement.
func CheckPredicate(predicate []byte) error {
	_, err := strictjson.Decode[strictjson.Span](predicate)
	if err != nil {
		return err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(predicate), []byte("{")) {
		return errors.New("it is not a JSON object")
	}
	return nil
}

// Write makes a Statement about one artifact. The predicate, which
// CheckPredicate must have passed, goes in byte for byte.
func Write(
	name string, artifact digest.Digest, annotations map[string]string, predicateType string, predicate []byte,
) ([]byte, error) {
	about := subject{
		Name:        name,
		Digest:      map[string]string{artifact.Algorithm().String(): artifact.Encoded()},
		Annotations: map[string]jsontext.Value{},
	}
	for key, value := range annotations {
		var err error
		about.Annotations[key], err = jsontext.AppendQuote(nil, value)
		if err != nil {
			return nil, fmt.Errorf("the metadata %q: %w", key, err)
		}
	}
	fields := head[[]subject]{Type: typeV1, Subjects: []subject{about}, PredicateType: predicateType}
	opening, err := json.Marshal(fields, json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	unclosed := opening[:len(opening)-1]
	return slices.Concat(unclosed, []byte(`,"predicate":`), bytes.TrimSpace(predicate), []byte("}")), nil
}

// Parse reads a payload strictly.
func Parse(payload []byte) (Statement, error) {
	document, err := strictjson.Decode[struct {
		head[strictjson.Span]
		Predicate strictjson.Span `json:"predicate"`
	}](payload)
	switch {
	case err != nil:
		return Statement{}, err
	case document.Type != typeV1 && document.Type != typeV01:
		return Statement{}, fmt.Errorf("its _type is %q, not that of an in-toto Statement", document.Type)
	case document.PredicateType == "":
		return Statement{}, errors.New("it has no predicateType")
	case len(document.Subjects.In(payload)) > maxSubjectsSize:
		return Statement{}, fmt.Errorf("its subjects are larger than the limit of %d MiB", maxSubjectsSize>>20)
	case len(document.Subjects.In(payload)) == 0:
		return Statement{}, errors.New("it has no subject")
	}
	subjects, err := strictjson.Decode[[]subject](document.Subjects.In(payload))
	if err != nil {
		return Statement{}, fmt.Errorf("its subjects: %w", err)
	}
	if len(subjects) == 0 {
		return Statement{}, errors.New("it has no subject")
	}
	predicate := document.Predicate.In(payload)
	if len(predicate) == 0 {
		predicate = []byte("{}") // in-toto: an absent predicate is an empty one
	}
	return Statement{PredicateType: document.PredicateType, Predicate: predicate, subjects: subjects}, nil
}

// About reports whether artifact is a subject, and gives that subject's annotations.
func (s Statement) About(artifact digest.Digest) (map[string]string, bool) {
	for _, about := range s.subjects {
		if about.Digest[artifact.Algorithm().String()] == artifact.Encoded() {
			return about.annotations(), true
		}
	}
	return nil, false
}

// First gives the first subject's digest, which may be invalid, and its annotations.
func (s Statement) First() (digest.Digest, map[string]string) {
	first := s.subjects[0]
	for _, algorithm := range []digest.Algorithm{digest.SHA256, digest.SHA512, digest.SHA384} {
		encoded, ok := first.Digest[algorithm.String()]
		if ok {
			return digest.NewDigestFromEncoded(algorithm, encoded), first.annotations()
		}
	}
	return "", first.annotations()
}

func (s subject) annotations() map[string]string { return AsText(s.Annotations) }

// AsText gives each string as itself, and any other value as its JSON.
func AsText(values map[string]jsontext.Value) map[string]string {
	texts := make(map[string]string, len(values))
	for key, value := range values {
		unquoted, err := jsontext.AppendUnquote(nil, value)
		if err == nil {
			value = unquoted
		}
		texts[key] = string(value)
	}
	return texts
}
