package cli

import (
	"context"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/policydraft"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

type policyDraftFlags struct {
	runFlags
	maxSignatures int
}

func policyDraftCommand(g *flags.Global) *cobra.Command {
	var f policyDraftFlags
	command := &cobra.Command{
		Use:   "draft [flags] [REFERENCE...]",
		Short: "Print a first trust policy, from who signed your images",
		Long: `Print a first trust policy, from who signed your images.

The draft records what the registries claim today, and must be reviewed. It
installs nothing and holds no root or key: its comments say which to supply.`,
		Example: `  signet policy draft -f . > policy.yaml
  kubectl get pods -A -o yaml | signet policy draft -f - > policy.yaml
  signet policy draft registry.example/app:1.0`,
		RunE: func(command *cobra.Command, args []string) error { return f.draft(command.Context(), g, args) },
	}
	set := command.Flags()
	f.registerConnection(set)
	f.workload.register(set)
	set.StringArrayVarP(&f.files, "file", "f", nil, "`file` or folder that names images, as for verify")
	set.IntVar(&f.maxSignatures, "max-signatures", defaultMaxSignatures, "most signatures to read for one image")
	flags.AllowOverride(set, "max-signatures")
	return command
}

func (f *policyDraftFlags) draft(ctx context.Context, g *flags.Global, args []string) error {
	if f.maxSignatures < 1 {
		return fault.Invalidf("--max-signatures must be at least 1")
	}
	defer f.workload.summarize(g)
	targets, err := f.collectWorkloads(g, args)
	if err != nil {
		return err
	}
	var draft policydraft.Draft
	exit := console.Done
	var images []target
	seen := map[registry.Reference]bool{}
	for _, t := range targets {
		switch {
		case t.err != nil && t.source == "":
			return t.err
		case t.err != nil:
			draft.AddUnread(t.written, t.source, report.OutcomeOf(t.err, "", "").Reason)
			exit = console.Invalid
		case !seen[t.ref]:
			seen[t.ref] = true
			images = append(images, t)
		}
	}
	complete, err := f.survey(ctx, g, images, &draft)
	if err != nil {
		return err
	}
	if !complete {
		exit = exit.Worse(console.Unavailable)
	}
	g.Exact(draft.YAML())
	if draft.IsEmpty() {
		g.Warnf("no signer was found, so the draft has no statement")
	}
	for _, repository := range draft.WithSeveralSigners() {
		g.Warnf("%s has several signers, and the draft accepts any one of them", repository)
	}
	g.Note(exit.Style(), "drafted: ", draft.Summary())
	g.Notef("the draft only records what the registries claim today: confirm each signer, and follow its comments")
	return exit.AsError()
}

// survey adds each image to draft, and reports whether all could be asked.
func (f *policyDraftFlags) survey(
	ctx context.Context, g *flags.Global, images []target, draft *policydraft.Draft,
) (complete bool, err error) {
	client, err := f.client(g, images)
	if err != nil {
		return false, err
	}
	surveyor := policydraft.Surveyor{Client: client, MaxSignatures: f.maxSignatures, Now: time.Now()}
	var mu sync.Mutex
	found := map[registry.Reference]policydraft.Signatures{}
	ask := func(ctx context.Context, ref registry.Reference) report.Entry {
		repositories := []string{f.signatures.Given()}
		if inherited := f.signatures.Inherited(ref); inherited != "" {
			repositories = append(repositories, inherited)
		}
		signatures, err := surveyor.Survey(ctx, ref, repositories)
		mu.Lock()
		defer mu.Unlock()
		found[ref] = signatures
		return report.Entry{Outcome: report.OutcomeOf(err, statusListed, statusFailed)}
	}
	complete = true
	add := func(t target, entry report.Entry) {
		mu.Lock()
		defer mu.Unlock()
		draft.Add(t.ref, t.source, found[t.ref], entry.Reason)
		complete = complete && entry.Exit == console.Done
	}
	f.each(ctx, g, images, job{progressLabel: "reading", failureStatus: statusFailed, do: ask}, add)
	return complete, nil
}
