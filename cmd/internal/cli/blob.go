package cli

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/policycmd"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/internal/base/fault"
)

func blobCommand(g *flags.Global) *cobra.Command {
	return flags.Group("blob", "Sign and verify files, with detached signatures or Sigstore bundles",
		blobSignCommand(g), blobVerifyCommand(g), blobInspectCommand(g), policycmd.Blob(g))
}

func printOne(g *flags.Global, output flags.Output, entry report.Entry) error {
	printer := newPrinter(g, output)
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
	if err != nil {
		return fault.Invalidf("%w", err)
	}
	if info.IsDir() {
		return fault.Invalidf("%s is a folder", path).WithHint("archive it first")
	}
	meter := g.Meter("hashing, MiB")
	defer meter.Close()
	return use(meter.Reader(file, info.Size()))
}
