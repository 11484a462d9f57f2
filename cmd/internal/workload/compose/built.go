package compose

import (
	"path/filepath"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

// builtNames has the service that builds an image, by the image's name without ":latest".
type builtNames map[string]string

// builtBy gives the images that a project builds. A service without an image gets one named after it.
func builtBy(m *model, project string) builtNames {
	built := builtNames{}
	for _, id := range m.order {
		layers := m.layers[id]
		build, builds := last(layers, "build")
		if !builds || build.node.Is(tree.Null) {
			continue
		}
		var names []layer
		if image, named := last(layers, "image"); named {
			names = append(names, image)
		} else {
			built[project+"-"+id.name] = id.name
			built[project+"_"+id.name] = id.name
		}
		for _, tag := range build.node.Get("tags").AllItems() {
			names = append(names, layer{node: tag, scope: build.scope})
		}
		for _, name := range names {
			if text, err := name.expand(name.node, "the image"); err == nil {
				built[strings.TrimSuffix(text.Value, ":latest")] = id.name
			}
		}
	}
	return built
}

// doubt marks those of a service's images that another service builds.
func (built builtNames) doubt(images []source.Image, service string) {
	for i, image := range images {
		builder, isBuilt := built[strings.TrimSuffix(image.Reference, ":latest")]
		if isBuilt && builder != service && image.Err == nil {
			images[i].IsBuilt = true
			images[i].Doubt = "another service of the project builds it"
		}
	}
}

// projectName is the name that Compose gives a project unless its command line says otherwise.
func projectName(documents []*tree.Node, in scope) string {
	if value, set := in.env("COMPOSE_PROJECT_NAME"); set && value.Text.Value != "" {
		return value.Text.Value
	}
	absolute, _ := filepath.Abs(in.project) // on an error, no image has the name
	name := strings.ToLower(filepath.Base(absolute))
	for _, document := range documents {
		if given := document.Get("name"); given != nil {
			text, _ := in.expand(given, "the name")
			name = text.Value
		}
	}
	return name
}
