// Package render turns kustomizations and charts into the objects that would be deployed,
// and ties each of their values to the file and line that it came from.
package render

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/signet-oci/signet/cmd/internal/helm"
	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// Options say what renders, and with which settings. With none, nothing is rendered and no program is run.
type Options struct {
	// Kustomize and Helm are the names or paths of signet-kustomize and helm.
	Kustomize, Helm string
	// Values and Set are helm's --values and --set, for every chart. Values has the files as they were read.
	Values []*source.File
	Set    []string
	// EnableHelm and EnablePlugins let a kustomization inflate local charts, and run plugins and functions.
	EnableHelm, EnablePlugins bool
	// TimeLimit bounds the build of one kustomization. Zero is the default.
	TimeLimit time.Duration
	// Builder, if set, serves several Renderers with one process. Whoever sets it closes it.
	Builder *kustomize.Client
}

// Host is the reader that a Renderer works for.
type Host struct {
	Found *source.Findings
	// Open opens a file. It is listed if it is among the paths given to Folder.
	Open func(path string, listed bool) (*source.File, error)
	// RealPath gives an absolute path without links.
	RealPath func(path string) string
	// Read finds the images in the documents of one build, chart or patch.
	Read func(documents []*tree.Node)
	// ReadFile finds the images in a file of YAML or JSON, as it is.
	ReadFile func(file *source.File)
	// IgnoredKinds are those of the objects that Read passes over.
	IgnoredKinds []string
	// Strict makes an error of a chart's missing dependencies, wherever the chart is.
	Strict bool
	// Overlay has texts that are read in place of their files, by real path.
	Overlay map[string][]byte
}

// Renderer renders what is in the files and folders of one run. It must be closed.
type Renderer struct {
	opts   Options
	host   Host
	client *kustomize.Client
	// scope is the file or folder that is being read.
	scope *scope
	// builds have what Pin needs, and users counts the builds that took in each file.
	builds []*build
	users  map[string]int
	// Charts and Kustomizations count those that were met.
	Charts, Kustomizations int
}

// New makes a Renderer, and starts nothing yet.
func New(opts Options, host Host) *Renderer {
	r := &Renderer{opts: opts, host: host, users: map[string]int{}}
	r.scope = newScope(host, "", nil)
	return r
}

// Close ends what the Renderer has started.
func (r *Renderer) Close() {
	if r.client != nil && r.opts.Builder == nil {
		r.client.Close()
	}
}

// Folder renders the kustomizations and charts among paths, which are the regular files below folder.
func (r *Renderer) Folder(folder string, paths []string) {
	r.scope = newScope(r.host, folder, paths)
	r.scope.discovered = true
	from := len(r.host.Found.Images)
	r.buildAll()
	r.renderCharts()
	r.nameUndeployed(from)
}

// Renders reports whether File would render the file. It ends what was known of the last folder.
func (r *Renderer) Renders(path string) bool {
	r.scope = newScope(r.host, "", nil)
	name := filepath.Base(path)
	if kustomize.IsFileName(name) && r.opts.Kustomize != "" {
		r.scope = newScope(r.host, filepath.Dir(path), nil)
		return r.scope.kustomization(r.scope.root) != nil && r.findBuilder(path)
	}
	return r.opts.Helm != "" && (name == chartFile || helm.IsPackagedChart(path))
}

// File renders the kustomization, the chart of the Chart.yaml, or the packaged chart at path.
func (r *Renderer) File(path string) {
	r.scope = newScope(r.host, filepath.Dir(path), nil)
	from := len(r.host.Found.Images)
	switch name := filepath.Base(path); {
	case kustomize.IsFileName(name):
		r.build(target{folder: r.scope.root})
	case name == chartFile:
		r.renderChart(chart{path: r.scope.root})
	default:
		r.renderChart(chart{path: r.host.RealPath(path), packaged: true})
	}
	r.nameUndeployed(from)
}

// Consumed reports whether a file of the last folder went into a rendering, and so is not to be read as it is.
func (r *Renderer) Consumed(path string) bool {
	if len(r.scope.consumed) == 0 {
		return false
	}
	path = r.host.RealPath(path)
	isAlsoApplied := r.users[path] > 0 && r.scope.deployedAsIs[path]
	return r.scope.consumed[path] && !isAlsoApplied
}

// Follows reports whether object is a Flux Kustomization or an Argo CD Application
// all of whose sources are in the last folder, and are checked as it would deploy them.
func (r *Renderer) Follows(object *tree.Node) bool {
	return isDeployer(object) && r.scope.followed[spotOf(object.Place)]
}

// findBuilder reports whether kustomizations can be built, and if not warns about the one at path.
func (r *Renderer) findBuilder(path string) bool {
	if r.opts.Kustomize == "" || r.client != nil {
		return r.client != nil
	}
	program, err := findBesideOrOnPath(r.opts.Kustomize)
	if err != nil {
		r.host.Found.WarnAbout(path, "kustomizations are not built, since "+kustomize.Program+" is not installed: "+
			"their files are read as they are. It is in Signet's archive; put it beside signet, or on PATH")
		return false
	}
	r.client = cmp.Or(r.opts.Builder, &kustomize.Client{})
	r.client.Path = program
	r.client.TimeLimit = r.opts.TimeLimit
	return true
}

// findBesideOrOnPath prefers the program beside the running one, which is of the same release.
func findBesideOrOnPath(name string) (string, error) {
	self, err := os.Executable()
	if err == nil && filepath.Base(name) == name {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), name)); err == nil {
			return path, nil
		}
	}
	return exec.LookPath(name)
}

// read has the host read rendered objects, and gives the images that it found in them.
func (r *Renderer) read(objects []*tree.Node, renderedBy string) []source.Image {
	start := len(r.host.Found.Images)
	r.host.Read(objects)
	added := r.host.Found.Images[start:]
	for i := range added {
		added[i].RenderedBy = renderedBy
	}
	return append([]source.Image(nil), added...)
}
