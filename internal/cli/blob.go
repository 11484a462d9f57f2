package cli

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/cli/report"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/files"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/policy"
)

func blobCommand(g *flags.Global) *cobra.Command {
	return flags.Group("blob", "Sign and verify files, with detached Notary Project signatures",
		blobSignCommand(g), blobVerifyCommand(g), blobInspectCommand(g))
}

type blobSignFlags struct {
	signatureFlags
	output               flags.Output
	mediaType, directory string
	force                bool
}

func blobSignCommand(g *flags.Global) *cobra.Command {
	var f blobSignFlags
	command := &cobra.Command{
		Use:     "sign [flags] FILE...",
		Short:   "Sign files, writing FILE.jws.sig or FILE.cose.sig",
		Example: "  signet blob sign app.tar.gz\n  signet blob sign --signature-format cose --media-type application/gzip --expiry 365d app.tar.gz",
		Args:    cobra.MinimumNArgs(1),
		RunE:    func(command *cobra.Command, args []string) error { return f.sign(command.Context(), g, args) },
	}
	set := command.Flags()
	f.register(set, "jws (default) or cose")
	f.output.Register(set)
	set.StringVar(&f.mediaType, "media-type", "", "media `type` to sign along (default application/octet-stream)")
	set.StringVar(&f.directory, "signature-directory", "", "`folder` for the signatures (default: beside each file)")
	set.BoolVar(&f.force, "force", false, "replace a signature file that exists")
	return command
}

func (f *blobSignFlags) sign(ctx context.Context, g *flags.Global, paths []string) error {
	common, err := f.options(g, stored.BlobFormatNamed)
	if err != nil {
		return err
	}
	opts := signet.SignBlobOptions{MediaType: f.mediaType, Format: common.Format, Expiry: common.Expiry, Metadata: common.Metadata, TSA: common.TSA}
	destinations, err := f.destinations(paths, opts.Format)
	if err != nil {
		return err
	}
	signer, done, err := f.key.Signer(ctx, g, false)
	if err != nil {
		return err
	}
	defer done()
	save := files.Create
	if f.force {
		save = files.Replace
	}
	printer := report.Printer{Console: g.Console, JSON: f.output.JSON}
	for i, path := range paths {
		var signed signet.SignedBlob
		err := withContent(g, path, func(content io.Reader) (err error) {
			if signed, err = signet.SignBlob(ctx, content, signer, opts); err != nil {
				return err
			}
			return save(destinations[i], signed.Envelope, 0o644)
		})
		entry := report.Entry{Reference: path, Digest: signed.Digest, Outcome: report.OutcomeOf(err, statusSigned, statusFailed)}
		if entry.Warnings = signed.Warnings; err == nil {
			entry.Signatures = []report.Signature{{File: destinations[i], Format: opts.Format, Outcome: report.Outcome{Status: statusSigned}}}
		}
		printer.Print(entry)
	}
	return printer.Close()
}

// destinations names the signature files, before any time is spent on hashing.
func (f *blobSignFlags) destinations(paths []string, format string) ([]string, error) {
	var destinations []string
	taken := map[string]bool{}
	for _, path := range paths {
		destination := filepath.Join(cmp.Or(f.directory, filepath.Dir(path)), filepath.Base(path)+"."+format+".sig")
		_, err := os.Lstat(destination)
		switch {
		case path == "-":
			return nil, fault.Invalidf("standard input has no name to put a signature beside").WithHint("give a file")
		case taken[destination]:
			return nil, fault.Invalidf("two signatures would both be written to %s", destination)
		case err == nil && !f.force:
			return nil, fault.Invalidf("%s already exists", destination).WithHint("replace it with --force, or keep both with --signature-directory")
		}
		taken[destination], destinations = true, append(destinations, destination)
	}
	if f.directory != "" {
		if err := os.MkdirAll(f.directory, 0o755); err != nil {
			return nil, fault.Invalidf("%w", err)
		}
	}
	return destinations, nil
}

type blobVerifyFlags struct {
	trust                           flags.Trust
	output                          flags.Output
	signature, mediaType, statement string
}

func blobVerifyCommand(g *flags.Global) *cobra.Command {
	var f blobVerifyFlags
	command := &cobra.Command{
		Use:   "verify --signature SIGNATURE [flags] FILE",
		Short: "Verify a file, or standard input, against trustpolicy.blob.json",
		Example: `  signet blob verify --signature app.tar.gz.jws.sig app.tar.gz
  signet blob verify --ca root.pem --identity "C=US, ST=WA, O=Acme, CN=ci" --signature app.tar.gz.jws.sig app.tar.gz`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return f.verify(command.Context(), g, args[0]) },
	}
	set := command.Flags()
	f.trust.Register(set)
	f.output.Register(set)
	set.StringVarP(&f.signature, "signature", "s", "", "the signature's `file`")
	set.StringVar(&f.mediaType, "media-type", "", "media `type` that must have been signed")
	set.StringVar(&f.statement, "policy-name", "", "`name` of the policy statement (default: the global one)")
	return command
}

func (f *blobVerifyFlags) verify(ctx context.Context, g *flags.Global, path string) error {
	if f.signature == "" {
		return fault.Invalidf("--signature is required").WithHint("it is usually %s.jws.sig", path)
	}
	signature, err := files.Read(f.signature, stored.MaxEnvelopeSize)
	if err != nil {
		return err
	}
	trust, err := f.trust.Policy(g, policy.LoadBlob)
	if err != nil {
		return err
	}
	common, err := f.trust.Options(g)
	if err != nil {
		return err
	}
	var entry report.Entry
	err = withContent(g, path, func(content io.Reader) error {
		entry = report.Verdict(signet.VerifyBlob(ctx, content, signature, trust, signet.VerifyBlobOptions{
			Statement: f.statement, MediaType: f.mediaType,
			Metadata: common.Metadata, Revocation: common.Revocation, PluginDir: common.PluginDir, PluginConfig: common.PluginConfig,
		}))
		return nil
	})
	if err != nil {
		return err
	}
	entry.Reference = path
	return printOne(g, f.output, entry)
}

func blobInspectCommand(g *flags.Global) *cobra.Command {
	var output flags.Output
	command := &cobra.Command{
		Use:     "inspect [flags] SIGNATURE",
		Short:   "Show all that a file's signature claims, without verifying it",
		Example: "  signet blob inspect app.tar.gz.jws.sig",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			data, err := g.ReadInput(args[0], stored.MaxEnvelopeSize)
			if err != nil {
				return err
			}
			signature := report.Claims(stored.Envelope{Format: stored.BlobFormatOf(data), Data: data})
			if signature.Envelope == nil {
				return fault.Invalidf("%s is not a JWS or COSE signature: %s", args[0], signature.Reason)
			}
			return printOne(g, output, report.Entry{Reference: args[0], Outcome: report.Outcome{Status: statusListed}, Signatures: []report.Signature{signature}})
		},
	}
	output.Register(command.Flags())
	return command
}

func printOne(g *flags.Global, output flags.Output, entry report.Entry) error {
	printer := report.Printer{Console: g.Console, JSON: output.JSON, Verbose: g.Verbose()}
	printer.Print(entry)
	return printer.Close()
}

// withContent streams a file, or standard input for "-", behind a progress bar in MiB.
func withContent(g *flags.Global, path string, use func(io.Reader) error) error {
	if path == "-" {
		return use(g.In)
	}
	file, err := os.Open(path)
	if err != nil {
		return fault.Invalidf("%w", err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		return fault.Invalidf("%s is a folder", path).WithHint("archive it first")
	} else if err != nil {
		return fault.Invalidf("%w", err)
	}
	bar := g.Progress("hashing, MiB", info.Size()>>20)
	defer bar.Close()
	return use(bar.Reader(file))
}
