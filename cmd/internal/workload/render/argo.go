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
		isUsable := isFolder && isCheckedOut && s.addArgoSettings(&t, from)
		if isUsable {
			targets = append(targets, t)
		}
		complete = complete && isUsable && kin == own
	}
	return targets, complete
}

// addArgoSettings reports whether all that the source says is understood.
func (s *scope) addArgoSettings(t *target, from *tree.Node) bool {
	hasKustomization := s.kustomization(t.folder) != nil
	if isRegular(filepath.Join(t.folder, chartFile)) && (from.Get("helm") != nil || !hasKustomization) {
		t.chart = s.argoChart(t.folder, from.Get("helm"))
		return t.chart != nil
	}
	if !hasKustomization {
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
		flag := "--set="
		if textOf(parameter, "forceString") == "true" {
			flag = "--set-string="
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
