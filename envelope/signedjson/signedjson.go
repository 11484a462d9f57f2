// Package signedjson signs JSON objects in place, as Matrix does. An Ed25519
// signature over the object's canonical form is stored in the object, at
// signatures.ENTITY."ed25519:VERSION". It covers every member but "signatures"
// and "unsigned", so that others can add to those two.
//
// Errors match one of signet.ErrRefused, ErrInvalid and ErrUnavailable.
package signedjson

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/strictjson"
)

const (
	// MaxSize is the largest document, in bytes.
	MaxSize = 32 << 20
	// MaxDepth is the deepest nesting of objects and arrays.
	MaxDepth = strictjson.MaxDepth
	// MaxSignatures is the most Ed25519 signatures that one entity may have in a document.
	MaxSignatures = 64

	signaturesMember = "signatures"
	algorithmPrefix  = "ed25519:"

	maxQuotedRunes = 80
	maxQuotedNames = 8
)

// Options must be the same for signing and for verifying.
type Options struct {
	// Meta leaves the member "meta" unsigned in place of "unsigned", as the
	// first version of the format did. "unsigned" is then signed like any other.
	Meta bool
}

func (o Options) uncovered() []string {
	if o.Meta {
		return []string{signaturesMember, "meta"}
	}
	return []string{signaturesMember, "unsigned"}
}

// object is a JSON object whose values are encoded already.
type object map[string]jsontext.Value

// parseDocument also returns a signed number that was not written as an integer, if any.
func parseDocument(data []byte, opts Options) (document object, respelled string, err error) {
	e, err := canonicalise(data, opts.uncovered())
	if err != nil {
		return nil, "", err
	}
	if e.out[0] != '{' || json.Unmarshal(e.out, &document) != nil {
		return nil, "", fault.Invalidf("the document is not a JSON object, and only an object can hold signatures")
	}
	return document, e.respelled, nil
}

// child returns the object under name, which is empty if the member is absent
// or null. It reports false for a value of another type.
func (o object) child(name string) (object, bool) {
	found := object{}
	value, present := o[name]
	if !present || value.Kind() == 'n' {
		return found, true
	}
	err := json.Unmarshal(value, &found)
	return found, err == nil
}

func (o object) names() []string { return slices.Sorted(maps.Keys(o)) }

func (o object) encode(without ...string) []byte {
	out := []byte{'{'}
	for _, name := range o.names() {
		if slices.Contains(without, name) {
			continue
		}
		if len(out) > 1 {
			out = append(out, ',')
		}
		out, _ = jsontext.AppendQuote(out, name) // every name was checked to be UTF-8
		out = append(append(out, ':'), o[name]...)
	}
	return append(out, '}')
}

// knownKeyIDs drops the identifiers of other algorithms from an entity's entry.
func knownKeyIDs(entry object) []string {
	return slices.DeleteFunc(entry.names(), func(id string) bool { return !strings.HasPrefix(id, algorithmPrefix) })
}

// shorten keeps text from a document from flooding a message.
func shorten(s string) string {
	if start := fmt.Sprintf("%.*s", maxQuotedRunes, s); len(start) < len(s) {
		return start + "…"
	}
	return s
}

func quoteAll(names []string) string {
	var quoted []string
	for _, name := range names[:min(len(names), maxQuotedNames)] {
		quoted = append(quoted, strconv.Quote(shorten(name)))
	}
	if more := len(names) - len(quoted); more > 0 {
		quoted = append(quoted, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(quoted, ", ")
}
