package render

import (
	"cmp"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/signet-oci/signet/cmd/internal/helm"
	"github.com/signet-oci/signet/cmd/internal/workload/mention"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
)

const unusedDoubt = "the chart does not deploy it with these values"

// layer is one file of a chart's values.
type layer struct {
	file *source.File
	// prefix is where its keys are among the values of the whole chart, such as "db." for a subchart's.
	prefix string
	// archive is the place for a file that is packed, or has no File.
	archive source.Place
}

// layersOf gives the values.yaml of a chart and of its subcharts, each before those that it overrides.
// Above has the folders of the charts that it is in.
func (s *scope) layersOf(chart, prefix string, above []string) (layers []layer) {
	if isRegular(chart) {
		return s.packedLayers(chart, prefix, len(above) > 0)
	}
	if file := s.open(s.resolve(chart, valuesFile)); file != nil {
		layers = append(layers, layer{file: file, prefix: prefix})
	}
	above = append(slices.Clone(above), chart)
	entries, _ := os.ReadDir(filepath.Join(chart, subchartFolder)) // most charts have none
	for _, entry := range entries {
		subchart := s.resolve(chart, filepath.Join(subchartFolder, entry.Name()))
		switch {
		case slices.Contains(above, subchart):
		case isRegular(subchart):
			layers = append(layers, s.layersOf(subchart, prefix, above)...)
		default:
			layers = append(layers, s.layersOf(subchart, prefix+entry.Name()+".", above)...)
		}
	}
	return layers
}

func (s *scope) packedLayers(archive, prefix string, isSubchart bool) (layers []layer) {
	packed := helm.PackedValues(archive)
	byLength := func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) }
	for _, name := range slices.SortedFunc(maps.Keys(packed), byLength) {
		file, err := source.NewFile(name, packed[name])
		if err != nil {
			continue // helm has refused it, if it needs it
		}
		file.Discovered = s.discovered
		inner := strings.ReplaceAll(path.Dir(name), "/"+subchartFolder+"/", ".") + "."
		if !isSubchart {
			_, inner, _ = strings.Cut(inner, ".")
		}
		layers = append(layers, layer{file: file, prefix: prefix + inner, archive: s.startOf(archive)})
	}
	return layers
}

// chartValues are all the values that one rendering of a chart had.
type chartValues struct {
	// layers has the one that wins first.
	layers []layer
	// overridden has the keys, such as "image.tag", that are set by a flag, or by a layer that was read.
	overridden map[string]bool
}

// noteValues keeps the values of a chart that was rendered until all that is deployed is known.
func (s *scope) noteValues(c chart, given []*source.File, settings []string) {
	values := chartValues{overridden: map[string]bool{}}
	for _, setting := range slices.Concat(c.flags, settings) {
		setting = strings.TrimPrefix(strings.TrimPrefix(setting, setFlag), setStringFlag)
		for assignment := range strings.SplitSeq(setting, ",") {
			key, _, _ := strings.Cut(assignment, "=")
			values.overridden[key] = true
		}
	}
	inline, _ := parse([]byte(c.inlineValues), true) // helm has read them
	for _, document := range inline {
		values.override(document, "")
	}
	for _, file := range lastFirst(slices.Concat(c.values, given)) {
		values.layers = append(values.layers, layer{file: file})
	}
	values.layers = append(values.layers, s.layersOf(c.path, "", nil)...)
	s.values = append(s.values, values)
}

// override notes the keys that a mapping sets. A list takes the place of another as a whole.
func (v chartValues) override(mapping *tree.Node, prefix string) {
	for _, pair := range mapping.Pairs {
		v.override(pair.Value, prefix+pair.Key+".")
		if pair.Value.Value != "" || len(pair.Value.Items) > 0 {
			v.overridden[prefix+pair.Key] = true
		}
	}
}

// guessAtUnusedValues records the images that the charts would deploy with other switches on.
func (r *Renderer) guessAtUnusedValues(deployed imageSet) {
	for _, values := range r.scope.values {
		for _, l := range values.layers {
			documents, _ := tree.Parse(l.file)
			for _, document := range documents {
				values.takeUsed(document, "", l.prefix, deployed)
				r.guessAtValues(document, l, deployed)
				values.override(document, l.prefix)
			}
		}
	}
}

// takeUsed marks the values that are overridden, and the images in parts that are deployed.
func (v chartValues) takeUsed(node *tree.Node, key, prefix string, deployed imageSet) {
	for _, item := range node.Items {
		v.takeUsed(item, key, prefix+"[].", deployed)
	}
	for _, pair := range node.Pairs {
		v.takeUsed(pair.Value, pair.Key, prefix+pair.Key+".", deployed)
		pair.Value.Taken = pair.Value.Taken || v.overridden[prefix+pair.Key]
	}
	image, isInParts := mention.PartsOf(node, key)
	if !isInParts {
		return
	}
	isAccountedFor := image.Repository == nil || image.Repository.Taken
	if !isAccountedFor {
		written := split(image.Repository.Value)
		if image.Tag != nil && !image.Tag.Taken {
			written.tag = image.Tag.Value
		}
		isAccountedFor = deployed.completes(written)
	}
	for _, part := range []*tree.Node{image.Registry, image.Repository, image.Tag, image.Digest} {
		if part != nil {
			part.Taken = isAccountedFor
		}
	}
}

func (r *Renderer) guessAtValues(document *tree.Node, l layer, deployed imageSet) {
	var guesses source.Findings
	mention.ReadDocument(&guesses, document)
	for _, guess := range guesses.Images {
		place := cmp.Or(l.archive, guess.Place)
		switch {
		case deployed.completes(split(guess.Reference)):
		case guess.Err == nil:
			r.host.Found.Guess(place, source.External(guess.Reference), unusedDoubt)
		case guess.Reference == l.file.Path:
			r.host.Found.Unknown(place, "", guess.Doubt+", and "+unusedDoubt)
		default:
			r.host.Found.Unknown(place, guess.Reference, guess.Doubt+", and "+unusedDoubt)
		}
	}
}

// warnOfOtherValues names the files beside a chart that look like values for it.
func (r *Renderer) warnOfOtherValues(c chart) {
	s := r.scope
	if len(c.values) > 0 || len(r.opts.Values) > 0 {
		return
	}
	for _, path := range s.pathsBelow(c.path) {
		isValues := isManifestName(path) && strings.Contains(filepath.Base(path), "values")
		if isValues && filepath.Dir(path) == c.path && !s.consumed[path] {
			const warning = "the chart is not rendered with these values; give them with --values"
			r.host.Found.WarnAbout(s.shown(path), warning)
		}
	}
}
