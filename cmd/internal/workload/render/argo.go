package render

import (
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/signet-oci/signet/cmd/internal/kustomize"
	"github.com/signet-oci/signet/cmd/internal/workload/source"
	"github.com/signet-oci/signet/cmd/internal/workload/tree"
	"github.com/signet-oci/signet/internal/base/files"
)

// argoSourceFile starts the name of a file that overrides an Application from within its folder.
const argoSourceFile = ".argocd-source"

func (s *scope) argoTargets(deployer *tree.Node) (targets []target, complete bool) {
	sources := itemsOf(deployer.Get("spec").Get("sources"))
	if len(sources) == 0 {
		sources = []*tree.Node{deployer.Get("spec").Get("source")}
	}
	complete = true
	for _, from := range sources {
		kin := s.repository.kinshipOf(from.StringAt("repoURL"))
		t := target{folder: s.sourceFolder(from.StringAt("path"), kin), deployer: deployer}
		isCheckedOut := slices.Contains([]string{"", "HEAD", "main", "master"}, textOf(from, "targetRevision"))
		isFolder := from.Get("path") != nil && from.Get("plugin") == nil && t.folder != ""
		isUsable := isFolder && isCheckedOut && s.addArgoSettings(&t, s.withSourceFiles(&t, from))
		if isUsable {
			targets = append(targets, t)
		}
		complete = complete && isUsable && kin == own
	}
	return targets, complete
}

// withSourceFiles lays over a source the files in its folder that Argo CD Image Updater writes.
func (s *scope) withSourceFiles(t *target, from *tree.Node) *tree.Node {
	application := t.deployer.Get("metadata").StringAt("name")
	for _, name := range []string{argoSourceFile + ".yaml", argoSourceFile + "-" + application + ".yaml"} {
		path := s.resolve(t.folder, name)
		if documents := s.documents(path); len(documents) == 1 && documents[0].Get("plugin") == nil {
			from = mergePatch(from, documents[0])
			t.sourceFiles = append(t.sourceFiles, path)
		}
	}
	return from
}

// targetOfSourceFile gives what such a file deploys if its Application is elsewhere, or nil for another file.
func (s *scope) targetOfSourceFile(path string) *target {
	rest, isSourceFile := strings.CutPrefix(filepath.Base(path), argoSourceFile)
	if !isSourceFile || !strings.HasSuffix(rest, ".yaml") || len(s.documents(path)) != 1 {
		return nil
	}
	document := s.documents(path)[0]
	t := &target{folder: filepath.Dir(path), deployer: document}
	from := mergePatch(s.withSourceFiles(t, nil), document)
	t.sourceFiles = append(t.sourceFiles, path)
	if document.Get("plugin") != nil || !s.addArgoSettings(t, from) || t.isPlain() && t.chart == nil {
		return nil
	}
	return t
}

// mergePatch merges mappings key by key. Any other value of patch takes the place of the original.
func mergePatch(original, patch *tree.Node) *tree.Node {
	if !original.Is(tree.Mapping) || !patch.Is(tree.Mapping) {
		return patch
	}
	merged := *patch
	merged.Pairs = nil
	for _, pair := range patch.Pairs {
		pair.Value = mergePatch(original.Get(pair.Key), pair.Value)
		merged.Pairs = append(merged.Pairs, pair)
	}
	for _, pair := range original.Pairs {
		if patch.Get(pair.Key) == nil {
			merged.Pairs = append(merged.Pairs, pair)
		}
	}
	return &merged
}

// addArgoSettings reports whether all that the source says is understood.
func (s *scope) addArgoSettings(t *target, from *tree.Node) bool {
	hasKustomization := s.kustomization(t.folder) != nil
	if isRegular(filepath.Join(t.folder, chartFile)) && (from.Get("helm") != nil || !hasKustomization) {
		t.chart = s.argoChart(t.folder, from.Get("helm"))
		return t.chart != nil
	}
	if !hasKustomization {
		t.isShallow = textOf(from.Get("directory"), "recurse") != "true"
		return from.Get("kustomize") == nil
	}
	t.addEdits(from.Get("kustomize"))
	for _, item := range itemsOf(from.Get("kustomize").Get("images")) {
		e := entry{Image: parseSetImage(item.Value), node: item}
		t.entries = append(t.entries, e)
		t.overrides.Images = append(t.overrides.Images, e.Image)
		t.overrides.SortImages = true
	}
	return true
}

// parseSetImage reads an argument of kustomize edit set image: [name=]newName[:tag][@digest].
func parseSetImage(argument string) kustomize.Image {
	name, reference, renames := strings.Cut(argument, "=")
	if !renames {
		reference = argument
	}
	to := split(reference)
	if !renames {
		return kustomize.Image{Name: to.name, NewTag: to.tag, Digest: to.digest}
	}
	return kustomize.Image{Name: name, NewName: to.name, NewTag: to.tag, Digest: to.digest}
}

// argoChart gives a chart with the values of an Application, or nil if some of them are not here.
func (s *scope) argoChart(folder string, settings *tree.Node) *chart {
	c := &chart{path: folder, release: settings.StringAt("releaseName")}
	for _, item := range itemsOf(settings.Get("valueFiles")) {
		path := s.resolve(folder, item.Value)
		if strings.HasPrefix(item.Value, "/") {
			path = s.resolve(s.repository.root, "."+item.Value)
		}
		mayBeMissing := textOf(settings, "ignoreMissingValueFiles") == "true" && !strings.ContainsAny(item.Value, "$:*")
		switch {
		case files.IsWithin(s.repository.root, path) && s.open(path) != nil:
			c.values = append(c.values, s.open(path))
		case !mayBeMissing:
			return nil
		}
	}
	inline := []byte(settings.StringAt("values"))
	if object := settings.Get("valuesObject"); object != nil {
		inline, _ = yaml.Marshal(toYAML(object)) // what was parsed can be written
	}
	c.inlineValues = string(inline)
	if settings != nil {
		c.settingsFile = settings.Place.File
	}
	for _, parameter := range itemsOf(settings.Get("parameters")) {
		flag := setFlag
		if textOf(parameter, "forceString") == "true" {
			flag = setStringFlag
		}
		value := textOf(parameter, "value")
		if isList := strings.HasPrefix(value, "{"); !isList {
			value = strings.ReplaceAll(value, ",", `\,`)
		}
		c.flags = append(c.flags, flag+textOf(parameter, "name")+"="+value)
	}
	if settings.Get("fileParameters") != nil {
		return nil
	}
	return c
}

func toYAML(node *tree.Node) *yaml.Node {
	out := &yaml.Node{Kind: yaml.ScalarNode, Value: node.Value}
	switch node.Kind {
	case tree.String:
		out.Style = yaml.DoubleQuotedStyle
	case tree.List:
		out.Kind = yaml.SequenceNode
	case tree.Mapping, tree.Template:
		out.Kind = yaml.MappingNode
	}
	for _, item := range node.Items {
		out.Content = append(out.Content, toYAML(item))
	}
	for _, pair := range node.Pairs {
		key := tree.Scalar(tree.String, source.External(pair.Key), node.Place)
		out.Content = append(out.Content, toYAML(&key), toYAML(pair.Value))
	}
	return out
}
