package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload"
	"github.com/signet-oci/signet/cmd/internal/workload/render"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

// renderFlags are the flags of helm and kustomize that decide what is deployed.
type renderFlags struct {
	valueFiles    []string
	settings      []string
	enableHelm    bool
	enablePlugins bool

	// values are the valueFiles, which are read once, since one may be a pipe.
	values []*source.File
	// builder, if set, is shared by all the files and folders.
	builder *kustomize.Client
	// charts and kustomizations count those in all the files and folders that have been read.
	charts, kustomizations int
}

func (f *renderFlags) register(set *pflag.FlagSet) {
	set.StringArrayVar(&f.valueFiles, "values", nil, "`file` with values for Helm charts, as for helm template")
	set.StringArrayVar(&f.settings, "set", nil, "`name=value` for Helm charts, as for helm template")
	set.BoolVar(&f.enableHelm, "enable-helm", false, "let kustomizations inflate the Helm charts in the repository")
	set.BoolVar(&f.enablePlugins, "enable-plugins", false,
		"let kustomizations run plugins and functions, which may be any program")
}

func (f *renderFlags) options(g *flags.Global) (render.Options, error) {
	for _, path := range f.valueFiles[len(f.values):] {
		data, err := g.ReadInput(path, workload.MaxFileSize)
		if err != nil {
			return render.Options{}, err
		}
		file, err := source.NewFile(path, data)
		if err != nil {
			return render.Options{}, fault.Invalidf("%s: %w", path, err)
		}
		_, err = tree.Parse(file)
		if broken, ok := errors.AsType[*tree.Error](err); ok && broken.Syntax { // helm would name only its copy
			var found source.Findings
			broken.Record(&found)
			return render.Options{}, fmt.Errorf("%s: %w", found.Images[0].Place, found.Images[0].Err)
		}
		f.values = append(f.values, file)
	}
	return render.Options{
		Kustomize:     kustomize.Program,
		Helm:          "helm",
		Values:        f.values,
		Set:           f.settings,
		EnableHelm:    f.enableHelm,
		EnablePlugins: f.enablePlugins,
		Builder:       f.builder,
	}, nil
}

// shareBuilder has one process build the kustomizations of every input, until stop is called.
func (f *renderFlags) shareBuilder() (stop func()) {
	f.builder = &kustomize.Client{}
	return f.builder.Close
}

// note counts what an input had to render. After the last, it warns of flags that found nothing, or several charts.
func (f *renderFlags) note(g *flags.Global, input *workload.Input, isLast bool) {
	f.charts += input.Renderer.Charts
	f.kustomizations += input.Renderer.Kustomizations
	if isLast && f.charts == 0 {
		g.WarnUnused("without a Helm chart", "values", "set")
	}
	if isLast && f.charts > 1 && len(f.valueFiles)+len(f.settings) > 0 {
		g.Warnf("--values and --set apply to each of the %d charts; if they are for one, give it a run of its own",
			f.charts)
	}
	if isLast && f.kustomizations == 0 {
		g.WarnUnused("without a kustomization to build", "enable-helm", "enable-plugins")
	}
}
