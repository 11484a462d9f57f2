package render

import (
	"cmp"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// locator gives the values of built objects their places. The library tells only which file an object
// came from, so a value is compared with the one there, and if it differs it is looked for in what changes objects.
type locator struct {
	scope *scope
	build *build
	// start is the place for an object whose origin is not known.
	start source.Place
	// changers are the kustomizations, patches and the like, and resources the files with objects.
	changers, resources *search
	// originals has the objects of each resource, by kind and name.
	originals map[string]map[string]map[string]*tree.Node
	// name is the original name of the object that is being located.
	name string
}

func (s *scope) newLocator(b *build, t target, reply kustomize.Reply) *locator {
	l := &locator{
		scope:     s,
		build:     b,
		changers:  &search{},
		resources: &search{},
		originals: map[string]map[string]map[string]*tree.Node{},
	}
	b.reached = map[use]reach{}
	if t.deployer != nil {
		l.start = t.deployer.Place
		if len(t.overrides.Patches) > 0 {
			l.changers.add(t.deployer.Place.File)
		}
	}
	if b.root != nil {
		l.start = b.root.document.Place
		l.changers.add(b.root.file())
	}
	isResource := map[string]bool{}
	for _, object := range reply.Objects {
		isResource[object.Origin] = true
	}
	for _, path := range lastFirst(slices.Concat(reply.Data, reply.Inputs)) { // the outermost patch is read last
		if isResource[path] && s.kustomizationAt(path) == nil {
			l.resources.add(s.open(path))
		} else {
			l.changers.add(s.open(path))
		}
	}
	return l
}

func (l *locator) locateObject(object *tree.Node, origin string) {
	place := l.start
	original := l.originalOf(object, origin)
	if file := l.scope.open(origin); file != nil {
		place = file.At(0)
	}
	l.name = cmp.Or(original, object).Get("metadata").StringAt("name")
	l.locate(object, original, "", place)
	if object.StringAt("kind") != "CustomResourceDefinition" {
		l.noteContainers(object)
	}
}

// originalOf finds an object in the file that it came from. It may since have got a prefix and a suffix.
func (l *locator) originalOf(object *tree.Node, origin string) *tree.Node {
	if l.originals[origin] == nil {
		l.originals[origin] = map[string]map[string]*tree.Node{}
		index(l.originals[origin], l.scope.documents(origin))
	}
	byName := l.originals[origin][object.StringAt("kind")]
	name := object.Get("metadata").StringAt("name")
	if exact := cmp.Or(byName[qualifiedName(object)], byName[name]); exact != nil {
		return exact
	}
	best := ""
	for candidate := range byName {
		isLonger := len(candidate) > len(best) || len(candidate) == len(best) && candidate < best
		if isLonger && strings.Contains(name, candidate) {
			best = candidate
		}
	}
	return byName[best]
}

func qualifiedName(object *tree.Node) string {
	return object.Get("metadata").StringAt("namespace") + "/" + object.Get("metadata").StringAt("name")
}

func index(byKind map[string]map[string]*tree.Node, objects []*tree.Node) {
	for _, object := range objects {
		kind := object.StringAt("kind")
		if strings.HasSuffix(kind, "List") {
			index(byKind, itemsOf(object.Get("items")))
		}
		if byKind[kind] == nil {
			byKind[kind] = map[string]*tree.Node{}
		}
		byKind[kind][object.Get("metadata").StringAt("name")] = object
		byKind[kind][qualifiedName(object)] = object
	}
}

// locate places node, which is under key. Its original may be nil; outer is the place of what is around it.
func (l *locator) locate(node, original *tree.Node, key string, outer source.Place) {
	node.Place = outer
	if original != nil {
		node.Place = original.Place
	}
	for _, pair := range node.Pairs {
		l.locate(pair.Value, original.Get(pair.Key), pair.Key, node.Place)
	}
	for i, item := range node.Items {
		l.locate(item, originalItem(itemsOf(original), item, i), key, node.Place)
	}
	if !node.Is(tree.String) && !node.Is(tree.OtherScalar) {
		return
	}
	if original.Is(node.Kind) && original.Value == node.Value {
		*node = *original
	} else {
		*node = l.changed(node, original, key)
	}
}

// originalItem goes by name in a list that has names, since a patch may add items anywhere.
func originalItem(originals []*tree.Node, item *tree.Node, i int) *tree.Node {
	name := item.StringAt("name")
	if i < len(originals) && originals[i].StringAt("name") == name {
		return originals[i]
	}
	i = slices.IndexFunc(originals, func(original *tree.Node) bool { return original.StringAt("name") == name })
	if i < 0 || name == "" {
		return nil
	}
	return originals[i]
}

// changed gives a value that is not as in the object's own file, at the place that most likely set it.
func (l *locator) changed(scalar, original *tree.Node, key string) tree.Node {
	unspelled := source.External(scalar.Value)
	if !mayConcernImage(key, scalar.Value) {
		return tree.Scalar(scalar.Kind, unspelled, scalar.Place)
	}
	image := split(scalar.Value)
	atEntry := func(e entry, reach reach) tree.Node {
		l.build.reached[use{place: e.place(), value: scalar.Value}] = reach
		return tree.Scalar(scalar.Kind, unspelled, e.place())
	}
	entries := l.build.entries
	if i := slices.IndexFunc(entries, func(e entry) bool { return e.explains(image, original) }); i >= 0 {
		renamesToIt := func(e entry) bool { return e != entries[i] && e.NewName != "" && e.gives(image) }
		if slices.ContainsFunc(entries[:l.build.ownEntries], renamesToIt) { // so it may have come from either
			return atEntry(entries[i], byNewEntry)
		}
		return atEntry(entries[i], byItsEntry)
	}
	places := l.changers.find(scalar.Value)
	if len(places) == 1 {
		return spelledAt(scalar, places[0])
	}
	if i := slices.IndexFunc(entries, func(e entry) bool { return e.gives(image) }); i >= 0 {
		return atEntry(entries[i], byNewEntry)
	}
	if len(places) == 0 {
		places = l.resources.find(scalar.Value) // a replacement may have copied it
	}
	if len(places) == 0 {
		return tree.Scalar(scalar.Kind, unspelled, scalar.Place)
	}
	namesObject := func(place source.Place) bool { return strings.Contains(place.File.Content, "name: "+l.name) }
	likeliest := max(slices.IndexFunc(places, namesObject), 0)
	return tree.Scalar(scalar.Kind, unspelled, places[likeliest])
}

func spelledAt(scalar *tree.Node, place source.Place) tree.Node {
	return tree.Scalar(scalar.Kind, place.File.Text().Slice(place.Offset, place.Offset+len(scalar.Value)), place)
}

// noteContainers notes the images that every entry of images reaches, whatever the kind of the object.
func (l *locator) noteContainers(node *tree.Node) {
	for _, item := range node.Items {
		l.noteContainers(item)
	}
	for _, pair := range node.Pairs {
		l.noteContainers(pair.Value)
		for _, item := range pair.Value.Items {
			image := item.Get("image")
			if pair.Key == "volumes" {
				image = image.Get("reference")
			}
			hasImages := pair.Key == "containers" || pair.Key == "initContainers" || pair.Key == "volumes"
			if hasImages && image != nil {
				here := use{place: image.Place, value: image.Value}
				l.build.reached[here] = max(l.build.reached[here], byNewEntry)
			}
		}
	}
}
