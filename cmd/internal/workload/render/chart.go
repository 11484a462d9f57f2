package render

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/helm"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	chartFile      = "Chart.yaml"
	valuesFile     = "values.yaml"
	subchartFolder = "charts"
	setFlag        = "--set="
	setStringFlag  = "--set-string="
	// defaultRelease is the name that helm template gives a release.
	defaultRelease = "release-name"
)

// chart is a chart's folder or archive, with what Argo CD would give Helm.
type chart struct {
	path     string
	packaged bool
	release  string
	values   []*source.File
	// inlineValues and flags are written in settingsFile.
	inlineValues string
	flags        []string
	settingsFile *source.File
}

func (c chart) key() string {
	parts := append([]string{c.path, c.release, c.inlineValues}, c.flags...)
	for _, file := range c.values {
		parts = append(parts, file.Path)
	}
	return strings.Join(parts, "\x00")
}

// renderCharts renders each chart of the folder that is not part of another, and that nothing has rendered yet.
func (r *Renderer) renderCharts() {
	if r.opts.Helm == "" {
		return
	}
	s := r.scope
	var charts []string
	for _, path := range s.paths {
		isDescription := filepath.Base(path) == chartFile && s.describeChart(filepath.Dir(path)) != nil
		if isDescription || helm.IsPackagedChart(path) {
			charts = append(charts, path)
		}
	}
	depth := func(path string) int { return strings.Count(path, string(filepath.Separator)) }
	slices.SortStableFunc(charts, func(a, b string) int { return cmp.Compare(depth(a), depth(b)) })
	for _, path := range charts {
		switch {
		case s.consumed[path]:
		case filepath.Base(path) == chartFile:
			r.renderChart(chart{path: filepath.Dir(path)})
		default:
			r.renderChart(chart{path: path, packaged: true})
		}
	}
}

// describeChart gives the Chart.yaml of a folder, if it has the version that every chart has.
func (s *scope) describeChart(folder string) *tree.Node {
	documents := s.documents(s.resolve(folder, chartFile))
	if len(documents) == 0 || field(documents[0], "version") == nil {
		return nil
	}
	return documents[0]
}

// consumeChart marks the files that helm reads. Any others in the folder are read as they are.
func (s *scope) consumeChart(folder string) {
	for _, path := range s.pathsBelow(folder) {
		if isPartOfChart(strings.Split(path[len(folder)+1:], string(filepath.Separator))) {
			s.consumed[path] = true
		}
	}
}

// isPartOfChart takes the parts of a path that starts in a chart's folder.
func isPartOfChart(names []string) bool {
	own := []string{chartFile, valuesFile, "values.schema.json", "requirements.yaml", "templates", "crds"}
	switch {
	case names[0] != subchartFolder:
		return slices.Contains(own, names[0])
	case len(names) == 1 || strings.IndexAny(names[1], "_.") == 0: // helm passes over such a subchart
		return false
	case len(names) == 2:
		return strings.HasSuffix(names[1], ".tgz")
	}
	return isPartOfChart(names[2:])
}

// renderChart renders a chart once and reads its objects. It reports whether it renders.
func (r *Renderer) renderChart(c chart) bool {
	s := r.scope
	if renders, tried := s.built[c.key()]; tried {
		return renders
	}
	s.built[c.key()] = true // for an Application that leads back here
	s.consumed[c.path] = true
	s.consumeChart(c.path)
	start := s.startOf(c.path)
	if description := s.describeChart(c.path); description != nil {
		start = description.Place
		if textOf(description, "type") == "library" {
			return true
		}
	}
	r.Charts++
	objects, err := r.template(c)
	missing, lacksDependencies := errors.AsType[missingDependencies](err)
	if lacksDependencies && !c.packaged {
		objects, err = r.templateOwnPart(c, missing, start)
	}
	if refusal, isRefused := errors.AsType[helmRefusal](err); isRefused && r.isShelved(c) {
		r.warnOfShelved(c, refusal, start)
		s.built[c.key()] = false
		return false
	}
	if err != nil {
		r.host.Found.Fail(start, "", err)
		s.built[c.key()] = false
		s.consumed[s.resolve(c.path, valuesFile)] = false // so that its images are at least named
		return false
	}
	for _, file := range slices.Concat(c.values, r.opts.Values) {
		s.consumed[r.host.RealPath(file.Path)] = true
	}
	s.newChartLocator(c, r.opts.Values, start).locateObjects(objects)
	r.follow(objects, nil)
	images := r.read(objects, s.shown(c.path))
	r.builds = append(r.builds, &build{folder: c.path, isChart: true, images: images})
	s.noteValues(c, r.opts.Values, r.opts.Set)
	r.warnOfOtherValues(c)
	return true
}

func errNoHelm() error {
	return fault.Invalidf("the Helm chart is not checked, since helm is not installed").
		WithHint("put helm on PATH, or leave the chart out with --exclude")
}

func (r *Renderer) template(c chart) ([]*tree.Node, error) {
	program, err := exec.LookPath(r.opts.Helm)
	if err != nil {
		return nil, errNoHelm()
	}
	if err := helm.CheckLinks(c.path, r.scope.repository.root); err != nil {
		return nil, fault.Invalidf("the Helm chart is not checked: %w", err)
	}
	dir, err := os.MkdirTemp("", "signet-values-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	args, err := r.helmArguments(c, dir)
	if err != nil {
		return nil, err
	}
	output, err := helm.Template(program, args)
	switch {
	case err != nil && strings.Contains(err.Error(), "library charts are not installable"):
		return nil, nil
	case err != nil:
		return nil, r.helmError(c, r.nameOriginalValues(c, dir, err))
	}
	objects, err := parse(output, r.scope.discovered)
	if err != nil {
		return nil, errUnreadable(output, r.scope.discovered, err)
	}
	return objects, nil
}

// helmArguments copies the values into dir, so that helm is given no address and no pipe that was read already.
func (r *Renderer) helmArguments(c chart, dir string) ([]string, error) {
	release := c.release
	if release == "" || strings.HasPrefix(release, "-") {
		release = defaultRelease
	}
	args := []string{release, c.path, "--include-crds"}
	for i, values := range r.givenValues(c) {
		path := valuesCopy(dir, i)
		if err := os.WriteFile(path, []byte(values.content), 0o600); err != nil {
			return nil, err
		}
		args = append(args, "--values", path)
	}
	args = append(args, c.flags...)
	for _, setting := range r.opts.Set {
		args = append(args, "--set", setting)
	}
	return args, nil
}

// namedValues is one layer of values, with the name by which the user knows it.
type namedValues struct {
	name    string
	content string
}

// givenValues lists the values in the order in which helm lays them over each other.
func (r *Renderer) givenValues(c chart) []namedValues {
	var layers []namedValues
	for _, file := range c.values {
		layers = append(layers, namedValues{name: file.Path, content: file.Content})
	}
	if c.inlineValues != "" {
		layers = append(layers, namedValues{name: "the Application's inline values", content: c.inlineValues})
	}
	for _, file := range r.opts.Values {
		layers = append(layers, namedValues{name: file.Path, content: file.Content})
	}
	return layers
}

func valuesCopy(dir string, index int) string {
	return filepath.Join(dir, "values-"+strconv.Itoa(index+1)+".yaml")
}

// nameOriginalValues rewords helm's error, which knows only the copies in dir.
func (r *Renderer) nameOriginalValues(c chart, dir string, err error) error {
	message := err.Error()
	for i, values := range r.givenValues(c) {
		message = strings.ReplaceAll(message, valuesCopy(dir, i), values.name)
	}
	if message == err.Error() {
		return err
	}
	return errors.New(message)
}
