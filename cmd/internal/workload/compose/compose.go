// Package compose finds the images that a Compose project would pull, in
// every profile, those for its builds included.
//
// It stands in for compose-go, whose loaded project keeps no source positions,
// which pinning needs, and which reads an unset variable as an empty string.
package compose

import (
	"errors"
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/dockerfile"
	"github.com/signet-oci/signet/cmd/internal/workload/expand"
	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	// MaxDepth bounds a chain of include or of extends.
	MaxDepth = 32
	// MaxSteps bounds the values read for one project, each as often as it is used.
	MaxSteps = 10_000_000
	// bytesPerStep is how much of a Dockerfile or a file of variables counts as one value.
	bytesPerStep = 16
)

// Options say where a project's other files and its variables come from.
type Options struct {
	// Open reads a file that the project names. For an absent one, its error wraps fs.ErrNotExist.
	Open func(path string) (*source.File, error)
	// Env is the environment, which wins over EnvFiles. Without those, .env is read.
	Env      expand.Lookup
	EnvFiles []string
	// Build wins over what a service gives its build.
	Build dockerfile.Options
}

type reader struct {
	Options
	found  *source.Findings
	parsed map[string][]*tree.Node
	byName map[*tree.Node]map[string]*tree.Node
	steps  int
	// project is the name of the project, and loaded has the documents that are part of it.
	project string
	loaded  map[*tree.Node]bool
	inOrder []*tree.Node
	// hidePaths is set once a discovered file has named a path that may hold a secret.
	hidePaths bool
}

// scope is what the values in a file are read against.
type scope struct {
	// dir is where relative paths start. It is not project in a file that is extended.
	dir, project string
	env          expand.Lookup
	depth        int
}

// Read finds the images of the project whose file has these documents: as it
// stands, and with the override file beside it, if there is one.
func Read(found *source.Findings, documents []*tree.Node, opts Options) {
	r := reader{
		Options: opts,
		found:   found,
		loaded:  map[*tree.Node]bool{},
		parsed:  map[string][]*tree.Node{},
		byName:  map[*tree.Node]map[string]*tree.Node{},
	}
	start := documents[0].Place
	dir := filepath.Dir(start.File.Path)
	env := r.environment(opts.Env, dir, opts.EnvFiles, start)
	in := scope{dir: dir, project: dir, env: env}
	r.project = projectName(documents, in)
	var project model
	r.load(&project, documents, in)
	r.images(&project)
	if override := overrideFor(start.File.Path); override != "" {
		r.load(&project, r.documents(override, start), in)
		r.images(&project)
	}
	for _, document := range r.inOrder {
		mention.ReadDocument(found, document)
	}
}

// charge counts steps against MaxSteps and reports whether they fit. The first time that they do not, it
// records an error.
func (r *reader) charge(at source.Place, steps int) bool {
	wasWithinLimit := r.steps <= MaxSteps
	r.steps += steps
	isWithinLimit := r.steps <= MaxSteps
	if wasWithinLimit && !isWithinLimit {
		const problem = "with all that it includes, extends and builds, " +
			"the project has more than the limit of %d values"
		r.found.Fail(at, "", fault.Invalidf(problem, MaxSteps))
	}
	return isWithinLimit
}

// documents parses a file that is named at from.
func (r *reader) documents(path string, from source.Place) []*tree.Node {
	if documents, done := r.parsed[path]; done {
		return documents
	}
	file, err := r.Open(path)
	if err != nil {
		r.failToOpen(from, path, err)
		return nil
	}
	r.parsed[path], err = tree.Parse(file)
	if broken, ok := errors.AsType[*tree.Error](err); ok {
		broken.Record(r.found)
	}
	return r.parsed[path]
}

// failToOpen records that the file which is named at from cannot be read.
func (r *reader) failToOpen(from source.Place, path string, err error) {
	if r.hidePaths {
		err = fault.Invalidf("cannot read a file that is named here").
			WithHint("its path may hold a secret; to see it, name the Compose file with -f")
	}
	r.found.Fail(from, path, err)
}

// expect reports whether node is of that kind, and records an error unless it is absent, empty or reset.
func (r *reader) expect(node *tree.Node, kind tree.Kind, what string) bool {
	if node == nil || node.Is(tree.Null) || node.Tag == resetTag {
		return false
	}
	err := node.Expect(kind, what)
	if err != nil {
		r.found.Fail(node.Place, node.Value, err)
	}
	return err == nil
}

func (s scope) expand(node *tree.Node, what string) (source.Text, error) {
	text, err := node.Text(what)
	if err != nil {
		return text, err
	}
	return expand.Compose(text, s.env)
}

// text gives a string with its variables replaced, or records why it cannot.
func (r *reader) text(node *tree.Node, what string, in scope) (source.Text, bool) {
	text, err := in.expand(node, what)
	if err != nil {
		r.found.Fail(node.Place, node.Value, err)
	}
	return text, err == nil
}

// path gives the local file or folder that node names, or records why it cannot.
func (r *reader) path(node *tree.Node, what string, in scope) (string, bool) {
	text, ok := r.text(node, what, in)
	if !ok {
		return "", false
	}
	node.Take()
	path := text.Value
	if source.TemplateIndex(path) >= 0 {
		r.found.Fail(node.Place, path, source.Unrendered(what))
		return "", false
	}
	if isRemote(path) || strings.HasPrefix(path, "~") {
		err := fault.Invalidf("%s is not a path that can be followed from here", what).
			WithHint("name a local copy by a relative or absolute path")
		r.found.Fail(node.Place, node.Value, err)
		return "", false
	}
	hasVariableOrLogin := strings.ContainsAny(node.Value, "$@")
	if hasVariableOrLogin && node.Place.File.Discovered {
		r.hidePaths = true
	}
	return join(in.dir, path), true
}

func isRemote(path string) bool {
	return strings.Contains(path, "://") || strings.HasPrefix(path, "git@") || strings.HasPrefix(path, "github.com/")
}

func join(dir, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(dir, path)
}
