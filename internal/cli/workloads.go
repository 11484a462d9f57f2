package cli

import (
	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/internal/cli/flags"
)

type workloadFlags struct{}

func (*workloadFlags) register(*pflag.FlagSet) {}

func (f *targetFlags) readWorkloads(g *flags.Global, path string) ([]target, error) {
	return f.readList(g, path)
}
