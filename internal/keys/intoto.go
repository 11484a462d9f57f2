package keys

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/strictjson"
	"github.com/signet-oci/signet/internal/text"
)

// jsonKey is a key as in-toto and securesystemslib write it.
type jsonKey struct {
	ID     string `json:"keyid"`
	Scheme string `json:"scheme"`
	Value  *struct {
		Public  jsontext.Value `json:"public"` // a string, or an object for OpenPGP
		Private string         `json:"private"`
	} `json:"keyval"`

	// These describe an OpenPGP key.
	Method   string             `json:"method"`
	Created  int64              `json:"creation_time"`
	Validity int64              `json:"validity_period"`
	Subkeys  map[string]jsonKey `json:"subkeys"`
}

// asJSON returns data in UTF-8 if it looks like in-toto's JSON, even if damaged,
// so that PEM is never picked out of a layout. Other JSON may just wrap PEM.
func asJSON(data []byte) ([]byte, bool) {
	decoded, err := text.Decode(data)
	marks := []string{`"keyval"`, `"_type"`, `"payloadType"`}
	return decoded, err == nil && slices.ContainsFunc(marks, func(mark string) bool { return bytes.Contains(decoded, []byte(mark)) })
}

// parseJSONPublic reads one key, or those of a layout.
func parseJSONPublic(document []byte) ([]Public, error) {
	key, err := decodeJSONKey(document)
	if err != nil {
		return nil, err
	}
	if key.Value == nil {
		return layoutKeys(document)
	}
	entry, err := key.entry()
	return []Public{entry}, err
}

// decodeJSONKey leaves out the parser's own error, which can quote a private key.
func decodeJSONKey(document []byte) (jsonKey, error) {
	key, err := strictjson.Decode[jsonKey](document)
	if err != nil {
		return jsonKey{}, fault.Invalidf("it looks like an in-toto key or layout, but is damaged: it is not strict JSON in UTF-8, or a member has the wrong type").
			WithHint("copy the key again from where it came")
	}
	return key, nil
}

func (k jsonKey) entry() (Public, error) {
	switch {
	case k.Value == nil:
		return Public{}, errDamaged("public key")
	case k.Value.Private != "":
		return Public{}, fault.Invalidf("it holds a private key, not a public key").WithHint("give the .pub file that in-toto wrote beside it")
	case k.Method != "":
		return k.openPGPEntry()
	}
	key, err := k.public()
	return Public{Key: key, ID: k.ID}, err
}

func (k jsonKey) public() (crypto.PublicKey, error) {
	schemes := []string{"ed25519", "rsassa-pss-sha256", "ecdsa-sha2-nistp256", "ecdsa-sha2-nistp384", "ecdsa-sha2-nistp521"}
	if !slices.Contains(schemes, k.Scheme) {
		return nil, fault.Invalidf("the key's scheme %.40q is not supported", k.Scheme).WithHint("use one of %s", strings.Join(schemes, ", "))
	}
	written, err := strictjson.Decode[string](k.Value.Public)
	if err != nil {
		return nil, errDamaged("public key")
	}
	if k.Scheme == "ed25519" {
		point, err := hex.DecodeString(written)
		if err != nil || len(point) != ed25519.PublicKeySize {
			return nil, errDamaged("public key")
		}
		return ed25519.PublicKey(point), nil
	}
	found, err := parseLeafKeys([]byte(written))
	if err != nil {
		return nil, fault.Invalidf("keyval.public: %w", err)
	}
	if len(found) != 1 {
		return nil, errDamaged("public key")
	}
	return found[0], nil
}

// parseJSONPrivate reads an unencrypted private key.
func parseJSONPrivate(document []byte, s secrets) (*Key, error) {
	stored, err := decodeJSONKey(document)
	switch {
	case err != nil:
		return nil, err
	case stored.Value == nil:
		return nil, fault.Invalidf(`it is JSON, but not an in-toto key: it has no "keyval"`)
	case stored.Value.Private == "":
		return nil, errPublicKey()
	}
	public, err := stored.public()
	if err != nil {
		return nil, err
	}
	key, err := stored.private(s)
	if err != nil {
		return nil, err
	}
	if own, ok := key.Signer.Public().(interface{ Equal(crypto.PublicKey) bool }); !ok || !own.Equal(public) {
		return nil, fault.Invalidf("its private and public halves do not belong together")
	}
	key.ID = stored.ID
	return key, nil
}

func (k jsonKey) private(s secrets) (*Key, error) {
	if k.Scheme != "ed25519" {
		return parsePrivate([]byte(k.Value.Private), s)
	}
	// Python writes the seed, and Go the seed and then the public key.
	secret, err := hex.DecodeString(k.Value.Private)
	if err != nil || len(secret) != ed25519.SeedSize && len(secret) != ed25519.PrivateKeySize {
		return nil, errDamaged("private key")
	}
	return &Key{Signer: ed25519.NewKeyFromSeed(secret[:ed25519.SeedSize])}, nil
}
