package cli

import (
	"fmt"

	"github.com/spf13/pflag"

	"github.com/signet-oci/signet/cmd/internal/cli/batch"
	"github.com/signet-oci/signet/cmd/internal/cli/flags"
	"github.com/signet-oci/signet/cmd/internal/cli/report"
	"github.com/signet-oci/signet/cmd/internal/workload/imagelist"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/internal/base/fault"
	"github.com/signet-oci/signet/registry"
)

const maxListSize = 64 << 20

// target is one reference to work on, or the reason why it cannot be.
type target struct {
	// written is the reference as the user wrote it.
	written string
	// source is the file and line that named it, or empty for an argument.
	source string
	// place is source in full, for an image from a workload file. For any other its File is nil.
	place source.Place
	ref   registry.Reference
	err   error
}

// label marks entry as the result for t.
func (t target) label(entry report.Entry) report.Entry {
	entry.Reference = t.written
	entry.Source = t.source
	if entry.Parsed == (registry.Reference{}) {
		entry.Parsed = t.ref
	}
	return entry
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
	set.BoolVar(&f.layout, "oci-layout", false,
		"references name OCI layouts: PATH:TAG or PATH@DIGEST, where PATH is a folder or a tar")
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
		t := f.parse(arg, "")
		if !f.layout && isMisplacedFile(t) {
			t.err = errMisplacedFile(arg)
		}
		all = append(all, t)
	}
	for _, path := range f.files {
		found, err := readFile(path)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	if len(all) == 0 && len(f.files) == 0 {
		return nil, fault.Invalidf("no reference is given").WithHint("name an image, such as registry.example/app:1.0")
	}
	return f.takeShard(all), nil
}

// takeShard gives the targets of this shard, and keeps the rest in otherShards.
func (f *targetFlags) takeShard(all []target) []target {
	own := all[:0]
	for i, t := range all {
		if f.shard.Has(i) {
			own = append(own, t)
		} else {
			f.otherShards = append(f.otherShards, t)
		}
	}
	return own
}

// collectValid is collect for plain lists and for commands that change nothing unless all is well-formed.
func (f *targetFlags) collectValid(g *flags.Global, args []string) ([]target, error) {
	targets, err := f.collect(args, func(path string) ([]target, error) { return f.readList(g, path) })
	if err != nil {
		return nil, err
	}
	for _, t := range targets {
		switch {
		case t.err != nil && t.source != "":
			return nil, fmt.Errorf("%s: %w", t.source, t.err)
		case t.err != nil:
			return nil, t.err
		}
	}
	return targets, nil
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
