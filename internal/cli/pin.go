package cli

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet"
	"github.com/signet-oci/signet/internal/cli/console"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/cli/report"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/workload"
	"github.com/signet-oci/signet/registry"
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
			results := *g
			if !f.write {
				results.Console = console.New(g.In, command.ErrOrStderr(), command.ErrOrStderr())
			}
			changes, err := f.pin(command.Context(), &results)
			if err != nil {
				return err
			}
			return f.deliver(g, changes)
		},
	}
	set := command.Flags()
	f.register(set)
	f.workload.register(set)
	set.StringArrayVarP(&f.files, "file", "f", nil, "`file` or folder with Kubernetes objects, Compose files, Dockerfiles or one reference a line, or - for standard input")
	set.BoolVarP(&f.write, "write", "w", false, "change the files in place")
	return command
}

func (f *pinFlags) check(args []string) error {
	switch {
	case len(args) > 0 || len(f.files) == 0:
		return fault.Invalidf("pin works on files, each named with -f").WithHint("signet pin -f FILE")
	case f.write && slices.Contains(f.files, "-"):
		return fault.Invalidf("--write cannot change standard input").WithHint("leave it out, and the pinned text is printed")
	case f.write:
		return nil
	}
	if info, err := os.Stat(f.files[0]); len(f.files) > 1 || f.files[0] != "-" && err == nil && info.IsDir() {
		return fault.Invalidf("only one pinned file can be printed").WithHint("add --write to change several files or a folder in place")
	}
	return nil
}

// pin verifies the images, and gives the files as they would be with the digests.
func (f *pinFlags) pin(ctx context.Context, g *flags.Global) ([]workload.Change, error) {
	input, targets, err := f.readInput(g, f.files...)
	if err != nil {
		return nil, err
	}
	verify, err := f.job(g, targets)
	if err != nil {
		return nil, err
	}
	verdicts := &pinVerdicts{verify: verify.do, byReference: map[registry.Reference]func() report.Entry{}}
	verify.do = verdicts.of
	if err := f.run(ctx, g, targets, verify); err != nil {
		g.Notef("nothing is pinned, because not every image passed")
		return nil, err
	}
	changes, problems := input.Pin(verdicts.digests(ctx, targets))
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
	if !f.write {
		_, _ = g.Write(changes[0].After) // the console reports a failure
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

// pinVerdicts verifies each reference once, so that a tag which moves meanwhile has one digest in all its places.
type pinVerdicts struct {
	verify      func(context.Context, registry.Reference) report.Entry
	mu          sync.Mutex
	byReference map[registry.Reference]func() report.Entry
}

func (v *pinVerdicts) of(ctx context.Context, ref registry.Reference) report.Entry {
	v.mu.Lock()
	verdict := v.byReference[ref]
	if verdict == nil {
		verdict = sync.OnceValue(func() report.Entry {
			entry := v.verify(ctx, ref)
			if entry.Status == string(signet.StatusSkipped) && ref.Digest == "" {
				entry.Warnings = append(entry.Warnings, fmt.Sprintf("%s is left unpinned, because policy %q skips its verification", ref, entry.Policy))
			}
			return entry
		})
		v.byReference[ref] = verdict
	}
	v.mu.Unlock()
	return verdict()
}

// digests gives the digest of each target that was verified by its tag.
func (v *pinVerdicts) digests(ctx context.Context, targets []target) workload.Digests {
	digests := workload.Digests{}
	for _, t := range targets {
		if entry := v.of(ctx, t.ref); entry.Status == string(signet.StatusVerified) && t.ref.Digest == "" {
			digests[t.written] = entry.Digest
		}
	}
	return digests
}
