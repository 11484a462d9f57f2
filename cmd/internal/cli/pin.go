package cli

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/internal/base/fault"
)

type pinFlags struct {
	verifyFlags
	write bool
}

func pinCommand(g *flags.Global) *cobra.Command {
	var f pinFlags
	command := &cobra.Command{
		Use:   "pin [flags] -f FILE",
		Short: "Verify the images in a file, and pin their tags to the verified digests",
		Long: `Verify the images in a file, and turn each name:tag into name:tag@digest.

No other byte changes, and nothing is written if any image fails. Without
--write, the pinned file goes to standard output and the results to standard error.`,
		Example: `  helm template app ./chart | signet pin -f - > release.yaml
  signet pin --write -f compose.yaml -f Dockerfile
  signet pin --write -f deploy/`,
		RunE: func(command *cobra.Command, args []string) error {
			if err := f.check(args); err != nil {
				return err
			}
			results := g
			if !f.write {
				results = g.Aside()
			}
			changes, err := f.pin(command.Context(), results)
			if err != nil {
				return err
			}
			return f.deliver(g, changes)
		},
	}
	set := command.Flags()
	f.register(set)
	f.workload.register(set)
	set.StringArrayVarP(&f.files, "file", "f", nil,
		"`file` or folder with Kubernetes objects, Compose files, Dockerfiles or one reference a line, "+
			"or - for standard input")
	set.BoolVarP(&f.write, "write", "w", false, "change the files in place")
	return command
}

func (f *pinFlags) check(args []string) error {
	switch {
	case len(args) > 0 || len(f.files) == 0:
		return fault.Invalidf("pin works on files, each named with -f").WithHint("signet pin -f FILE")
	case f.write && slices.Contains(f.files, "-"):
		return fault.Invalidf("--write cannot change standard input").
			WithHint("leave it out, and the pinned text is printed")
	case f.write:
		return nil
	}
	info, err := os.Stat(f.files[0])
	isFolder := f.files[0] != "-" && err == nil && info.IsDir()
	if len(f.files) > 1 || isFolder {
		return fault.Invalidf("only one pinned file can be printed").
			WithHint("add --write to change several files or a folder in place")
	}
	return nil
}

// pin verifies the images, and gives the files as they would be with the digests.
func (f *pinFlags) pin(ctx context.Context, g *flags.Global) ([]workload.Change, error) {
	defer f.workload.summarize(g)
	input, targets, err := f.readInput(g, f.files...)
	if err != nil {
		return nil, err
	}
	for _, image := range input.Images {
		if image.KeepsTag != "" && image.Err == nil && !strings.Contains(image.Reference, "@") {
			g.Warnf("%s: %s is left unpinned: %s", image.Place, image.Reference, image.KeepsTag)
		}
	}
	verify, err := f.job(g, targets)
	if err != nil {
		return nil, err
	}
	digests := workload.Digests{}
	verify.print = func(entry report.Entry) {
		switch {
		case entry.Parsed.Digest != "":
		case entry.Status == string(signet.StatusVerified):
			digests[entry.Reference] = entry.Digest
		case entry.Status == string(signet.StatusSkipped):
			g.Warnf("%s is left unpinned, because policy %q skips its verification", entry.Parsed, entry.Policy)
		}
	}
	if err := f.run(ctx, g, targets, verify); err != nil {
		g.Notef("nothing is pinned, because not every image passed")
		return nil, err
	}
	changes, problems := input.Pin(digests)
	for _, problem := range problems {
		g.Fail(problem)
	}
	if problems != nil {
		g.Notef("nothing is pinned")
		return nil, console.Invalid
	}
	return changes, nil
}

func (f *pinFlags) deliver(g *flags.Global, changes []workload.Change) error {
	if !f.write && len(changes) == 0 {
		return fault.Invalidf("a packaged chart cannot be printed").WithHint("helm template CHART | signet pin -f -")
	}
	if !f.write {
		g.Exact(changes[0].After)
		return nil
	}
	if err := workload.Write(changes); err != nil {
		return err
	}
	for _, change := range changes {
		if change.Added > 0 {
			g.Notef("%s: %d pinned", change.Path, change.Added)
		}
	}
	return nil
}
