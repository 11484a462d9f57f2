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
)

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
		switch {
		case path == "-":
			return nil, fault.Invalidf("standard input has no name to put a signature beside").WithHint("give a file")
		case taken[destination]:
			return nil, fault.Invalidf("two signatures would both be written to %s", destination)
		case !f.force && files.Exists(destination):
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
