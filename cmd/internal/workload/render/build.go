package render

import (
	"cmp"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

// build is a kustomization that was built, or a chart that was rendered, with its images.
type build struct {
	folder  string
	isChart bool
	// root is nil for a folder whose kustomization Flux generates.
	root *kustomization
	// entries are all that may have changed an image, the last to apply first.
	// The first ownEntries of them are those of the deployer and of root.
	entries    []entry
	ownEntries int
	// isShared is set if Flux or Argo CD changes the folder, so that root may serve other builds too.
	isShared bool
	images   []source.Image
	reached  map[use]reach
}

// reach says which entries of images would change an image.
type reach uint8

const (
	byNoEntry reach = iota
	// byNewEntry is for an image that any entry with its name would change.
	byNewEntry
	// byItsEntry is for one that is also known to come from the entry at its place.
	byItsEntry
)

// use is a value at a place.
type use struct {
	place source.Place
	value string
}

// build builds a target once, reads its objects and follows those that deploy others. It reports whether it builds.
func (r *Renderer) build(t target) bool {
	s := r.scope
	key := t.key()
	if builds, tried := s.built[key]; tried {
		return builds
	}
	r.Kustomizations++
	s.built[key] = true // for a deployer that leads back here
	if t.isPlain() && s.isBulk(s.kustomization(t.folder)) {
		r.readParts(s.kustomization(t.folder))
		return true
	}
	reply := r.client.Build(r.request(t))
	r.reportOmissions(reply.Omissions)
	b := &build{folder: t.folder, root: s.kustomization(t.folder), isShared: !t.isPlain()}
	var objects []*tree.Node
	if reply.Failure == nil {
		objects, reply.Failure = s.locateObjects(b, t, reply)
	}
	if reply.Failure != nil {
		s.built[key] = false
		r.recover(t, reply.Failure)
		return false
	}
	for _, path := range reply.Inputs {
		s.consumed[path] = true
		r.users[path]++
	}
	for _, folder := range reply.Charts {
		s.consumeChart(folder)
		s.noteValues(chart{path: folder}, nil, nil)
	}
	s.noteBases(t, reply.Inputs)
	r.follow(objects, t.above)
	b.images = r.read(objects, s.shown(t.folder))
	r.builds = append(r.builds, b)
	if slices.ContainsFunc(reply.Omissions, lacksObjects) {
		r.addEntries(b.entries[:b.ownEntries])
	}
	return true
}

func (r *Renderer) request(t target) kustomize.Request {
	request := kustomize.Request{
		Folder:     t.folder,
		Repository: r.scope.repository.root,
		Overrides:  t.overrides,
		Overlay:    r.host.Overlay,
		Plugins:    r.opts.EnablePlugins,
	}
	if r.opts.EnableHelm {
		request.Helm, _ = exec.LookPath(r.opts.Helm) // without it, each chart is reported
	}
	return request
}

// locateObjects parses the objects of a build, and gives their values the places that they came from.
func (s *scope) locateObjects(b *build, t target, reply kustomize.Reply) ([]*tree.Node, *kustomize.Failure) {
	b.entries = slices.Clone(t.entries)
	if b.root != nil {
		b.entries = append(b.entries, lastFirst(b.root.entries())...)
	}
	b.ownEntries = len(b.entries)
	for _, path := range reply.Inputs {
		if k := s.kustomizationAt(path); k != nil && k != b.root {
			b.entries = append(b.entries, lastFirst(k.entries())...)
		}
	}
	l := s.newLocator(b, t, reply)
	var objects []*tree.Node
	for _, built := range reply.Objects {
		documents, err := parse(built.JSON, s.discovered)
		if err != nil {
			return nil, &kustomize.Failure{Cause: "an object that it builds cannot be read: " + err.Error()}
		}
		for _, object := range documents {
			l.locateObject(object, built.Origin)
			t.variables.substitute(object)
			objects = append(objects, object)
		}
	}
	return objects, nil
}

func lastFirst[T any](items []T) []T {
	items = slices.Clone(items)
	slices.Reverse(items)
	return items
}

func parse(output []byte, discovered bool) ([]*tree.Node, error) {
	file, err := source.NewFile("the output", output)
	if err != nil {
		return nil, err
	}
	file.Discovered = discovered
	return tree.Parse(file)
}

// addEntries records the images that entries spell out, where the objects that they are meant for are not at hand.
func (r *Renderer) addEntries(entries []entry) {
	for _, e := range entries {
		result := e.result()
		if result.tag != "" || result.digest != "" {
			r.host.Found.AddUnpinnable(e.place(), source.External(result.String()), "its kustomization is not built")
		}
	}
}

func lacksObjects(omission kustomize.Omission) bool {
	aboutData := []kustomize.Reason{kustomize.RemoteData, kustomize.MissingData, kustomize.SecretPlugin}
	return !slices.Contains(aboutData, omission.Reason)
}

// reportOmissions gives an error for each entry that could have brought or changed an image, and warns of the others.
func (r *Renderer) reportOmissions(omissions []kustomize.Omission) {
	for _, omission := range omissions {
		place := r.scope.placeOfEntry(omission)
		if lacksObjects(omission) {
			r.host.Found.Fail(place, "", r.omissionError(omission))
			continue
		}
		what := "the Secret is built without this file, which is missing"
		switch omission.Reason {
		case kustomize.RemoteData:
			what = "this remote file is not fetched, so an image in it is not seen"
		case kustomize.SecretPlugin:
			what = "this generator of Secrets is not run"
		}
		r.host.Found.Warnf(place, "%s", what)
	}
}

func (r *Renderer) omissionError(omission kustomize.Omission) error {
	const pipe = "or --exclude this folder and verify the output: kustomize build FOLDER | signet verify -f -"
	switch {
	case omission.Reason == kustomize.Remote:
		return fault.Invalidf("%.200q is remote, and its images are not checked", withoutLogin(omission.Entry)).
			WithHint("rendering fetches nothing: copy it into the repository, %s", pipe)
	case omission.Reason == kustomize.Plugin:
		return fault.Invalidf("the plugin is not run, and the images that it adds or changes are not checked").
			WithHint("if you trust these files to run programs, add --enable-plugins, %s", pipe)
	case omission.Reason == kustomize.RemoteChart:
		return fault.Invalidf("the chart %.200q is not in the repository, and is not checked", omission.Entry).
			WithHint("rendering fetches nothing: put it in the kustomization's chartHome, %s", pipe)
	case r.opts.EnableHelm:
		return errNoHelm()
	}
	return fault.Invalidf("the chart is not inflated, and its images are not checked").WithHint("add --enable-helm")
}

func (s *scope) placeOfEntry(omission kustomize.Omission) source.Place {
	k := s.kustomization(filepath.Dir(omission.Kustomization))
	if k == nil {
		return s.startOf(filepath.Dir(omission.Kustomization))
	}
	var found *tree.Node
	eachScalar(k.document, "", func(key string, scalar *tree.Node) {
		if scalar.Value == omission.Entry && key != "namespace" {
			found = cmp.Or(found, scalar)
		}
	})
	return cmp.Or(found, k.document).Place
}
