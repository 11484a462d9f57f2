package varsigcmd

import (
	"crypto"
	"strings"

	"github.com/signet-oci/signet/envelope/varsig"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/keys"
	"github.com/signet-oci/signet/internal/text"
)

// readKeys reads every --public-key.
func readKeys(sources []string) ([]crypto.PublicKey, error) {
	if len(sources) == 0 {
		return nil, fault.Invalidf("no public key is given").WithHint("give the signer's key with --public-key FILE or --public-key did:key:…")
	}
	var all []crypto.PublicKey
	for _, source := range sources {
		found, err := readSource(source)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

// readSource reads a did:key, or a file or variable with keys or did:keys.
func readSource(source string) ([]crypto.PublicKey, error) {
	if strings.HasPrefix(source, "did:") {
		return parseDIDs([]string{source})
	}
	found, err := keys.ReadPublic(source)
	if err != nil {
		if dids := didsIn(source); dids != nil {
			return parseDIDs(dids)
		}
	}
	return found, err
}

// didsIn gives nil unless source begins with a DID.
func didsIn(source string) []string {
	data, err := keys.Read(source)
	if err == nil {
		data, err = text.Decode(data)
	}
	if words := strings.Fields(string(data)); err == nil && len(words) > 0 && strings.HasPrefix(words[0], "did:") {
		return words
	}
	return nil
}

func parseDIDs(dids []string) (_ []crypto.PublicKey, err error) {
	found := make([]crypto.PublicKey, len(dids))
	for i, did := range dids {
		if found[i], err = varsig.ParseDIDKey(did); err != nil {
			return nil, err
		}
	}
	return found, nil
}
