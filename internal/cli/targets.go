package cli

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/internal/batch"
	"github.com/signet-oci/signet/internal/cli/flags"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/imagelist"
	"github.com/signet-oci/signet/registry"
)

const maxListSize = 64 << 20

// target is one reference to work on, or the reason why it cannot be.
type target struct {
	written, source string
	ref             registry.Reference
	err             error
}

// targetFlags select the references of a command.
type targetFlags struct {
	layout   bool
	files    []string
	shard    batch.Shard
	workload workloadFlags
	// otherShards are the targets that collect left to others.
	otherShards []target
}

func (f *targetFlags) registerLayout(set *pflag.FlagSet) {
	set.BoolVar(&f.layout, "oci-layout", false, "references name OCI layouts: PATH:TAG or PATH@DIGEST, where PATH is a folder or a tar")
}

func (f *targetFlags) registerFiles(set *pflag.FlagSet, usage string) {
	set.StringArrayVarP(&f.files, "file", "f", nil, usage)
	set.Var(&f.shard, "shard", "take only share i, counted from 0, of n equal shares of the references")
}

const listUsage = "`file` with one reference a line, or - for standard input"

func (f *targetFlags) parse(written, source string) target {
	t := target{written: written, source: source}
	if f.layout {
		t.ref, t.err = registry.ParseLayoutReference(written)
	} else {
		t.ref, t.err = registry.ParseReference(written)
	}
	return t
}

// collect gives the arguments and then what readFile finds in each file, in order.
func (f *targetFlags) collect(args []string, readFile func(path string) ([]target, error)) ([]target, error) {
	var all []target
	for _, arg := range args {
		all = append(all, f.parse(arg, ""))
	}
	for _, path := range f.files {
		found, err := readFile(path)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	if len(all) == 0 {
		return nil, fault.Invalidf("no reference is given").WithHint("name an image, such as registry.example/app:1.0")
	}
	own := all[:0]
	for i, t := range all {
		if f.shard.Has(i) {
			own = append(own, t)
		} else {
			f.otherShards = append(f.otherShards, t)
		}
	}
	return own, nil
}

// collectValid is collect for plain lists and for commands that change nothing unless all is well-formed.
func (f *targetFlags) collectValid(g *flags.Global, args []string) ([]target, error) {
	targets, err := f.collect(args, func(path string) ([]target, error) { return f.readList(g, path) })
	for _, t := range targets {
		if t.err != nil && t.source != "" {
			return nil, fmt.Errorf("%s: %w", t.source, t.err)
		} else if t.err != nil {
			return nil, t.err
		}
	}
	return targets, err
}

func (f *targetFlags) readList(g *flags.Global, path string) ([]target, error) {
	data, err := g.ReadInput(path, maxListSize)
	if err != nil {
		return nil, err
	}
	entries, err := imagelist.Parse(data)
	if err != nil {
		return nil, fault.Invalidf("%s: %w", path, err)
	}
	if len(entries) == 0 {
		return nil, fault.Invalidf("%s names no image", path)
	}
	targets := make([]target, len(entries))
	for i, entry := range entries {
		targets[i] = f.parse(entry.Reference, fmt.Sprintf("%s:%d", path, entry.Line))
	}
	return targets, nil
}
