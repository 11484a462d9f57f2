package certcmd

import (
	"context"
	"crypto/x509"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/trustfiles"
	"github.com/signet-oci/signet/internal/base/certpath"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/base/files"
	"github.com/signet-oci/signet/internal/keys/keygen"
	"github.com/signet-oci/signet/x509chain"
)

func addCommand(g *flags.Global) *cobra.Command {
	var f storeFlags
	command := &cobra.Command{
		Use:   "add --type TYPE --store NAME FILE...",
		Short: "Add certificates to a trust store",
		Long: `Add certificates to a trust store.

A trust store is a named set of root certificates. Adding a root trusts nobody until
a policy names the store as TYPE:NAME. Get the root from its owner, never from a
signature.`,
		Example: `  signet cert add --type ca --store acme root.pem
  signet cert add --type tsa --store timestamps tsa-root.pem`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			store, err := f.store()
			if err != nil {
				return err
			}
			return add(command.Context(), g, store, args)
		},
	}
	f.register(command.Flags())
	return command
}

// storeFile is a file that is about to be added to a store.
type storeFile struct {
	name  string
	certs []*x509.Certificate
}

// add checks every file before it writes the first.
func add(ctx context.Context, g *flags.Global, store config.Store, sources []string) error {
	wanted, err := readStoreFiles(g, store, sources)
	if err != nil {
		return err
	}
	editor, err := g.Dirs().Edit(ctx)
	if err != nil {
		return err
	}
	defer editor.Close()
	missing, err := missingFrom(g, store, wanted)
	if err != nil {
		return err
	}
	for _, file := range missing {
		// Only the certificates are written: notation reads fewer forms, and the source may hold a key too.
		if err := editor.AddToStore(store, file.name, keygen.CertificatesPEM(file.certs...)); err != nil {
			return err
		}
		g.Linef("added %s to the store %s", file.name, store)
		for _, cert := range file.certs {
			g.Linef("  %s", x509chain.Subject(cert))
		}
	}
	return nil
}

func readStoreFiles(g *flags.Global, store config.Store, sources []string) ([]storeFile, error) {
	var read []storeFile
	for _, source := range sources {
		certs, err := trustfiles.Certificates(source)
		if err != nil {
			return nil, err
		}
		if err := checkAnchors(g, store.Type, certs); err != nil {
			return nil, fault.Invalidf("%s: %w", source, err)
		}
		file := storeFile{name: filepath.Base(source), certs: certs}
		if slices.ContainsFunc(read, func(earlier storeFile) bool { return earlier.name == file.name }) {
			return nil, fault.Invalidf("two of the files are named %s", file.name).WithHint("rename one")
		}
		read = append(read, file)
	}
	if store.Type == config.TSA {
		return read, checkHasRoot(g.Dirs(), store, sources)
	}
	return read, nil
}

// checkAnchors applies the rules of the verifier, which would otherwise refuse the whole store later.
func checkAnchors(g *flags.Global, storeType config.StoreType, certs []*x509.Certificate) error {
	if storeType != config.TSA {
		_, err := x509chain.NewAnchors(certs...)
		return err
	}
	for _, cert := range certs {
		if !certpath.IsSelfIssued(cert) {
			g.Warnf("%s is not a root CA, which makes notation refuse a tsa store", x509chain.Subject(cert))
			continue
		}
		if err := cert.CheckSignatureFrom(cert); err != nil {
			return fault.Invalidf("%s is not a root CA: %w", x509chain.Subject(cert), err)
		}
	}
	return nil
}

// checkHasRoot is for a tsa store, where a TSA's chain may stand beside its root, but not without it.
func checkHasRoot(dirs config.Dirs, store config.Store, sources []string) error {
	stored, err := dirs.StoreFiles(store)
	if err != nil {
		return err
	}
	anchors, err := trustfiles.TSAAnchors(slices.Concat(stored, sources)...)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(anchors.Certificates(), certpath.IsSelfIssued) {
		return fault.Invalidf("the store %s would have no root CA", store).WithHint("add the TSA's root too")
	}
	return nil
}

// missingFrom leaves out the files that the store has, and refuses to replace one by another.
func missingFrom(g *flags.Global, store config.Store, wanted []storeFile) ([]storeFile, error) {
	var missing []storeFile
	for _, file := range wanted {
		path := filepath.Join(g.Dirs().StoreFolder(store), file.name)
		if !files.Exists(path) {
			missing = append(missing, file)
			continue
		}
		stored, err := trustfiles.Certificates(path)
		if err != nil || !slices.EqualFunc(stored, file.certs, (*x509.Certificate).Equal) {
			return nil, fault.Invalidf("another %s already exists in the store %s", file.name, store).
				WithHint("rename the new file, or first run: signet cert delete --type %s --store %s %s",
					store.Type, store.Name, file.name)
		}
		g.Linef("%s is already in the store %s", file.name, store)
	}
	return missing, nil
}
