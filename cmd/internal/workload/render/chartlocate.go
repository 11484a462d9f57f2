package render

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/files"
)

// sourceComment comes before each object in helm's output, and is followed by the path of its template.
const sourceComment = "\n# Source: "

// chartLocator gives the values of a chart's objects their places. Helm tells only which
// template made an object, so an image is looked for in that and in the values.
type chartLocator struct {
	scope *scope
	chart string
	// start is the place for what comes from a packaged chart.
	start source.Place
	// values are the files of values that apply to every template, the one that wins first.
	values []*source.File
	// templates are those met so far, by the path that helm gives.
	templates map[string]*template
}

// template is one of a chart's templates. Its start is in Chart.yaml if it is packaged.
type template struct {
	start        source.Place
	text, values search
}

func (s *scope) newChartLocator(c chart, given []*source.File, start source.Place) *chartLocator {
	values := slices.Concat(c.values, []*source.File{c.settingsFile}, given)
	return &chartLocator{
		scope:     s,
		chart:     c.path,
		start:     start,
		values:    lastFirst(values),
		templates: map[string]*template{},
	}
}

func (l *chartLocator) locateObjects(objects []*tree.Node) {
	name := ""
	from := 0
	for _, object := range objects {
		before := object.Place.File.Content[from:max(from, object.Place.Offset)]
		from += len(before)
		if i := strings.LastIndex(before, sourceComment); i >= 0 {
			name, _, _ = strings.Cut(before[i+len(sourceComment):], "\n")
		}
		l.template(strings.TrimSpace(name)).locate(object, "")
	}
}

// template takes a path such as app/charts/db/templates/pod.yaml, which starts with the chart's name.
func (l *chartLocator) template(name string) *template {
	if t := l.templates[name]; t != nil {
		return t
	}
	t := &template{start: l.start}
	l.templates[name] = t
	for _, file := range l.values {
		t.values.add(file)
	}
	_, inner, _ := strings.Cut(name, "/")
	if !filepath.IsLocal(inner) {
		return t
	}
	path := filepath.Join(l.chart, inner)
	if file := l.scope.open(l.scope.host.RealPath(path)); file != nil {
		t.start = file.At(0)
		t.text.add(file)
	}
	var folders []string
	for dir := filepath.Dir(path); files.IsWithin(l.chart, dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		folders = append(folders, dir)
	}
	for _, folder := range lastFirst(folders) { // a chart's values win over those of its subcharts
		t.values.add(l.scope.open(l.scope.resolve(folder, valuesFile)))
	}
	return t
}

func (t *template) locate(node *tree.Node, key string) {
	node.Place = t.start
	for _, item := range node.Items {
		t.locate(item, key)
	}
	for _, pair := range slices.Concat(node.Pairs, node.Shadowed) {
		t.locate(pair.Value, pair.Key)
	}
	if node.Is(tree.String) || node.Is(tree.OtherScalar) {
		*node = tree.Scalar(node.Kind, source.External(node.Value), t.placeOf(key, node.Value))
	}
}

// placeOf looks for the whole value, then for an image's repository, with ever less of its start, and then for the key.
func (t *template) placeOf(key, value string) source.Place {
	if !mayConcernImage(key, value) {
		return t.start
	}
	places := slices.Concat(t.text.find(value), t.values.find(value))
	for name := split(value).name; len(places) == 0 && name != ""; {
		places = t.values.find(name)
		_, name, _ = strings.Cut(name, "/")
	}
	if len(places) == 0 {
		places = t.text.find(key + ":")
	}
	if len(places) == 0 {
		return t.start
	}
	return places[0]
}
