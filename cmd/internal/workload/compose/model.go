package compose

import (
	"path/filepath"
	"slices"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/fault"
)

// The tags by which a value drops, or replaces, what earlier files gave.
const (
	resetTag    = "!reset"
	overrideTag = "!override"
)

func replaces(node *tree.Node) bool { return node.Tag == resetTag || node.Tag == overrideTag }

// layer is what one file says of a service, or of a part of one.
type layer struct {
	node *tree.Node
	scope
}

type serviceID struct{ section, name string }

// model is a project's services. Of the layers of one, the last wins.
type model struct {
	order  []serviceID
	layers map[serviceID][]layer
}

func (m *model) add(id serviceID, layers []layer) {
	if m.layers == nil {
		m.layers = map[serviceID][]layer{}
	}
	if _, known := m.layers[id]; !known {
		m.order = append(m.order, id)
	}
	m.layers[id] = append(m.layers[id], layers...)
}

// load lays the documents over the model.
func (r *reader) load(m *model, documents []*tree.Node, in scope) {
	for _, document := range documents {
		if !r.charge(document.Place, document.Size) {
			continue
		}
		if !r.expect(document, tree.Mapping, "a Compose file") {
			continue
		}
		if !r.loaded[document] {
			r.loaded[document] = true
			r.inOrder = append(r.inOrder, document)
		}
		include := document.Get("include")
		if r.expect(include, tree.List, "include") {
			for _, item := range include.Items {
				r.include(m, item, in)
			}
		}
		for _, section := range sections() {
			services := sectionOf(document, section)
			if r.expect(services, tree.Mapping, section) {
				r.loadSection(m, section, services, in)
			}
		}
	}
}

// sectionOf allows for the first file format, which had the services at the top.
func sectionOf(document *tree.Node, section string) *tree.Node {
	lacksServices := section == "services" && document.Get(section) == nil
	if lacksServices && !onlyComposeKeys(document) && hasServices(document) {
		return document
	}
	return document.Get(section)
}

func (r *reader) loadSection(m *model, section string, services *tree.Node, in scope) {
	for _, service := range services.Pairs {
		id := serviceID{section: section, name: service.Key}
		if replaces(service.Value) && m.layers[id] != nil {
			m.layers[id] = []layer{}
		}
		if r.expect(service.Value, tree.Mapping, "the service") {
			own := layer{node: service.Value, scope: in}
			m.add(id, r.extended(m, section, services, own))
		}
	}
}

// descend gives the scope one level of include or extends further down, and whether the limits allow it.
func (r *reader) descend(in scope, at *tree.Node, what string) (scope, bool) {
	in.depth++
	if in.depth > MaxDepth && r.steps <= MaxSteps {
		err := fault.Invalidf("%s goes in a circle, or deeper than the limit of %d", what, MaxDepth)
		r.found.Fail(at.Place, "", err)
		r.steps = MaxSteps + 1 // a circle with branches would otherwise be reported without end
	}
	return in, r.charge(at.Place, 1)
}

func (r *reader) include(m *model, item *tree.Node, outer scope) {
	in, ok := r.descend(outer, item, "include")
	if !ok {
		return
	}
	named := item
	if item.Get("path") != nil {
		named = item.Get("path")
	}
	paths := r.paths(named, "the included file", outer)
	if len(paths) == 0 {
		return
	}
	in.project = filepath.Dir(paths[0])
	dirs := r.paths(item.Get("project_directory"), "project_directory", outer)
	if len(dirs) > 0 {
		in.project = dirs[0]
	}
	in.dir = in.project
	envFiles := r.paths(item.Get("env_file"), "env_file", outer)
	in.env = r.environment(outer.env, in.project, envFiles, item.Place)
	var included model
	for _, path := range paths {
		r.load(&included, r.documents(path, item.Place), in)
	}
	for _, id := range included.order {
		m.add(id, included.layers[id])
	}
}

// paths reads one path or a list of them.
func (r *reader) paths(node *tree.Node, what string, in scope) (paths []string) {
	if node == nil {
		return nil
	}
	items := []*tree.Node{node}
	if node.Is(tree.List) {
		items = node.Items
	}
	for _, item := range items {
		if path, ok := r.path(item, what, in); ok {
			paths = append(paths, path)
		}
	}
	return paths
}

// extended gives the layers that a service extends, and then its own.
func (r *reader) extended(m *model, section string, siblings *tree.Node, own layer) []layer {
	extends := own.node.Get("extends")
	withinLimit := r.charge(own.node.Place, len(own.node.Pairs))
	if !withinLimit || extends == nil || extends.Tag == resetTag {
		return []layer{own}
	}
	base := r.base(m, section, siblings, layer{node: extends, scope: own.scope})
	if !r.charge(extends.Place, len(base)) {
		return nil
	}
	return slices.Concat(base, []layer{own})
}

// base gives the layers of the service that extends names.
func (r *reader) base(m *model, section string, siblings *tree.Node, extends layer) []layer {
	in, ok := r.descend(extends.scope, extends.node, "extends")
	if !ok {
		return nil
	}
	named := extends.node
	if named.Get("service") != nil {
		named = named.Get("service")
	}
	name, ok := r.text(named, "the extended service", in)
	if !ok {
		return nil
	}
	reported := len(r.found.Images)
	candidates := []*tree.Node{siblings}
	known := m.layers[serviceID{section: section, name: name.Value}]
	if file := extends.node.Get("file"); file != nil {
		path, ok := r.path(file, "the extended file", in)
		if !ok {
			return nil
		}
		candidates = r.servicesIn(path, file.Place)
		known = nil
		in.dir = filepath.Dir(path)
	}
	var layers []layer
	for _, services := range candidates {
		service := r.service(services, name.Value)
		if r.expect(service, tree.Mapping, "the service") {
			own := layer{node: service, scope: in}
			layers = append(layers, r.extended(m, section, services, own)...)
		}
	}
	hasOtherError := len(r.found.Images) != reported || r.steps > MaxSteps
	if layers == nil && known == nil && !hasOtherError {
		err := fault.Invalidf("the extended service %s is not defined", named.Place.File.Quote(name.Value))
		r.found.Fail(named.Place, name.Value, err)
	}
	if layers == nil {
		return known
	}
	return layers
}

// servicesIn gives the services of each document in a file that is named at from.
func (r *reader) servicesIn(path string, from source.Place) (all []*tree.Node) {
	for _, document := range r.documents(path, from) {
		if !r.charge(from, 1+len(document.Pairs)) {
			return nil
		}
		all = append(all, sectionOf(document, "services"))
	}
	return all
}

// service is services.Get, at a cost that does not grow with their number.
func (r *reader) service(services *tree.Node, name string) *tree.Node {
	if r.byName[services] == nil && services != nil {
		r.byName[services] = map[string]*tree.Node{}
		for _, pair := range services.Pairs {
			r.byName[services][pair.Key] = pair.Value
		}
	}
	return r.byName[services][name]
}
