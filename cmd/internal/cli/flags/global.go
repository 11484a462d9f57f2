package flags

import (
	"log/slog"
	"sync/atomic"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/config"
	"github.com/signet-oci/signet/cmd/internal/console"
	"github.com/signet-oci/signet/cmd/internal/trustfiles"
)

// Global is what every command has: its streams and the flags of the root command.
type Global struct {
	*console.Console

	configDir string
	debug     bool
	verbose   bool

	// commandFlags are all the flags of the command that runs.
	commandFlags *pflag.FlagSet
	// readsConfig is set by Dirs, and shared with the copies that Aside makes.
	readsConfig *atomic.Bool
	// localCRLs is set by Trust.Options, and shared likewise.
	localCRLs *atomic.Pointer[trustfiles.LocalCRLs]
}

// NewGlobal makes the state of one run of the command.
func NewGlobal(streams *console.Console) *Global {
	return &Global{
		Console:     streams,
		readsConfig: new(atomic.Bool),
		localCRLs:   new(atomic.Pointer[trustfiles.LocalCRLs]),
	}
}

// Register adds the flags to set.
func (g *Global) Register(set *pflag.FlagSet) {
	set.StringVar(&g.configDir, "config-dir", "", "configuration `folder` (default: notation's)")
	set.BoolVarP(&g.debug, "debug", "d", false, "log each request on standard error")
	set.BoolVarP(&g.verbose, "verbose", "v", false, "report each signature that was examined")
}

// Aside is g with its results on standard error, for a command that prints a document.
func (g *Global) Aside() *Global {
	aside := *g
	aside.Console = g.Console.Aside()
	return &aside
}

// Dirs are the configuration folders.
func (g *Global) Dirs() config.Dirs {
	g.readsConfig.Store(true)
	return config.Locate(g.configDir)
}

// WarnUnusedConfigDir runs after every command that succeeds.
func (g *Global) WarnUnusedConfigDir() {
	if !g.readsConfig.Load() {
		g.WarnUnused("here: the command reads no configuration", "config-dir")
	}
}

// WarnUnusedCRLs runs after every command that gave its verdicts, whatever they were.
func (g *Global) WarnUnusedCRLs() {
	local := g.localCRLs.Load()
	if local == nil {
		return
	}
	for _, crl := range local.Unused() {
		g.Warnf(`--crl %s: the CRL of "%s" had no effect, since its signer issued no certificate that was checked`,
			crl.File, crl.Issuer)
	}
}

// Verbose reports whether the user wants more than the verdict.
func (g *Global) Verbose() bool { return g.verbose || g.debug }

func (g *Global) logger() *slog.Logger {
	if g.debug {
		return g.Logger(slog.LevelDebug)
	}
	return g.Logger(slog.LevelWarn)
}
