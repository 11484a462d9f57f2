package jsoncmd

import (
	"cmp"
	"errors"
	"strings"

	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/keys"
	"github.com/signet-oci/signet/internal/matrixkeys"
)

// openKey opens a key as every command does, or else one of Synapse's signing
// key file, and gives the identifier to sign under.
func (s *signing) openKey(g *flags.Global) (key *keys.Key, keyID string, err error) {
	key, err = s.key.Open(g)
	if errors.Is(err, keys.ErrDenied) {
		return nil, "", err
	}
	if err != nil {
		return s.openSynapseKey(g, err)
	}
	if s.keyID == "" {
		_ = key.Close() // it was never used
		return nil, "", fault.Invalidf("--key-id is required for a key that does not name its version").WithHint("add --key-id ed25519:1")
	}
	return key, s.keyID, nil
}

// openSynapseKey returns the earlier error if the source is no such file.
func (s *signing) openSynapseKey(g *flags.Global, earlier error) (*keys.Key, string, error) {
	source := s.key.Source()
	if list, err := g.Dirs().Keys(); err == nil {
		if named, ok := list.Named(cmp.Or(source, list.Default)); ok {
			source = named.KeyPath
		}
	}
	if !matrixkeys.Rereadable(source) {
		return nil, "", fault.Invalidf("%w", earlier).WithDetail("a Synapse signing key cannot come from a pipe: give a file or env://VAR")
	}
	data, err := keys.Read(source)
	if err != nil || !matrixkeys.IsSigningKeyFile(data) {
		return nil, "", earlier
	}
	chosen, err := s.choose(data)
	if err != nil {
		return nil, "", fault.Invalidf("key %s: %w", keys.Redact(source), err)
	}
	return &keys.Key{Signer: chosen.Private}, chosen.ID, nil
}

func (s *signing) choose(file []byte) (none matrixkeys.SigningKey, err error) {
	all, err := matrixkeys.ParseSigningKeys(file)
	if err != nil {
		return none, err
	}
	var ids []string
	for _, key := range all {
		if key.ID == s.keyID || s.keyID == "" && len(all) == 1 {
			return key, nil
		}
		ids = append(ids, key.ID)
	}
	failure := fault.Invalidf("it holds no key %s", s.keyID)
	if s.keyID == "" {
		failure = fault.Invalidf("it holds %d keys", len(all))
	}
	return none, failure.WithDetail("it holds: %s", strings.Join(ids, ", ")).WithHint("name one of those with --key-id")
}
