package keycmd

import (
	"context"
	"crypto"
	"crypto/x509"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/keys"
	"github.com/signet-oci/signet/internal/keys/keysource"
	"github.com/signet-oci/signet/internal/plugin/pluginhost"
	"github.com/signet-oci/signet/x509chain"
)

var (
	// address matches env://VAR and the address of a key in a KMS.
	address = regexp.MustCompile(`^[a-z][a-z0-9+.-]*://.`)
	// addressWithPassword matches SCHEME://USER:PASSWORD@HOST.
	addressWithPassword = regexp.MustCompile(`^[^/]*://[^/]*:[^/]*@`)
)

type addFlags struct {
	entry          config.Key
	pluginConfig   flags.Pairs
	passphraseFile string
	isDefault      bool
}

func addCommand(g *flags.Global) *cobra.Command {
	var f addFlags
	command := &cobra.Command{
		Use:   "add (--key SOURCE | --plugin PLUGIN --id ID) [flags] NAME",
		Short: "Give a name to a key in a file, a token, a KMS or a plugin",
		Long: `Give a name to a key in a file, a token, a KMS or a plugin.

Signet records where the key is, and does not copy it. You can then sign with
--key NAME, or without --key if it is the default.`,
		Example: `  signet key add --default --key release.key --cert release.crt release
  signet key add --key 'pkcs11:token=ci;object=release?module-name=softhsm2' hsm
  signet key add --plugin com.example.kms --id KEY-ID --plugin-config region=eu cloud`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return f.add(command.Context(), g, args) },
	}
	set := command.Flags()
	set.StringVarP(&f.entry.KeyPath, "key", "k", "",
		"the key's `source`: a file, env://VAR, a pkcs11: URI or a KMS address")
	set.StringVar(&f.entry.CertPath, "cert", "", "`file` with the key's certificate chain")
	set.StringVar(&f.passphraseFile, "passphrase-file", "",
		"`file` with the passphrase or PIN, to check the key now; it is not remembered")
	set.StringVar(&f.entry.PluginName, "plugin", "", "`name` of the Notation plugin that has the key")
	set.StringVar(&f.entry.ID, "id", "", "`ID` of the key in the plugin")
	set.Var(&f.pluginConfig, "plugin-config", "setting that is stored, and passed to the plugin")
	set.StringVar(&f.entry.Name, "name", "", "the key's `name`, in place of the argument")
	set.BoolVar(&f.isDefault, "default", false, "make it the default key")
	return command
}

func (f *addFlags) add(ctx context.Context, g *flags.Global, args []string) error {
	names := slices.DeleteFunc(append(args, f.entry.Name), func(name string) bool { return name == "" })
	if len(names) != 1 {
		return fault.Invalidf("give the key one name").WithHint("signet key add --key release.key release")
	}
	f.entry.Name = names[0]
	if err := f.prepare(g); err != nil {
		return err
	}
	err := editKeys(ctx, g, func(list *config.Keys) error {
		if err := list.CheckUnused(f.entry.Name); err != nil {
			return err
		}
		list.Keys = append(list.Keys, f.entry)
		if f.isDefault {
			list.Default = f.entry.Name
		}
		return nil
	})
	if err != nil {
		return err
	}
	g.Linef("%s: added to the key list", f.entry.Name)
	if f.isDefault {
		g.Linef("%s: marked as default", f.entry.Name)
	}
	return nil
}

// prepare checks the entry, and completes it.
func (f *addFlags) prepare(g *flags.Global) error {
	hasSource := f.entry.KeyPath != ""
	hasPlugin := f.entry.PluginName != ""
	hasID := f.entry.ID != ""
	switch {
	case hasPlugin != hasID:
		return fault.Invalidf("--plugin and --id go together")
	case hasPlugin == hasSource:
		return fault.Invalidf("give either --key, or --plugin with --id")
	case hasSource && len(f.pluginConfig) > 0:
		return fault.Invalidf("--plugin-config is given, but the key is not in a plugin")
	case hasSource:
		return f.prepareSource(g)
	case f.entry.CertPath != "" || f.passphraseFile != "":
		return fault.Invalidf("--cert and --passphrase-file do not apply to a key in a plugin").
			WithHint("pass the plugin's own settings with --plugin-config")
	}
	f.entry.PluginConfig = f.pluginConfig
	_, err := pluginhost.Find(g.Dirs().Plugins, f.entry.PluginName, nil)
	return err
}

// prepareSource keeps every source under keyPath, the one member for it that notation's own rewrites keep.
func (f *addFlags) prepareSource(g *flags.Global) (err error) {
	check := f.checkKey
	if address.MatchString(f.entry.KeyPath) {
		check = f.checkAddress
	}
	if err := check(g); err != nil {
		return err
	}
	f.entry.KeyPath, err = absolute(f.entry.KeyPath)
	if err != nil {
		return err
	}
	f.entry.CertPath, err = absolute(f.entry.CertPath)
	return err
}

// checkKey opens a key in a file or on a token.
func (f *addFlags) checkKey(g *flags.Global) error {
	opts := flags.KeyOptions(f.passphraseFile)
	opts.Certificates = f.entry.CertPath
	key, err := keys.Open(f.entry.KeyPath, opts)
	if err != nil {
		return err
	}
	defer key.Close() //nolint:errcheck // the key was only read or used; nothing is lost
	if len(key.Certificates) == 0 {
		g.Warnf("the key has no certificate, which Notary Project signatures need; see: signet cert request --help")
		return nil
	}
	if _, err := trustfiles.Certificates(f.entry.KeyPath); err == nil && f.entry.CertPath == "" {
		f.entry.CertPath = f.entry.KeyPath // notation does not look there by itself
	}
	return checkChain(g, key.Certificates, key.Signer.Public())
}

// checkAddress opens nothing: a variable, or the right to use a KMS, may exist only where the key signs.
func (f *addFlags) checkAddress(g *flags.Global) error {
	source := f.entry.KeyPath
	isBadVariable := strings.HasPrefix(source, "env://") && keys.Redact(source) != source
	if isBadVariable || addressWithPassword.MatchString(source) {
		return fault.Invalidf("--key seems to hold a secret, which the key list must not keep").
			WithHint("write env://NAME without a $, and a KMS address without a password")
	}
	g.WarnUnused("here: the key is not opened", "passphrase-file")
	g.Notef("the key is not opened now; to try it, run: signet doctor --key %s", f.entry.Name)
	if f.entry.CertPath == "" {
		return nil
	}
	certs, err := trustfiles.Certificates(f.entry.CertPath)
	if err != nil {
		return err
	}
	return checkChain(g, certs, nil)
}

// checkChain refuses a chain that could never sign. The key may be nil.
func checkChain(g *flags.Global, certs []*x509.Certificate, key crypto.PublicKey) error {
	chain, err := x509chain.Order(trustfiles.CompleteChain(g.Dirs(), certs, key), key)
	if err != nil {
		return err
	}
	if err := x509chain.Check(chain, x509chain.CodeSigning); err != nil {
		return fault.Invalidf("%w", err)
	}
	g.WarnOfExpiry(chain)
	return nil
}

// absolute makes a path hold from any folder, and leaves other sources as they are.
func absolute(source string) (string, error) {
	if source == "" || address.MatchString(source) || keysource.IsTokenURI(source) {
		return source, nil
	}
	path, err := filepath.Abs(source)
	if err != nil {
		return "", fault.Invalidf("%w", err)
	}
	return path, nil
}
