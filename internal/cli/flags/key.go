package flags

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"io/fs"
	"maps"
	"strings"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/config"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/keys"
	"github.com/signet-oci/signet/internal/pluginhost"
)

// Key selects a private key: by its name in signingkeys.json, by its source, or in a plugin.
type Key struct {
	// OtherForm is as in keys.Options.
	OtherForm func(data []byte) (*keys.Key, error)

	source, cert, passphraseFile string
	plugin, id                   string
	pluginConfig                 Pairs
	pluginTimeout                Duration
}

// Register adds the flags of a key that signs by itself.
func (k *Key) Register(set *pflag.FlagSet) {
	set.StringVarP(&k.source, "key", "k", "", "signing `key`: a name in signingkeys.json, a file, env://VAR or a pkcs11: URI (default: the default key)")
	set.StringVar(&k.passphraseFile, "passphrase-file", "", "`file` with the key's passphrase or PIN (default: $SIGNET_KEY_PASSPHRASE, then a prompt)")
}

// RegisterWithChain adds those flags, and the ones for certificates and plugins.
func (k *Key) RegisterWithChain(set *pflag.FlagSet) {
	k.Register(set)
	k.pluginTimeout.Value = pluginhost.DefaultTimeout
	set.StringVar(&k.cert, "cert", "", "`file` with the key's certificate chain, if the key's own file or token lacks it")
	set.StringVar(&k.plugin, "plugin", "", "`name` of the Notation plugin that signs (needs --id)")
	set.StringVar(&k.id, "id", "", "`ID` of the key in the plugin")
	set.Var(&k.pluginConfig, "plugin-config", "setting that is passed to the plugin")
	set.Var(&k.pluginTimeout, "plugin-timeout", "time allowed for each run of the plugin")
}

// Open opens a key that is not in a plugin. The caller closes it.
func (k *Key) Open(g *Global) (*keys.Key, error) {
	chosen, err := k.choose(g.Dirs())
	if err != nil {
		return nil, err
	}
	if chosen.PluginName != "" {
		return nil, fault.Invalidf("the key is in the plugin %q, which makes Notary Project signatures only", chosen.PluginName).
			WithHint("give a file, env://VAR or a pkcs11: URI with --key")
	}
	return k.open(chosen)
}

// Signer opens the key, wherever it is. A bare key is used without certificates.
// Call done when the signing is over.
func (k *Key) Signer(ctx context.Context, g *Global, bare bool) (signer signet.Signer, done func(), err error) {
	chosen, err := k.choose(g.Dirs())
	if err != nil {
		return nil, nil, err
	}
	if chosen.PluginName != "" {
		signer, err = k.pluginSigner(ctx, g.Dirs(), chosen)
		return signer, func() {}, err
	}
	key, err := k.open(chosen)
	if err != nil {
		return nil, nil, err
	}
	done = func() { _ = key.Close() } // the signatures are made; nothing is lost
	var chain []*x509.Certificate
	if !bare {
		chain, err = key.Chain()
	}
	if err == nil {
		signer, err = signet.NewSigner(key.Signer, chain)
	}
	if err != nil {
		done()
		return nil, nil, err
	}
	return signer, done, nil
}

func (k *Key) choose(dirs config.Dirs) (config.Key, error) {
	switch {
	case (k.plugin == "") != (k.id == ""):
		return config.Key{}, fault.Invalidf("--plugin and --id go together")
	case k.plugin != "" && k.source != "":
		return config.Key{}, fault.Invalidf("give either --key, or --plugin with --id")
	case k.plugin != "":
		return config.Key{PluginName: k.plugin, ID: k.id}, nil
	case strings.ContainsAny(k.source, `/\`) || strings.HasPrefix(k.source, "pkcs11:"):
		// A broken key list must not stand in the way of a path.
		if list, err := dirs.Keys(); err == nil {
			if named, ok := list.Named(k.source); ok {
				return named, nil
			}
		}
		return config.Key{KeyPath: k.source}, nil
	}
	list, err := dirs.Keys()
	if err != nil {
		return config.Key{}, err
	}
	name := cmp.Or(k.source, list.Default)
	named, ok := list.Named(name)
	switch {
	case name == "":
		return config.Key{}, fault.Invalidf("no signing key is given, and %s names no default", dirs.KeysFile()).
			WithHint("give --key, or make a development key with: signet init")
	case ok:
		return named, nil
	case k.source == "":
		return config.Key{}, fault.Invalidf("the default key %q is not listed in %s", name, dirs.KeysFile())
	}
	return config.Key{KeyPath: k.source}, nil
}

func (k *Key) open(chosen config.Key) (*keys.Key, error) {
	if len(k.pluginConfig) > 0 {
		return nil, fault.Invalidf("--plugin-config is given, but the key is not in a plugin")
	}
	key, err := keys.Open(chosen.KeyPath, keys.Options{
		Certificates: cmp.Or(k.cert, chosen.CertPath), PassphraseFile: k.passphraseFile, Prompt: keys.TerminalPrompt, OtherForm: k.OtherForm,
	})
	if errors.Is(err, fs.ErrNotExist) && chosen.Name == "" && fault.Hint(err) == "" && k.cert == "" && k.passphraseFile == "" {
		err = fault.Invalidf("%w", err).WithHint("--key takes a name in signingkeys.json, a file, env://VAR or a pkcs11: URI")
	}
	return key, err
}

func (k *Key) pluginSigner(ctx context.Context, dirs config.Dirs, chosen config.Key) (signet.Signer, error) {
	if k.cert != "" || k.passphraseFile != "" {
		return nil, fault.Invalidf("--cert and --passphrase-file do not apply to a key in a plugin").WithHint("pass the plugin's own settings with --plugin-config")
	}
	settings := map[string]string{}
	maps.Copy(settings, chosen.PluginConfig)
	maps.Copy(settings, k.pluginConfig)
	found, err := pluginhost.Find(dirs.Plugins, chosen.PluginName, settings)
	if err != nil {
		return nil, err
	}
	found.Timeout = cmp.Or(k.pluginTimeout.Value, pluginhost.DefaultTimeout)
	return found.Signer(ctx, chosen.ID)
}
