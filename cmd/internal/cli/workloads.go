package cli

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/workload"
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

	// warnings and counts are those of all the files and folders that have been read.
	warnings []source.Warning
	counts   workload.Counts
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
}

func (f *workloadFlags) options(g *flags.Global) (workload.Options, error) {
	opts := workload.Options{
		Stdin:         g.In,
		Env:           map[string]string{},
		EnvFiles:      f.envFiles,
		BuildArgs:     map[string]string{},
		BuildContexts: f.buildContexts,
		IgnoredKinds:  f.ignoredKinds,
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
	input, err := workload.Read(paths, opts)
	f.workload.render.note(g, input, slices.Contains(paths, f.files[len(f.files)-1]))
	for _, warning := range input.Warnings {
		g.Warnf("%s", warning)
	}
	f.workload.warnings = append(f.workload.warnings, input.Warnings...)
	f.workload.counts.Add(input.Counts)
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
