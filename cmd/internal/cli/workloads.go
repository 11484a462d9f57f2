package cli

import (
	"maps"
	"math"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/ignore"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
)

// workloadFlags repeat what the deploying tool is given besides the files.
type workloadFlags struct {
	buildArgs     []string
	buildContexts flags.Pairs
	envFiles      []string
	ignoredKinds  []string
	render        renderFlags
	excludes      []string
	strict        bool

	// warnings and counts are those of all the files and folders that have been read.
	warnings []source.Warning
	counts   workload.Counts
	// usedExcludes has the patterns that matched anything, and hasFolder is set once a folder has been read.
	usedExcludes map[string]bool
	hasFolder    bool
}

func (f *workloadFlags) register(set *pflag.FlagSet) {
	set.StringArrayVar(&f.buildArgs, "build-arg", nil,
		"`name=value` for an ARG of a Dockerfile; a name alone takes the value from the environment")
	set.Var(&f.buildContexts, "build-context", "named build context, as for docker build")
	set.StringArrayVar(&f.envFiles, "env-file", nil,
		"`file` with variables for Compose files (default: .env beside each)")
	f.render.register(set)
	set.StringSliceVar(&f.ignoredKinds, "ignore-kind", nil,
		"`kind` of Kubernetes object not to read, such as a policy that has image patterns")
	set.StringArrayVar(&f.excludes, "exclude", nil,
		"`pattern` for files and folders not to read in a folder, as in "+ignore.FileName)
	set.BoolVar(&f.strict, "strict", false, "also verify what only looks like an image, in place of a warning")
}

// summarize ends a run over workload files: it says what became of a folder's files.
func (f *workloadFlags) summarize(g *flags.Global) {
	f.warnOfUnusedExcludes(g)
	if f.hasFolder {
		g.Notef("%s", f.counts)
	}
}

func (f *workloadFlags) warnOfUnusedExcludes(g *flags.Global) {
	for _, pattern := range f.excludes {
		if f.usedExcludes != nil && !f.usedExcludes[pattern] {
			g.Warnf("--exclude %s matches nothing in a folder", pattern)
		}
	}
}

// record keeps what reading some paths gave besides images.
func (f *workloadFlags) record(input *workload.Input, paths []string) {
	f.warnings = append(f.warnings, input.Warnings...)
	f.counts.Add(input.Counts)
	f.hasFolder = f.hasFolder || slices.ContainsFunc(paths, workload.IsFolder)
	if f.usedExcludes == nil {
		f.usedExcludes = map[string]bool{}
	}
	maps.Copy(f.usedExcludes, input.UsedExcludes)
}

// readingMemory is the heap that the garbage collector aims to stay under while files are parsed.
const readingMemory = 190 << 20

// limitMemory has the collector work harder near readingMemory, unless the user has set a limit.
func limitMemory() (restore func()) {
	before := debug.SetMemoryLimit(-1)
	if before == math.MaxInt64 {
		debug.SetMemoryLimit(readingMemory)
	}
	return func() { debug.SetMemoryLimit(before) }
}

func (f *workloadFlags) options(g *flags.Global) (workload.Options, error) {
	opts := workload.Options{
		Stdin:         g.In,
		Env:           map[string]string{},
		EnvFiles:      f.envFiles,
		BuildArgs:     map[string]string{},
		BuildContexts: f.buildContexts,
		IgnoredKinds:  f.ignoredKinds,
		Excludes:      f.excludes,
		Strict:        f.strict,
	}
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		opts.Env[name] = value
	}
	for _, arg := range f.buildArgs {
		name, value, set := strings.Cut(arg, "=")
		if name == "" {
			return opts, fault.Invalidf("--build-arg needs a name").WithHint("write name=value")
		}
		if !set {
			value, set = os.LookupEnv(name)
		}
		if set {
			opts.BuildArgs[name] = value
		}
	}
	return opts, nil
}

// readWorkloads gives a target for each image in a file or folder, and for each that cannot be worked out.
func (f *targetFlags) readWorkloads(g *flags.Global, path string) ([]target, error) {
	if f.layout { // only a list can name layouts
		return f.readList(g, path)
	}
	_, targets, err := f.readInput(g, path)
	return targets, err
}

func (f *targetFlags) readInput(g *flags.Global, paths ...string) (*workload.Input, []target, error) {
	opts, err := f.workload.options(g)
	if err != nil {
		return nil, nil, err
	}
	opts.Render, err = f.workload.render.options(g)
	if err != nil {
		return nil, nil, err
	}
	restore := limitMemory()
	input, err := workload.Read(paths, opts)
	restore()
	f.workload.render.note(g, input, slices.Contains(paths, f.files[len(f.files)-1]))
	for _, warning := range input.Warnings {
		g.Warnf("%s", warning)
	}
	f.workload.record(input, paths)
	if err != nil {
		return nil, nil, err
	}
	targets := make([]target, len(input.Images))
	for i, image := range input.Images {
		if image.Err != nil {
			targets[i] = target{written: image.Reference, source: image.Place.String(), err: image.Err}
		} else {
			targets[i] = f.parse(image.Reference, image.Place.String())
		}
		targets[i].place = image.Place
	}
	return input, targets, nil
}
