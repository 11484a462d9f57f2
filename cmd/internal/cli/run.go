package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/batch"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/internal/signature/storage"
	"github.com/signet-oci/signet/registry"
)

const (
	// referenceTimeout bounds each reference when the user sets no --timeout.
	referenceTimeout = 5 * time.Minute
	// queueAllowance is added for each reference that is in flight ahead of it, as a rate limit serves those first.
	queueAllowance = 10 * time.Second
	// maxHostsAtOnce bounds how far the number of registries multiplies the work in flight.
	maxHostsAtOnce = 4
)

// The statuses of the commands that do not verify.
const (
	statusSigned  = "signed"
	statusListed  = report.StatusListed
	statusCopied  = "copied"
	statusRemoved = "removed"
	statusFailed  = "failed"
)

// runFlags are the flags of every command that goes through a list of references.
type runFlags struct {
	targetFlags
	registry   flags.Registry
	signatures flags.SignatureRepository
	output     flags.Output
	timeout    flags.Duration
	// connected is the command's one client, once it has been made.
	connected *registry.Client
}

func (f *runFlags) register(set *pflag.FlagSet) {
	f.registerConnection(set)
	f.output.Register(set)
}

// registerConnection adds the flags that say how to reach registries, and for how long.
func (f *runFlags) registerConnection(set *pflag.FlagSet) {
	f.registry.Register(set)
	f.signatures.Register(set)
	set.Var(&f.timeout, "timeout", "time allowed for the whole command")
	flags.AllowOverride(set, "timeout")
}

// referenceFunc does a command's work for one reference.
type referenceFunc func(context.Context, registry.Reference) report.Entry

// repositoryFunc is a referenceFunc that is handed the repositories of the image and its signatures.
type repositoryFunc func(context.Context, storage.Place, registry.Reference) report.Entry

// job is what a command does with each reference.
type job struct {
	progressLabel string
	// failureStatus is the status of a definite failure.
	failureStatus string
	// noTimeLimit lifts referenceTimeout, for work whose size has no bound.
	noTimeLimit bool
	do          referenceFunc
	// print, if set, is given each entry in order, before the entry itself is printed.
	print func(report.Entry)
	// ahead is how many earlier references may be in flight when this one starts.
	ahead int
}

// run does the job for all targets, and prints the results.
func (f *runFlags) run(ctx context.Context, g *flags.Global, targets []target, j job) error {
	printer := newPrinter(g, f.output)
	f.each(ctx, g, targets, j, func(_ target, entry report.Entry) { printer.Print(entry) })
	return printer.Close()
}

// each does the job for all targets concurrently, and hands over the results in
// their order. One failure stops nothing; an interrupt or --timeout stops all.
func (f *runFlags) each(
	ctx context.Context, g *flags.Global, targets []target, j job, take func(target, report.Entry),
) {
	if f.timeout.Value > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.timeout.Value)
		defer cancel()
	}
	bar := g.Progress(j.progressLabel, int64(len(targets)))
	workers := f.registry.Concurrency * min(hostCount(targets), maxHostsAtOnce)
	work := func(i int) report.Entry {
		defer bar.Add(1)
		queued := j
		queued.ahead = min(i, workers-1)
		return targets[i].label(f.runOne(ctx, targets[i], queued))
	}
	delivered := 0
	deliver := func(entry report.Entry) {
		if j.print != nil {
			j.print(entry)
		}
		take(targets[delivered], entry)
		delivered++
	}
	batch.Run(len(targets), workers, work, deliver)
	bar.Close()
}

func newPrinter(g *flags.Global, output flags.Output) *report.Printer {
	return &report.Printer{Console: g.Console, JSON: output.JSON, Tree: output.Tree, Verbose: g.Verbose()}
}

func (f *runFlags) runOne(ctx context.Context, t target, j job) report.Entry {
	obstacle := cmp.Or(t.err, context.Cause(ctx))
	started := obstacle == nil
	entry := report.Entry{Outcome: report.OutcomeOf(obstacle, "", j.failureStatus)}
	if started {
		entry = f.runWithTimeLimit(ctx, t.ref, j)
	}
	if entry.Exit == console.Unavailable && ctx.Err() != nil {
		stopped := f.whyStopped(ctx, started, entry.Reason)
		entry.Outcome = report.OutcomeOf(stopped, "", j.failureStatus)
		entry.CutShort = true
	}
	return entry
}

func (f *runFlags) runWithTimeLimit(ctx context.Context, ref registry.Reference, j job) report.Entry {
	if f.timeout.Value == 0 && !j.noTimeLimit {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, referenceTimeout+time.Duration(j.ahead)*queueAllowance)
		defer cancel()
	}
	entry := j.do(ctx, ref)
	elsewhere := cmp.Or(entry.SignatureRepository, f.signatures.Given())
	if elsewhere != "" && entry.Exit == 0 && entry.Digest != "" {
		entry.Notes = append(slices.Clip(entry.Notes), "signature repository: "+elsewhere)
	}
	return entry
}

// whyStopped explains work that was cut short because ctx ended.
func (f *runFlags) whyStopped(ctx context.Context, started bool, lastReason string) error {
	switch {
	case !errors.Is(ctx.Err(), context.DeadlineExceeded):
		return fault.Unavailablef("interrupted")
	case !started:
		return fault.Unavailablef("not started within --timeout %s", f.timeout.Value)
	}
	return fault.Unavailablef("not finished within --timeout %s", f.timeout.Value).WithDetail("%s", lastReason)
}

func hostCount(targets []target) int {
	hosts := map[string]bool{}
	for _, t := range targets {
		hosts[t.ref.Registry] = true
	}
	return len(hosts)
}

// runInRepositories is run for a command that needs nothing but each reference's repository.
func (f *runFlags) runInRepositories(
	ctx context.Context, g *flags.Global, args []string, progressLabel string, do repositoryFunc,
) error {
	targets, err := f.collectValid(g, args)
	if err != nil {
		return err
	}
	client, err := f.client(g, targets)
	if err != nil {
		return err
	}
	doIn := func(ctx context.Context, ref registry.Reference, signatureRepository string) report.Entry {
		place, err := storage.Open(client, ref, signatureRepository)
		if err != nil {
			return report.Entry{Outcome: report.OutcomeOf(err, "", statusFailed)}
		}
		return do(ctx, place, ref)
	}
	inRepository := func(ctx context.Context, ref registry.Reference) report.Entry {
		entry := doIn(ctx, ref, f.signatures.Given())
		inherited := f.signatures.Inherited(ref)
		if inherited == "" || entry.Digest == "" {
			return entry
		}
		ref.Digest = entry.Digest // a tag is resolved once
		return entry.Join(doIn(ctx, ref, inherited), inherited)
	}
	return f.run(ctx, g, targets, job{progressLabel: progressLabel, failureStatus: statusFailed, do: inRepository})
}

// client is told of the other shards' references too, so that a password never
// goes to a registry merely because it is the only one in a shard.
func (f *runFlags) client(g *flags.Global, targets []target, others ...registry.Reference) (*registry.Client, error) {
	if f.connected != nil {
		return f.connected, nil
	}
	refs := slices.Clone(others)
	for _, t := range slices.Concat(targets, f.otherShards) {
		signatures, err := f.signatures.Reference(t.ref)
		if err != nil {
			return nil, err
		}
		refs = append(refs, t.ref)
		// cosign's variable alone does not put in doubt which registry a password belongs to.
		if f.signatures.Given() != "" || g.IsGiven("credentials-host") {
			refs = append(refs, signatures)
		}
	}
	var err error
	f.connected, err = f.registry.Client(g, refs)
	return f.connected, err
}
